"""The Stieltjes transform on the support, beside mpmath and SciPy, for the density ∝ exp(−x)√((x−1)(3−x)).

Our times include reading the expression, fitting it and normalising it. The peers are timed on a subsample
and compared per point. Digits are the worst over that subsample, relative to |S|, against a Bessel series.
"""

from __future__ import annotations

import math
import sys
import warnings
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np
from common import announce, peak_gib, report, timed
from scipy import integrate

from oampverify.spectra import spectrum

FORM = "density(exp(-x)*sqrt((x-1)*(3-x)),1,3)"
DIGITS, PRECISE_POINTS, PRECISE_SAMPLE = 50, 5000, 40
FLOAT_POINTS, FLOAT_SAMPLE = 10**6, 400


def worst_digits(points: Iterable[Any], values: Iterable[Any]) -> float:
    """With x = 2 + cos φ, S = Σ (−1)ⁿ⁺¹ n Iₙ(1) exp(inφ) · 2/I₁(1)."""
    with mpmath.workdps(DIGITS + 20):
        terms = [0, *((-1) ** (n + 1) * 2 * n * mpmath.besseli(n, 1) / mpmath.besseli(1, 1) for n in range(1, 60))]
        exact = (mpmath.polyval(terms[::-1], mpmath.expj(mpmath.acos(mpmath.mpmathify(x) - 2))) for x in points)
        return float(-mpmath.log10(max(abs(value / truth - 1) for value, truth in zip(values, exact, strict=True))))


def with_mpmath(points: list[Fraction]) -> list[Any]:
    """The principal value with the singularity subtracted."""

    def shape(x: Any) -> Any:
        return mpmath.exp(-x) * mpmath.sqrt((x - 1) * (3 - x))

    def at(x: Any) -> Any:
        height = shape(x)
        regular = mpmath.quad(lambda s: (shape(s) - height) / (x - s) if s != x else 0, [1, 3])
        return mpmath.mpc(regular + height * mpmath.log((x - 1) / (3 - x)), mpmath.pi * height)

    with mpmath.workdps(DIGITS):
        mass = mpmath.quad(shape, [1, 3])
        return [at(mpmath.mpmathify(x)) / mass for x in points]


def with_scipy(points: list[float]) -> list[complex]:
    def shape(x: float) -> float:
        return math.exp(-x) * math.sqrt(max((x - 1) * (3 - x), 0))

    options = {"epsabs": 1e-13, "epsrel": 1e-13, "limit": 200}
    with warnings.catch_warnings(action="ignore"):
        mass = integrate.quad(shape, 1, 3, **options)[0]
        parts = [integrate.quad(shape, 1, 3, weight="cauchy", wvar=x, **options)[0] for x in points]
    return [complex(-part, math.pi * shape(x)) / mass for part, x in zip(parts, points, strict=True)]


def compare(points: Any, digits: int | None, peer: str, sample_size: int, target: int) -> bool:
    values, seconds = timed(lambda: spectrum(FORM).stieltjes(points, digits))
    stride = len(points) // sample_size
    sample, run_peer = (points[::stride], with_mpmath) if digits else (points[::stride].tolist(), with_scipy)
    run_peer(sample[:1])  # its tables of nodes are built once, so a subsample must not be charged for them
    peer_values, peer_seconds = timed(lambda: run_peer(sample))
    ours, theirs = seconds / len(points), peer_seconds / len(sample)
    for name, count, cost, found in (
        ("oampverify", len(points), ours, values[::stride]),
        (peer, len(sample), theirs, peer_values),
    ):
        report(f"{name}, {count:,} points", f"{cost * 1e6:,.2f} µs a point, {worst_digits(sample, found):.1f} digits")
    report("speed-up", f"{theirs / ours:.0f}×", f"at least {target}×", theirs >= target * ours)
    return theirs >= target * ours


def main() -> int:
    announce("Transforms in float64")
    floats = 1 + 2 * (np.arange(FLOAT_POINTS) + 0.5) / FLOAT_POINTS
    met = [compare(floats, None, 'scipy.integrate.quad(weight="cauchy")', FLOAT_SAMPLE, 100), peak_gib() < 1]
    report("peak memory", f"{peak_gib():.2f} GiB", "under 1 GiB", met[-1])
    announce(f"Transforms to {DIGITS} digits")
    fractions = [1 + Fraction(2 * k + 1, PRECISE_POINTS) for k in range(PRECISE_POINTS)]
    met.append(compare(fractions, DIGITS, "mpmath.quad, singularity subtracted", PRECISE_SAMPLE, 10))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
