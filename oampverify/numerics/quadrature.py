"""Adaptive quadrature of several integrands at once, on cells that are halved until resolved."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from oampverify.errors import PrecisionError
from oampverify.numerics.arithmetic import Arithmetic, Number
from oampverify.numerics.chebyshev import TAIL, ChebyshevGrid, chebyshev_grid

MAX_EXTRA_CELLS = 3000


def cell_grid(arithmetic: Arithmetic) -> ChebyshevGrid:
    """The nodes of one cell."""
    return chebyshev_grid(arithmetic, 8 * (arithmetic.digits // 7 + 2))


@lru_cache(maxsize=64)
def _functionals(arithmetic: Arithmetic) -> Number:
    """Columns: the integral, the last Chebyshev coefficients, and some from two thirds of the way."""
    grid = cell_grid(arithmetic)
    middle = 2 * len(grid.nodes) // 3
    return np.vstack([grid.weights, grid.analysis[-TAIL:], grid.analysis[middle - TAIL : middle]]).T.copy()


def assess(arithmetic: Arithmetic, values: Number, floor: Number, settled: Number = 0) -> tuple[Number, Number]:
    """Each cell's integral [integrand, cell], and which cells need halving.

    `values[integrand, cell, node]` already carries the cell's width. A cell is resolved when its last
    coefficients are negligible beside `floor`, `settled` and the integral of the modulus, or when they have
    levelled off at rounding noise.
    """
    sums = values @ _functionals(arithmetic)
    sizes = abs(sums)
    tails = sizes[..., 1 : 1 + TAIL].max(axis=-1)
    magnitudes = abs(values) @ cell_grid(arithmetic).weights
    if not arithmetic.is_finite(sums[..., 0]).all():
        raise PrecisionError("An integrand is not finite at some node, so its integral cannot be computed.")
    tolerance = 400 * arithmetic.epsilon
    rough = tails > (tolerance * (magnitudes.sum(axis=-1) + floor + settled))[:, None]
    if rough.any():
        level = 10 * tails > sizes[..., 1 + TAIL :].max(axis=-1)
        rough &= ~(level & (tails < 1e4 * tolerance * magnitudes))
    return sums[..., 0], rough.any(axis=0)


def too_rough(arithmetic: Arithmetic) -> PrecisionError:
    return PrecisionError(
        f"An integral did not converge at {arithmetic.digits} working digits. The integrand has a singularity, "
        "a very narrow peak or rounding noise; use smoother input or "
        + ("ask for fewer digits." if arithmetic.is_precise else "ask for digits, which computes in high precision.")
    )


@lru_cache(maxsize=64)
def _even_grid(arithmetic: Arithmetic, count: int) -> tuple[Number, Number]:
    """Nodes on [0, 1], and columns that give the sum, the alternating sum and the two end values."""
    k = np.arange(count + 1)
    columns: Number = np.column_stack([k >= 0, (-1) ** k, k == 0, k == count]).astype(int).astype(arithmetic.dtype)
    return arithmetic.array(k) / count, columns


def trapezoid(
    arithmetic: Arithmetic, integrands: Callable[[Number], Number], start: float, stop: float, count: int
) -> Number | None:
    """The trapezoidal rule on an even number of steps, for integrands that are analytic and die out.

    Its error is then about the square of that on every second node. None if either condition fails.
    """
    width = arithmetic.number(stop) - start
    nodes, columns = _even_grid(arithmetic, count)
    values = integrands(start + width * nodes)
    sums = values @ columns
    for (_, change, first, last), size in zip(sums.tolist(), (abs(values) @ columns[:, 0]).tolist(), strict=True):
        if not 1e3 * change**2 + (abs(first) + abs(last)) * size < arithmetic.epsilon * size**2:
            return None
    return sums[:, 0] * (width / count)


@lru_cache(maxsize=64)
def _extrapolation(arithmetic: Arithmetic) -> Number:
    """Columns: the interpolant at the two ends of a cell."""
    analysis = cell_grid(arithmetic).analysis
    return np.array([analysis[::2].sum(axis=0) + sign * analysis[1::2].sum(axis=0) for sign in (-1, 1)]).T


def integrate(
    arithmetic: Arithmetic, integrands: Callable[[Number], Number], breaks: Number, floor: Number = 0
) -> Number:
    """Integrate `integrands(x)[k]` from the first to the last of the ascending `breaks`."""
    inner, to_ends = cell_grid(arithmetic).nodes, _extrapolation(arithmetic)
    inset = 4 * arithmetic.epsilon  # an integrand such as sin(x)/x may be undefined exactly at a break
    nodes = np.concatenate([inner, arithmetic.array([inset, 1 - inset])])
    starts, widths = breaks[:-1], breaks[1:] - breaks[:-1]
    total = settled = 0
    for _ in range(2 * arithmetic.bits):
        values = integrands(starts[:, None] + widths[:, None] * nodes) * widths[:, None]
        integrals, rough = assess(arithmetic, values[..., :-2], floor, settled)
        # A jump between an end and the first node shows in no coefficient, only at that end.
        hidden = abs(values[..., :-2] @ to_ends - values[..., -2:]).max(axis=-1) * inner[0]
        rough |= (hidden > 1e4 * arithmetic.epsilon * (abs(integrals).sum(axis=-1) + floor + settled)[:, None]).any(
            axis=0
        )
        if not rough.any():
            return total + integrals.sum(axis=-1)
        total = total + integrals[:, ~rough].sum(axis=-1)
        settled = settled + abs(integrals[:, ~rough]).sum(axis=-1)
        if rough.sum() > MAX_EXTRA_CELLS:
            break
        halves = widths[rough] / 2
        starts, widths = np.concatenate([starts[rough], starts[rough] + halves]), np.tile(halves, 2)
    raise too_rough(arithmetic)
