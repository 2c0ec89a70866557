"""Rectangular free cumulants of a noise law (Benaych-Georges), as RI-AMP uses them.

With m(z) = Σ_{k≥1} mₖzᵏ, the series R(w) = Σ_{j≥0} κⱼw^{j+1} solves m = R(z(1+m)(1+δm)).
Marchenko–Pastur has κ = 1, 0, 0, ….
"""

from __future__ import annotations

import math

import numpy as np

from oampverify.numerics.arithmetic import FLOAT64, Arithmetic, Number, arithmetic_for
from oampverify.spectra import Spectrum


def cumulants_from_moments(moments: Number, delta: Number) -> Number:
    """κ₀, κ₁, … from m₁, m₂, …, in the numbers' own arithmetic. About a digit is lost with each order."""
    count = len(moments)
    factor = np.convolve(np.r_[1, moments], np.r_[1, delta * moments])[:count]
    series, cumulants = moments, []
    while len(series):
        series = _divided(series, factor)
        cumulants.append(series[0])
        series = series[1:]
    return np.array(cumulants)


def _divided(series: Number, factor: Number) -> Number:
    """The quotient of two power series; `factor` starts with 1."""
    quotient = series.copy()
    for order in range(1, len(series)):
        quotient[order] -= factor[order:0:-1] @ quotient[:order]
    return quotient


def free_cumulants(noise: Spectrum, delta: Number, count: int, unit: float = 1.0) -> Number:
    """The first cumulants of the law of λ/unit, as floats.

    They are those of the law's float64 quadrature rule, to full accuracy. Rounding the law does no harm, and works
    for every spectrum. Rounding its moments would, because the rounded ones belong to no law nearby.
    """
    top = noise.support[-1][1]
    with FLOAT64:
        (mean, _), rule = noise.rule(FLOAT64).integrate(lambda at: [at.lam / top, (at.lam / top) ** count])
    with arithmetic_for(30 + 10 * math.ceil(count * (1 - math.log10(mean)) / 10)) as work:
        moments = _moments(work, rule.lam.ravel() / unit, rule.weights.ravel(), count)
        return cumulants_from_moments(moments, work.number(delta)).astype(float)


def _moments(work: Arithmetic, nodes: Number, weights: Number, count: int) -> Number:
    points, terms = work.array(nodes.tolist()), work.array(weights.tolist())
    total, moments = terms.sum(), []
    for _ in range(count):
        terms = terms * points
        moments.append(terms.sum() / total)
    return np.array(moments)
