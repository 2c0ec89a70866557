"""An explicit matrix as an `Operator`: the plain reference, and what users' data go through."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oampverify.algorithms.interface import SpectralFunctions, Vector, left_functions


@dataclass(frozen=True, eq=False)
class DenseOperator:
    matrix: Vector

    @property
    def shape(self) -> tuple[int, int]:
        return self.matrix.shape[0], self.matrix.shape[1]

    @cached_property
    def eigen(self) -> tuple[Vector, Vector]:
        """The ascending eigenvalues of YYᵀ, kept positive, and the eigenvectors as columns."""
        values, vectors = np.linalg.eigh(self.matrix @ self.matrix.T)
        return np.maximum(values, 1e-16 * values[-1] + 1e-300), vectors

    def times(self, v: Vector) -> Vector:
        return self.matrix @ v

    def transposed_times(self, u: Vector) -> Vector:
        return u @ self.matrix

    def filtered(self, f: Vector, g: Vector, functions: SpectralFunctions, null_value: float) -> tuple[Vector, Vector]:
        values, vectors = self.eigen
        f_to_u, f_to_v, g_to_u, g_to_v = left_functions(functions, null_value, values)
        of_f, of_g = f @ vectors, self.times(g) @ vectors
        u, before_v = vectors @ (f_to_u * of_f + g_to_u * of_g), vectors @ (f_to_v * of_f + g_to_v * of_g)
        return u, null_value * g + self.transposed_times(before_v)

    def singular_pair(self, near: float | None = None) -> tuple[float, Vector, Vector]:
        values, vectors = self.eigen
        index = -1 if near is None else int(np.argmin(abs(values - near)))
        v = self.transposed_times(vectors[:, index])
        return float(values[index]), vectors[:, index], v / np.linalg.norm(v)
