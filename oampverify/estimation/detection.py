"""Which eigenvalues stand apart from the noise, when the shape of its edges is unknown.

Beyond a threshold, the tail mass of the noise is taken to be (1 + κy)^(−1/γ) at a distance y: the generalised
Pareto law. γ < 0 is an edge where the density is a power of the distance (−1 a jump, −2/3 a square root), and
γ = 0 an exponential tail. The eigenvalues behind the first say what κ and γ can be, and so how likely the first
is to lie as far out as it does. That is calibrated for independent draws. Eigenvalues that repel each other, as
those of a matrix with independent entries do, nearly always end in a square root, and the prior on γ says so.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from oampverify.algorithms.interface import Vector
from oampverify.spectra.smoothed import gaps

MIN_RANK = 10
"""Fewer non-zero eigenvalues than this say too little about the noise."""
TOP_SHARE = 0.8
"""Of the false-alarm rate. The other edges share the rest."""
_FEWEST, _FEWEST_REPELLING = 7, 18
"""Values that a test needs, and that can show repulsion."""
_TRIMMING = 0.1
"""The level from the third outlier on. Rank one is rejected by then, and what is left is to clean the noise law."""
_HEAVIEST = 0.25
"""The largest γ. Allowing some above 0 keeps the test calibrated for the thinnest edges, which lie just below."""
_GRID = np.geomspace(1e-4, 1e7, 100)
_KAPPAS = np.r_[-_GRID / (1 + _GRID), _GRID[_GRID < 100]]
_LOG_STEPS = np.r_[-np.log1p(_GRID), 0 * _GRID[_GRID < 100]]
"""The logarithm of each grid point's share of log|κ|. The outermost value of the fit lies at y = 1, so κ > −1."""
_THIN_IF_REPELLING = 0.05
"""How much repulsion lowers the prior odds of a thin tail. It is not 0, so the data can still insist on one."""
_TIE = 1e-9
"""Relative spacings below this are rounding."""


def _spacings(inward: Vector) -> Vector:
    return abs(np.diff(inward)) + _TIE * inward[1:]


def repels(values: Vector) -> bool:
    """Whether these eigenvalues repel each other, both next door and over several spacings.

    Next door, Wigner's surmise must make the ratios of spacings ten times likelier than independence does. That
    is not enough: centring alone evens out neighbours. So longer spans must vary half as much as by chance.
    """
    from scipy.special import polygamma

    if len(values) < _FEWEST_REPELLING:
        return False
    spacings, span = _spacings(values), int(np.clip(len(values) // 16, 3, 10))
    r, spans = spacings[1:] / spacings[:-1], np.log(np.convolve(spacings, np.ones(span), "valid"))
    likelihood_ratio = np.log(27 / 8 * r * (1 + r) ** 3 / (1 + r + r * r) ** 2.5).sum()
    return bool(likelihood_ratio > math.log(10) and np.var(spans[span:] - spans[:-span]) < polygamma(1, span))


def tail_p_value(inward: Vector, suspects: int, thin_tails: float) -> float:
    """The chance that noise sets the first of these values so far from the rest, which run into the bulk.

    The first `suspects` values do not shape the fit, so outliers of like size cannot hide each other. It is the
    predictive probability under a prior that is flat in log|κ|, and in γ apart from the factor `thin_tails` above
    −1/3. |log(1 + κy)| is exponential with mean |γ|, so γ integrates out in closed form.
    """
    from scipy.special import gammainc, gammaincc

    y = np.cumsum(_spacings(inward)[::-1])[::-1]
    y = np.r_[y[0], y[suspects:]] / y[suspects]
    with np.errstate(divide="ignore"):  # a first value beyond the edge has no chance
        logs = np.log1p(np.maximum(np.outer(_KAPPAS, y), -1))
        count, rest = len(y) - 1, abs(logs[:, 1:]).sum(axis=1) + (suspects - 1) * abs(logs[:, 1])
        # A suspect lies beyond y = 1 in any case, and beyond the first value in the rare one.
        totals = rest + abs(logs[:, 1::-1].T)
        bounded = thin_tails + (1 - thin_tails) * gammainc(count - 1, 3 * totals)
        prior = np.where(_KAPPAS < 0, bounded, thin_tails * gammaincc(count - 1, totals / _HEAVIEST))
        evidence = np.log(prior) - (count - 1) * np.log(totals)
    evidence += count * np.log(abs(_KAPPAS)) - logs[:, 1:].sum(axis=1) + _LOG_STEPS
    always, rarely = np.exp(evidence - evidence.max()).sum(axis=1)
    return float(suspects * rarely / always)


def most_outliers(count: int) -> int:
    """Of `count` eigenvalues. A larger group, set apart by a gap, is a part of the noise."""
    return math.isqrt(count)


def edge_p_value(inward: Vector) -> float:
    """The test for 1, 3, 9, … suspects. The first gets half of the false-alarm rate, and the others the rest."""
    depth = max(8, round(2 * math.sqrt(len(inward))))
    thin_tails = _THIN_IF_REPELLING if repels(inward[1:-1]) else 1
    groups = [3**k for k in range(1, 9) if 3**k <= most_outliers(len(inward))]
    shares = {1: 0.5, **{size: 0.5 / len(groups) for size in groups}} if groups else {1: 1.0}
    return min(tail_p_value(inward[: size + depth + 1], size, thin_tails) / share for size, share in shares.items())


def _clusters(values: Vector, most: int) -> list[Vector]:
    """The indices of each interval of the noise. A stray value joins the nearer one."""
    cuts = [0, len(values)]
    for index in gaps(values):
        if all(abs(index - cut) > most for cut in cuts):
            cuts.append(index)
    return np.split(np.arange(len(values)), sorted(cuts[2:]))


@dataclass(frozen=True, eq=False)
class Edge:
    """`inward` indexes `values` from one end of a cluster. `share` is its part of the false-alarm rate."""

    values: Vector
    inward: Vector
    share: float

    def p_value(self, skipped: int = 0) -> float:
        """Of the outermost value after the skipped ones. It allows for the tests at the other edges."""
        rest = self.values[self.inward[skipped:]]
        if len(rest) < max(_FEWEST, len(self.inward) / 2):
            return 1.0
        return min(1.0, edge_p_value(rest) / self.share)

    def outliers(self, false_alarm: float) -> Vector:
        """Values are taken off the end for as long as the outermost is significant."""
        levels = itertools.chain([false_alarm] * 2, itertools.repeat(max(false_alarm, _TRIMMING)))
        return self.inward[: next(k for k, level in enumerate(levels) if self.p_value(k) > level)]


def edges(values: Vector) -> list[Edge]:
    """Both ends of every cluster of these ascending, positive eigenvalues. The top edge comes first."""
    clusters = _clusters(values, max(most_outliers(len(values)), _FEWEST))
    top, *others = [end for cluster in clusters for end in (cluster, cluster[::-1])][::-1]
    return [Edge(values, top, TOP_SHARE), *(Edge(values, end, (1 - TOP_SHARE) / len(others)) for end in others)]
