"""Functions of a positive semi-definite matrix applied to a vector, by the Lanczos process."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy.linalg import blas, eigh_tridiagonal

from oampverify.errors import PrecisionError

MAX_STEPS = 4000
BASIS_BYTES = 2**29
"""Past this the basis is not kept, and a second pass rebuilds it."""
_REORTHOGONALISE_UP_TO = 300
"""Small problems keep the basis orthogonal and end exactly. Large ones converge without that."""

Product = Callable[[Any, Any], None]
"""Writes the matrix times its first argument into its second."""


def workspace(size: int) -> Any:
    """Room for a basis. The system commits its pages only as they are used."""
    return np.empty((max(3, min(MAX_STEPS + 1, size + 1, BASIS_BYTES // (8 * size))), size))


class Lanczos:
    def __init__(self, product: Product, start: Any, basis: Any) -> None:
        self._product, self._start, self._basis = product, start, basis
        self.norm = float(np.linalg.norm(start))
        self.diagonal: list[float] = []
        self.beside: list[float] = []
        self._process = self._vectors(self.diagonal, self.beside)
        self.is_exact = False

    def _vectors(self, diagonal: list[float], beside: list[float]) -> Iterator[Any]:
        """Yields each basis vector once its coefficients are known. The workspace is reused in a ring."""
        basis, size, scale = self._basis, len(self._start), 0.0
        np.divide(self._start, self.norm, out=basis[0])
        for k in itertools.count():
            current, following = basis[k % len(basis)], basis[(k + 1) % len(basis)]
            self._product(current, following)
            if k:
                blas.daxpy(basis[(k - 1) % len(basis)], following, a=-beside[-1])
            diagonal.append(blas.ddot(current, following))
            blas.daxpy(current, following, a=-diagonal[-1])
            for _ in range(2 * (size <= _REORTHOGONALISE_UP_TO)):
                following -= (basis[: k + 1] @ following) @ basis[: k + 1]
            beside.append(math.sqrt(blas.ddot(following, following)))
            scale = max(scale, diagonal[-1])
            if beside[-1] <= 1e-15 * scale or k + 1 == size <= _REORTHOGONALISE_UP_TO:
                self.is_exact = True
                yield current
                return
            blas.dscal(1 / beside[-1], following)
            yield current

    def extend(self, steps: int) -> int:
        """Run until there are this many steps, or the space is exhausted. Returns how many there are."""
        for _ in itertools.islice(self._process, max(0, steps - len(self.diagonal))):
            pass
        return len(self.diagonal)

    def ritz(self, steps: int) -> tuple[Any, Any]:
        """The eigenvalues, kept positive, and eigenvectors of the leading tridiagonal block."""
        values, vectors = eigh_tridiagonal(self.diagonal[:steps], self.beside[: steps - 1], check_finite=False)
        return np.maximum(values, 1e-16 * values[-1] + 1e-300), vectors

    def combine(self, coefficients: Any) -> Any:
        """Rows of coefficients times the basis."""
        steps = coefficients.shape[1]
        if steps < len(self._basis):
            return coefficients @ self._basis[:steps]
        result = np.zeros((len(coefficients), len(self._start)))
        for column, vector in zip(coefficients.T, self._vectors([], []), strict=False):
            for row, coefficient in zip(result, column, strict=True):
                blas.daxpy(vector, row, a=coefficient)
        return result


def _probes(values: Any, residuals: Any) -> Any:
    """Where eigenvalues may still hide: between the Ritz values, and just past an edge, where f has a kink."""
    spacings = np.diff(values, prepend=-np.inf, append=np.inf)
    reach = np.minimum(np.minimum(spacings[:-1], spacings[1:]), residuals)
    offsets = np.outer((0.4, 0.8, 2, 5), reach)
    is_open = (reach > 1e-13 * values[-1]) & (offsets < 0.9 * np.array([spacings[:-1], spacings[1:]])[:, None])
    probes = np.array([values - offsets, values + offsets])[is_open]
    return probes[probes > 0]


def apply_functions(
    process: Lanczos, functions: Callable[[Any], Sequence[Any]], powers: Sequence[float], tolerance: float, steps: int
) -> tuple[Any, int]:
    """Each f(A)·start, and how many steps would have been enough.

    It stops when the estimated relative error of each result, times A**power, is below the tolerance.
    """
    while True:
        steps = process.extend(steps)
        values, vectors = process.ritz(steps)
        probes = values[:0] if process.is_exact else _probes(values, process.beside[-1] * abs(vectors[-1]))
        at_ritz, at_probes = np.split(np.array(functions(np.concatenate([values, probes]))), [steps], axis=1)
        # The result is p(A)·start, where p interpolates f at the Ritz values. An eigenvalue x adds |f − p|(x) times
        # the root of its weight, and the Christoffel function bounds that weight. Barycentric form gives both.
        kernel = vectors[-1] / (probes[:, None] - values)
        kernel *= vectors[0] / np.linalg.norm(kernel, axis=1)[:, None]
        misfits = at_probes * kernel.sum(axis=1) - at_ritz @ kernel.T
        exponents, coefficients = np.array(powers)[:, None], at_ritz * vectors[0]
        errors = np.linalg.norm(misfits * probes**exponents, axis=1)
        excess = np.max(errors / (tolerance * np.linalg.norm(coefficients * values**exponents, axis=1) + 1e-12))
        if excess <= 1:
            return process.norm * process.combine(coefficients @ vectors.T), steps * 7 // 8 if excess < 0.2 else steps
        if steps >= MAX_STEPS:
            raise PrecisionError(
                f"Lanczos reached a relative error of {excess * tolerance:.1g} in {steps} steps, "
                f"not {tolerance:g}. A matrix denoiser is too rough: raise the tolerance or use the dense engine."
            )
        steps = min(MAX_STEPS, math.ceil(1.3 * steps))


def eigenpair(process: Lanczos, near: float | None, tolerance: float) -> tuple[float, Any]:
    """The largest eigenvalue, or the one nearest to `near`, with a unit eigenvector."""
    steps = 16
    while True:
        steps = process.extend(steps)
        values, vectors = process.ritz(steps)
        value = values[-1] if near is None else values[np.argmin(abs(values - near))]
        # Without reorthogonalisation a converged eigenvalue comes back in copies; project onto all of them.
        copies = abs(values - value) <= 1e-11 * values[-1]
        coefficients = vectors[:, copies] @ vectors[0, copies]
        residual = process.beside[-1] * abs(coefficients[-1])
        gap = abs(values[~copies] - value).min(initial=values[-1])
        if process.is_exact or residual < tolerance * gap * np.linalg.norm(coefficients):
            (vector,) = process.combine(coefficients[None])
            return float(value), vector / np.linalg.norm(vector)
        if steps >= MAX_STEPS:
            raise PrecisionError(f"Lanczos found no singular pair in {steps} steps. Use the dense engine.")
        steps = min(MAX_STEPS, math.ceil(1.3 * steps))
