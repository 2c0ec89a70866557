"""The scalar Gaussian channel y = √snr·X + Z for a mixture prior, in one arithmetic.

Call everything here inside `with arithmetic`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from oampverify.formulas import PAPER
from oampverify.numerics.arithmetic import Arithmetic, Number
from oampverify.numerics.quadrature import integrate, trapezoid
from oampverify.priors.windows import Bell, even_grid, overlap_breaks


@dataclass(frozen=True, eq=False)
class Mixture:
    """A prior's components as arrays, with E[X²] = 1."""

    arithmetic: Arithmetic
    weights: Number
    means: Number
    variances: Number


def _far_log_odds(channel: Channel, y: Number, best: Number, each: tuple[Any, ...]) -> Number:
    """Far from every component the squares are huge, so their differences are taken in factored form."""
    slopes = channel.mixture.arithmetic.sqrt(channel.curvatures)
    shifts = slopes * channel.centres
    less, more = ((slopes[each] + k * slopes[best]) * y - (shifts[each] + k * shifts[best]) for k in (-1, 1))
    odds = channel.heights[each] - channel.heights[best] - less * more
    return odds - odds.max(axis=0)


class Posterior:
    """The law of X given y: a mixture again. Its arrays are [component, *y.shape]."""

    def __init__(self, channel: Channel, y: Number) -> None:
        self._arithmetic, each = channel.mixture.arithmetic, (slice(None), *[None] * np.ndim(y))
        offsets = y - channel.centres[each]
        logs = channel.heights[each] - offsets * offsets * channel.curvatures[each]
        self._top = logs.max(axis=0)
        odds = logs - self._top
        if np.size(y) and self._top.min() < -1e4:
            odds = _far_log_odds(channel, y, logs.argmax(axis=0), each)
        likelihoods = self._arithmetic.exp(odds)
        self._total = likelihoods.sum(axis=0)
        self._shares = likelihoods / self._total
        self._means, self._variances = channel.mixture.means[each], channel.variances[each]
        if channel.has_spread:
            self._means = self._means + channel.root * self._variances * offsets
        self.mean = (self._shares * self._means).sum(axis=0)

    @property
    def log_density(self) -> Number:
        """Of y."""
        return self._top + self._arithmetic.log(self._total)

    @property
    def density(self) -> Number:
        return self._arithmetic.exp(self._top) * self._total

    @property
    def spread(self) -> Number:
        """The part of the variance that comes from not knowing the component."""
        return (self._shares * (self._means - self.mean) ** 2).sum(axis=0)

    @property
    def variance(self) -> Number:
        return self.spread + (self._shares * self._variances).sum(axis=0)

    @property
    def third_cumulant(self) -> Number:
        offsets = self._means - self.mean
        return (self._shares * offsets * (offsets * offsets + 3 * self._variances)).sum(axis=0)


