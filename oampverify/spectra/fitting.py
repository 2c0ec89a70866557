"""Cut a smooth stretch of density into panels on which a polynomial times a Jacobi weight fits it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from gmpy2 import mpq

from oampverify.errors import PrecisionError
from oampverify.numerics.arithmetic import Arithmetic, Number
from oampverify.numerics.chebyshev import TAIL, chebyshev_grid, clenshaw, trim
from oampverify.spectra.panel import Panel
from oampverify.spectra.piece import End, Piece, Shape

_SPLIT = mpq(8171, 16811)
"""Off centre, so that the round numbers that people evaluate at are not joints between panels."""


@dataclass(frozen=True)
class Stretch:
    """What is known of the density on one smooth interval, before the fit."""

    shape: Shape
    lower: End
    upper: End
    typical: Number
    """A typical value of the whole density. Errors far below it are harmless."""
    probes: Sequence[mpq] = ()
    """Points at which the fit must agree too, lest a narrow peak fall between the nodes."""
    noise: float = 0.0
    """The rounding unit of a density that is known in float64 only."""


def fit_piece(arithmetic: Arithmetic, stretch: Stretch) -> tuple[Piece, Number]:
    """The piece, with weight 1, and its mass."""
    with arithmetic.builder as work:
        panels = _fit_panels(work, stretch)
        mass = sum(panel.mass for panel in panels)
    joints = tuple(panel.lower for panel in panels[1:])
    transform = _PanelSum(panels, [replace(panel, arithmetic=arithmetic) for panel in panels])
    return Piece(stretch.lower, stretch.upper, stretch.shape, transform, work.number(1), joints), mass


@dataclass(frozen=True)
class _PanelSum:
    built: list[Panel]
    panels: list[Panel]

    def __call__(self, anchor: mpq, offset: Number, slope: bool) -> Number:
        result = sum(panel.transform(anchor, offset, slope) for panel in self.panels)
        if slope and not self.panels[0].arithmetic.is_precise:
            self._repair_near_joints(anchor, offset, result)
        return result

    def _repair_near_joints(self, anchor: mpq, offset: Number, result: Number) -> None:
        """Neighbouring panels have opposite poles in S′ at their joint; cancel them in high precision."""
        close = np.zeros(offset.shape, dtype=bool)
        for panel in self.panels[1:]:
            close |= abs(offset + float(anchor - panel.lower)) < 0.01 * float(panel.upper - panel.lower)
        if close.any():
            with self.built[0].arithmetic as work:
                points = offset[close].astype(object) * work.number(1)
                result[close] = sum(panel.transform(anchor, points, True) for panel in self.built)


def _weight_exponent(exponent: mpq) -> mpq:
    """Whole powers beyond the second are left to the polynomial."""
    return exponent - max(0, math.floor(exponent) - 2)


def _fit_panels(work: Arithmetic, stretch: Stretch) -> list[Panel]:
    start, stop = stretch.lower.position, stretch.upper.position
    narrowest = (stop - start) / 10 ** (2 * work.digits + 10)
    pending, panels = [(start, stop)], []
    while pending:
        lower, upper = pending.pop()
        exponents = (
            _weight_exponent(stretch.lower.exponent) if lower == start else mpq(0),
            _weight_exponent(stretch.upper.exponent) if upper == stop else mpq(0),
        )
        coefficients, resolved = _fit(work, stretch, lower, upper, exponents)
        if resolved or upper - lower < narrowest:
            panels.append(Panel(work, lower, upper, exponents, coefficients, resolved))
            if not resolved and abs(panels[-1].mass) > work.epsilon**0.75 * stretch.typical * (stop - start):
                raise _unresolved(work, lower)
        elif len(panels) > 1000 + 30 * work.digits:
            raise _unresolved(work, lower)
        else:
            middle = lower + (upper - lower) * _SPLIT
            pending += [(middle, upper), (lower, middle)]
    return panels


def _unresolved(work: Arithmetic, where: mpq) -> PrecisionError:
    return PrecisionError(
        f"The density cannot be resolved to {work.digits} working digits near x = {float(where):.6g}. It "
        "oscillates too fast there, is noisy, or has a singularity that is too strong or not a pure power."
    )


def _fit(work: Arithmetic, stretch: Stretch, lower: mpq, upper: mpq, exponents: tuple[mpq, mpq]) -> tuple[Number, bool]:
    """The Chebyshev coefficients of the smooth factor, and whether they describe it."""
    width = work.number(upper - lower)

    def smooth_factor(t: Number, rest: Number) -> Number:
        """For ascending t. Each half is measured from its own end."""
        half = int((t < 0.5).sum())
        parts = ((lower, t[:half] * width), (upper, -rest[half:] * width))
        values = np.concatenate([stretch.shape(work, *part) for part in parts if len(part[1])])
        for position, exponent in zip((t, rest), exponents, strict=True):
            values = values / position ** work.number(exponent) if exponent else values
        return values

    for size in (16, 2 * (3 * work.digits // 4 + 6)):
        grid = chebyshev_grid(work, size)
        values = smooth_factor(grid.nodes, grid.nodes[::-1])
        largest = abs(values).max()
        tolerance = work.epsilon * max(largest, stretch.typical)
        if stretch.noise:
            sensitivity = values.max() - values.min() + size * largest * min(1, abs(exponents[0]) + abs(exponents[1]))
            tolerance = stretch.noise * (4 * max(largest, stretch.typical) + sensitivity * upper / width)
        if abs(grid.analysis[-TAIL:] @ values).max() > tolerance:
            continue
        coefficients = trim(grid.analysis @ values, tolerance / 10)
        probes = [(probe - lower) / (upper - lower) for probe in stretch.probes if lower < probe < upper]
        t, rest = work.array(probes), work.array(1 - probe for probe in probes)
        if not probes or abs(clenshaw(coefficients, t - rest) - smooth_factor(t, rest)).max() < 100 * tolerance:
            return coefficients, True
    return grid.analysis[:1] @ values, False
