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


def apply_functions(
    process: Lanczos, functions: Callable[[Any], Sequence[Any]], powers: Sequence[float], tolerance: float, steps: int
) -> tuple[Any, int]:
    """Each f(A)·start, and how many steps would have been enough.

    It stops when leaving out the last third of the steps changes each result by less than the relative
    tolerance, in the norm of A**power times the result.
    """
    while True:
        steps = process.extend(steps)
        values, vectors = process.ritz(steps)
        if process.is_exact:
            return process.norm * process.combine((np.array(functions(values)) * vectors[0]) @ vectors.T), steps
        short_values, short_vectors = process.ritz(2 * steps // 3)
        both = np.array(functions(np.concatenate([values, short_values])))
        full = both[:, :steps] * vectors[0]
        short = (both[:, steps:] * short_vectors[0]) @ short_vectors.T @ vectors[: len(short_values)]
        weights = values ** np.array(powers)[:, None]
        change, size = (np.linalg.norm(rows * weights, axis=1) for rows in (full - short, full))
        if (change <= tolerance * size + 1e-12).all():
            spare = (change <= tolerance * size / 5).all()
            return process.norm * process.combine(full @ vectors.T), steps * 6 // 7 if spare else steps
        if steps >= MAX_STEPS:
            raise PrecisionError(
                f"Lanczos reached a relative error of {np.max(change / (size + 1e-300)):.1g} in {steps} steps, "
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