class Channel:
    def __init__(self, mixture: Mixture, snr: Number) -> None:
        arithmetic = mixture.arithmetic
        self.mixture, self.snr, self.root = mixture, snr, arithmetic.sqrt(snr)
        self.spreads = 1 + snr * mixture.variances
        self.centres, self.curvatures = self.root * mixture.means, 1 / (2 * self.spreads)
        self.heights = arithmetic.log(mixture.weights / arithmetic.sqrt(2 * arithmetic.pi * self.spreads))
        self.variances = mixture.variances / self.spreads
        self.has_spread = bool(mixture.variances.any())

    def posterior(self, y: Number) -> Posterior:
        return Posterior(self, y)

    @cached_property
    def _bells(self) -> list[Bell]:
        columns = (self.heights.tolist(), self.centres.tolist(), self.spreads.tolist())
        return [Bell(float(h), float(c), math.sqrt(s)) for h, c, s in zip(*columns, strict=True)]

    @property
    def _depth(self) -> float:
        """How far down a log-density still matters."""
        return math.log(10) * self.mixture.arithmetic.digits + 12

    def expect(
        self, integrands: Callable[[Number, Posterior], Sequence[Number]], *, spread_only: bool = False
    ) -> Number:
        """E over y of functions that vanish with the posterior variance (or, if so flagged, its `spread`)."""
        arithmetic = self.mixture.arithmetic
        bells, depth = self._bells, self._depth
        alone = [] if spread_only else [bell for bell, v in zip(bells, self.variances, strict=True) if v]

        def weighted(y: Number) -> Number:
            posterior = self.posterior(y)
            return np.array(integrands(y, posterior)) * posterior.density

        peak, breaks = -math.inf, list[float]()
        if len(bells) > 1 or alone:
            grid = even_grid(bells, depth)
            if grid is not None and (result := trapezoid(arithmetic, weighted, *grid)) is not None:
                return result
            peak, breaks = overlap_breaks(bells, alone, depth)
        if not breaks or peak < (-1e8 if arithmetic.is_precise else -745):
            return 0 * weighted(arithmetic.zeros(1))[:, 0]
        points = arithmetic.array(breaks) if arithmetic.is_precise else np.array(breaks)
        # At a high SNR the variance within components dwarfs the spread, and the rounding noise in it.
        within = self.mixture.weights @ self.variances + self.has_spread * arithmetic.epsilon
        return integrate(arithmetic, weighted, points, floor=within if arithmetic.is_precise else within + 1e-300)

    @cached_property
    def mmse(self) -> Number:
        mixture = self.mixture
        if self.snr == 0:
            return 1 - (mixture.weights @ mixture.means) ** 2 if self._has_mean else mixture.arithmetic.number(1)
        return mixture.weights @ self.variances + self.expect(lambda _, law: [law.spread], spread_only=True)[0]

    @property
    def _has_mean(self) -> bool:
        return bool(abs(self.mixture.weights @ self.mixture.means) > 8 * self.mixture.arithmetic.epsilon)

    @property
    def gap(self) -> Number:
        """How far the mmse lies below that of the standard Gaussian prior. Exactly 0 for that prior."""
        arithmetic, linear = self.mixture.arithmetic, 1 / (1 + self.snr)
        if not self._has_mean and (len(self.mixture.weights) == 1 or self.snr == 0):
            return 0 * self.snr
        if linear - self.mmse > linear / 10**4 or (grid := even_grid(self._bells, self._depth)) is None:
            return max(linear - self.mmse, 0 * self.snr)
        # At a low SNR the difference cancels. It is also the mean square of E[X|y] less its linear part.
        low, high, count = grid
        step = (arithmetic.number(high) - low) / count
        y = low + step * np.arange(count + 1).astype(arithmetic.dtype)
        law = self.posterior(y)
        return step * (law.density @ (law.mean - self.root * linear * y) ** 2)


class Observation:
    """An iterate x = √w·X + √(1−w)·Z with snr = w/(1−w), seen with side information a = c·X + √(1−c²)·Z′.

    `r` = 1/(1+ρ) and `s` = ρ/(1+ρ) describe what the DMMSE denoiser extracts, for any ρ from 0 to ∞.
    """

    def __init__(self, mixture: Mixture, snr: Number, side_snr: Number) -> None:
        self.arithmetic, self.snr, self.side_snr = mixture.arithmetic, snr, side_snr
        self.channel = Channel(mixture, snr + side_snr)

    @property
    def w(self) -> Number:
        return self.snr / (1 + self.snr)

    @property
    def mmse(self) -> Number:
        return self.channel.mmse

    @cached_property
    def _rho_times_mmse(self) -> Number:
        values = {"snr": self.snr, "side_snr": self.side_snr, "mmse": self.mmse, "gap": self.channel.gap}
        return PAPER.evaluate("rho_times_mmse", self.arithmetic, **values)[0]

    @property
    def rho(self) -> Number:
        return self._rho_times_mmse / self.mmse

    @property
    def r(self) -> Number:
        return self.mmse / (self.mmse + self._rho_times_mmse)

    @property
    def s(self) -> Number:
        return self._rho_times_mmse / (self.mmse + self._rho_times_mmse)

    @property
    def loadings(self) -> tuple[Number, Number]:
        """The sufficient statistic is y = loadings · (x, a)."""
        total = self.channel.snr
        if total == 0:
            return total, total
        sqrt = self.arithmetic.sqrt
        return sqrt(self.snr / total * (1 + self.snr)), sqrt(self.side_snr / total * (1 + self.side_snr))

    def posterior(self, x: Number, side: Number) -> Posterior:
        on_iterate, on_side = self.loadings
        return self.channel.posterior(on_iterate * x + on_side * side)

    def dmmse(self, x: Number, posterior_mean: Number) -> Number:
        """The divergence-free denoiser, from the posterior mean. It is linear in the two."""
        values = {"phi": posterior_mean, "x": x, "snr": self.snr, "mmse": self.mmse}
        return PAPER.evaluate("dmmse_bounded", self.arithmetic, **values)[0]
