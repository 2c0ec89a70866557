"""Lemma 1 for one model: the outliers with their masses, the mass at the origin, and the thresholds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import gmpy2
import numpy as np

from oampverify.display import Result, Summary, show_number
from oampverify.inputs.numbers import written_digits
from oampverify.numerics.arithmetic import FLOAT64, Arithmetic, Number, arithmetic_for
from oampverify.numerics.precise import refine
from oampverify.theory.limit import Limit
from oampverify.theory.model import SpikedModel


@dataclass(frozen=True)
class Outlier:
    """An eigenvalue of YYᵀ outside the support. `nu3` is the mass at +√lam; that at −√lam is its negative."""

    lam: Any
    nu1: Any
    nu2: Any
    nu3: Any


@dataclass(frozen=True, repr=False)
class SpectralMeasures(Result):
    """Above `threshold` the top eigenvalue leaves the bulk, and PCA sees the signal.

    An outlier below the bulk or in a gap can appear earlier: the first does at `first_outlier_threshold`.
    """

    model: SpikedModel
    digits: int | None
    outliers: tuple[Outlier, ...]
    nu2_at_zero: Any
    threshold: Any
    first_outlier_threshold: Any

    def densities(self, lam: Any) -> tuple[Any, Any, Any]:
        """In float64: the densities of ν₁ and ν₂ at lam > 0, and that of ν₃ at +√lam."""
        with FLOAT64:
            points = Limit(self.model, FLOAT64).points(np.atleast_1d(np.asarray(lam, dtype=float)))
            values = points.evaluate("density_nu1 density_nu2 density_nu3", sigma=np.sqrt(points.lam))
        first, second, third = (np.where(points.terms["mu"] > 0, v, 0).reshape(np.shape(lam))[()] for v in values)
        return first, second, third

    def summary(self) -> Summary:
        notes = [] if self.outliers else ["There is no outlier."]
        notes += [
            f"ν₂ at 0: {show_number(self.nu2_at_zero)}",
            f"Detection threshold: θ = {show_number(self.threshold)}",
        ]
        if float(self.first_outlier_threshold) < float(self.threshold):
            notes.append(f"An outlier below the top appears from θ = {show_number(self.first_outlier_threshold)}")
        if any(outlier.nu1 == 0 for outlier in self.outliers):
            notes.append("A mass of 0 has underflowed: that outlier equals an edge to far more digits than are shown.")
        rows = [(o.lam, o.nu1, o.nu2, o.nu3) for o in self.outliers]
        header = ("outlier λ", "ν₁", "ν₂", "ν₃ at +√λ")
        return Summary(f"Spectral measures: {self.model.label}", header, rows, notes + self.model.notes)


def resolving(model: SpikedModel, arithmetic: Arithmetic) -> Arithmetic:
    """Enough precision to tell on which side of a threshold θ lies, and to keep the digits of how far.

    A θ that cannot be told from the threshold with 100 digits more than it took to write it is taken to be on it.
    """
    if not arithmetic.is_precise or model.theta == 0:
        return arithmetic
    work, most = arithmetic, arithmetic.digits + 100 + max(written_digits(model.theta), written_digits(model.delta))
    while True:
        with work:
            limit = Limit(model, work)
            clearance = limit.equation.clearance(limit.theta)
            if clearance > 1e4 * work.epsilon:
                lost = -int(gmpy2.log10(clearance))
                return arithmetic_for(arithmetic.digits + lost) if lost > 5 else arithmetic
        if work.digits == most:
            return arithmetic
        work = arithmetic_for(min(2 * work.digits, most))


def spectral_measures(model: SpikedModel, digits: int | None = None) -> SpectralMeasures:
    """The point masses of ν₁, ν₂ and ν₃. Floats are rounded from high precision where the spectrum allows."""

    def compute(arithmetic: Arithmetic) -> list[Number]:
        with resolving(model, arithmetic) as work:
            limit = Limit(model, work)
            masses = [value for a in limit.atoms for value in (a.root.lam, a.nu1, a.nu2, a.nu3)]
            return [limit.nu2_at_zero, *limit.equation.thresholds(), *masses]

    if digits is None:
        values = compute(FLOAT64) if model.noise.float64_only else refine(compute, 16, "The outliers")
        values = [float(value) for value in values]
    else:
        values = refine(compute, digits, "The outliers")
    outliers = tuple(Outlier(*values[k : k + 4]) for k in range(3, len(values), 4))
    return SpectralMeasures(model, digits, outliers, *values[:3])
