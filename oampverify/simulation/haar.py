"""Haar-distributed orthogonal matrices: explicit, or revealed only on the vectors that they meet."""

from __future__ import annotations

import numpy as np

from oampverify.algorithms.interface import Vector


def haar_columns(rows: int, columns: int, generator: np.random.Generator) -> Vector:
    """The first columns of a Haar matrix. QR's sign convention must be undone, or the law is not Haar."""
    q, r = np.linalg.qr(generator.standard_normal((rows, columns)))
    return q * np.sign(r.diagonal())


class LazyHaar:
    """A Haar matrix H, exact in law at every size (Y. M. Lu, "Householder Dice").

    It keeps orthonormal pairs with H·source = image. Given those, H sends a new orthogonal direction to a
    uniform direction orthogonal to the earlier images, and Hᵀ does the same the other way.
    """

    def __init__(self, size: int, generator: np.random.Generator, expected_uses: int = 8) -> None:
        self._generator, self._count = generator, 0
        self._pairs = np.empty((2, min(size, expected_uses), size))

    def times(self, vector: Vector) -> Vector:
        return self._apply(vector, 0)

    def transposed_times(self, vector: Vector) -> Vector:
        return self._apply(vector, 1)

    def _apply(self, vector: Vector, side: int) -> Vector:
        count, size = self._count, len(vector)
        coefficients, rest, length = _project(vector, self._pairs[side, :count])
        if count < size and length > 1e-13 * np.linalg.norm(coefficients):
            if count == self._pairs.shape[1]:
                self._pairs = np.concatenate([self._pairs, np.empty((2, min(count, size - count), size))], axis=1)
            _, fresh, fresh_length = _project(self._generator.standard_normal(size), self._pairs[1 - side, :count])
            np.divide(rest, length, out=self._pairs[side, count])
            np.divide(fresh, fresh_length, out=self._pairs[1 - side, count])
            self._count, coefficients = count + 1, np.append(coefficients, length)
        return coefficients @ self._pairs[1 - side, : self._count]


def _project(vector: Vector, basis: Vector) -> tuple[Vector, Vector, float]:
    """Coefficients on orthonormal rows, the remainder and its length. A short remainder is cleaned twice."""
    coefficients = basis @ vector
    rest = vector - coefficients @ basis
    if rest @ rest < 0.1 * (coefficients @ coefficients):
        again = basis @ rest
        coefficients, rest = coefficients + again, rest - again @ basis
    return coefficients, rest, float(np.linalg.norm(rest))
