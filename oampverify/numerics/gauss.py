"""The Gauss rule of a measure, from a finer rule that integrates the polynomials involved exactly."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from oampverify.numerics.arithmetic import Arithmetic, Number


@dataclass(frozen=True, eq=False)
class Recurrence:
    """Of the orthonormal polynomials: beside[k+1] p[k+1] = (x − diagonal[k]) p[k] − beside[k] p[k−1]."""

    diagonal: Number
    beside: Number

    def last(self, x: Number) -> Number:
        """The polynomial whose zeros are the Gauss nodes."""
        older, value = 0 * x, 0 * x + 1
        for a, b, b_next in zip(self.diagonal, self.beside, self.beside[1:], strict=False):
            older, value = value, ((x - a) * value - b * older) / b_next
        return value


def gauss_rule(arithmetic: Arithmetic, steps: Recurrence) -> tuple[Number, Number]:
    """Ascending nodes, and weights that sum to 1."""
    from scipy.linalg import eigh_tridiagonal

    diagonal, beside = steps.diagonal, steps.beside
    seeds, vectors = eigh_tridiagonal(diagonal.astype(float), beside[1:-1].astype(float))
    if not arithmetic.is_precise:
        return seeds, vectors[0] ** 2
    nodes = arithmetic.array(seeds)
    for _ in range(2 + math.ceil(math.log2(arithmetic.digits / 12))):
        value, slope, squares = _orthonormal(arithmetic, diagonal, beside, nodes)
        nodes = nodes - value / slope
    return nodes, 1 / squares


def recurrence(arithmetic: Arithmetic, points: Number, masses: Number, size: int) -> Recurrence:
    """Stieltjes' procedure on a discrete measure. The points should be scaled to about [−1, 1]."""
    diagonal, beside = arithmetic.zeros(size), arithmetic.zeros(size + 1)
    current = arithmetic.sqrt(masses / masses.sum())
    previous = 0 * current
    for k in range(size):
        following = points * current - beside[k] * previous
        diagonal[k] = following @ current
        following = following - diagonal[k] * current
        beside[k + 1] = arithmetic.sqrt(following @ following)
        previous, current = current, following / beside[k + 1]
    return Recurrence(diagonal, beside)


def _orthonormal(arithmetic: Arithmetic, diagonal: Number, beside: Number, x: Number) -> tuple[Number, Number, Number]:
    """The last polynomial, its slope, and the sum of squares of the earlier ones."""
    older = older_slope = slope = squares = arithmetic.zeros(np.shape(x))
    value = older + 1
    for a, b, b_next in zip(diagonal, beside, beside[1:], strict=False):
        squares = squares + value * value
        older_slope, slope = slope, ((x - a) * slope + value - b * older_slope) / b_next
        older, value = value, ((x - a) * value - b * older) / b_next
    return value, slope, squares
