"""Y without the matrix. In the singular bases of the noise it is a band plus rank one, and costs O(N)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from scipy.linalg import blas

from oampverify.algorithms.interface import SpectralFunctions, Vector, left_functions
from oampverify.numerics.lanczos import Lanczos, apply_functions, eigenpair, workspace

_FIRST_STEPS = 16


class Rotation(Protocol):
    def times(self, vector: Vector) -> Vector: ...

    def transposed_times(self, vector: Vector) -> Vector: ...


@dataclass(frozen=True, eq=False)
class Core:
    """[B | 0] + a·bᵀ, where the M × M matrix B has this diagonal and, optionally, this subdiagonal."""

    diagonal: Vector
    below: Vector | None
    a: Vector
    b: Vector

    def _band_times(self, v: Vector) -> Vector:
        head = v[: len(self.a)]
        result = self.diagonal * head
        if self.below is not None:
            result[1:] += self.below * head[:-1]
        return result

    def times(self, v: Vector) -> Vector:
        return self._band_times(v) + (self.b @ v) * self.a

    def transposed_times(self, u: Vector) -> Vector:
        result = (self.a @ u) * self.b
        result[: len(u)] += self.diagonal * u
        if self.below is not None:
            result[: len(u) - 1] += self.below * u[1:]
        return result

    @cached_property
    def _gram(self) -> tuple[Vector, Vector | None, Vector]:
        """YYᵀ = BBᵀ + a·cᵀ + c·aᵀ: the two bands of BBᵀ, and c."""
        main, beside = self.diagonal**2, None
        if self.below is not None:
            main[1:] += self.below**2
            beside = self.below * self.diagonal[:-1]
        return main, beside, self._band_times(self.b) + (self.b @ self.b / 2) * self.a

    def gram_times(self, u: Vector, out: Vector) -> None:
        main, beside, c = self._gram
        np.multiply(main, u, out=out)
        if beside is not None:
            out[1:] += beside * u[:-1]
            out[:-1] += beside * u[1:]
        blas.daxpy(self.a, out, a=blas.ddot(c, u))
        blas.daxpy(c, out, a=blas.ddot(self.a, u))


class FastOperator:
    """left · core · rightᵀ, with matrix functions by Lanczos to a relative tolerance."""

    def __init__(
        self, left: Rotation, core: Core, right: Rotation, tolerance: float, generator: np.random.Generator
    ) -> None:
        self._left, self._core, self._right = left, core, right
        self._tolerance, self._generator = tolerance, generator
        self._steps = [_FIRST_STEPS, _FIRST_STEPS]
        self._basis = workspace(len(core.a))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self._core.a), len(self._core.b)

    def times(self, v: Vector) -> Vector:
        return self._left.times(self._core.times(self._right.transposed_times(v)))

    def transposed_times(self, u: Vector) -> Vector:
        return self._right.times(self._core.transposed_times(self._left.transposed_times(u)))

    def filtered(self, f: Vector, g: Vector, functions: SpectralFunctions, null_value: float) -> tuple[Vector, Vector]:
        f, g = self._left.transposed_times(f), self._right.transposed_times(g)
        u, before_v = self._run(0, f, functions, null_value) + self._run(1, self._core.times(g), functions, null_value)
        return self._left.times(u), self._right.times(null_value * g + self._core.transposed_times(before_v))

    def _run(self, index: int, start: Vector, functions: SpectralFunctions, null_value: float) -> Any:
        """Two of the four functions applied to one start. The second result is still to be multiplied by Yᵀ."""
        if not start.any():
            return np.zeros((2, len(start)))

        def pair(lam: Vector) -> list[Vector]:
            return left_functions(functions, null_value, lam)[2 * index : 2 * index + 2]

        process = Lanczos(self._core.gram_times, start, self._basis)
        result, enough = apply_functions(process, pair, (0, 0.5), self._tolerance, self._steps[index])
        self._steps[index] = max(enough, _FIRST_STEPS)
        return result

    def singular_pair(self, near: float | None = None) -> tuple[float, Vector, Vector]:
        process = Lanczos(self._core.gram_times, self._generator.standard_normal(self.shape[0]), self._basis)
        value, u = eigenpair(process, near, self._tolerance)
        v = self._core.transposed_times(u)
        return value, self._left.times(u), self._right.times(v / np.linalg.norm(v))
