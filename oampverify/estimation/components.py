"""The eigenvalues of YYᵀ sorted into zeros, noise and outliers, and the θ that an outlier implies."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from oampverify.algorithms.interface import Vector
from oampverify.estimation.detection import Edge, edges
from oampverify.formulas import PAPER
from oampverify.numerics.arithmetic import FLOAT64
from oampverify.spectra import SmoothedEigenvalues, Spectrum
from oampverify.spectra.smoothed import MIN_EIGENVALUES, Semicircle

_SAME_THETA = 0.15
"""Two outliers belong to one spike if the θ that they imply differ by less than this share."""
_COMPANION_LEVEL = 0.5
"""Once there is a signal its further outliers are expected, and taking a noise eigenvalue for one costs little."""


@dataclass(frozen=True, eq=False)
class Split:
    """Positive eigenvalues of a matrix with `columns` columns. `spikes` has one outlier for each component,
    the strongest first, and `companions` the further outliers that those make."""

    bulk: Vector
    spikes: Vector
    companions: Vector
    columns: int
    p_value: float

    @property
    def rank(self) -> int:
        return len(self.bulk) + len(self.spikes) + len(self.companions)

    @property
    def delta(self) -> float:
        return self.rank / self.columns

    def scaled(self, factor: float) -> Split:
        return replace(self, bulk=factor * self.bulk, spikes=factor * self.spikes, companions=factor * self.companions)

    @cached_property
    def smoothed(self) -> Spectrum:
        low, high = self.bulk[[0, -1]]
        if high - low <= 1e-8 * high:  # a multiple of an orthogonal matrix
            return Semicircle(low * (1 - 1e-6), high * (1 + 1e-6))
        return SmoothedEigenvalues(np.maximum(self.bulk, 1e-10 * high))  # it takes smaller ones for zeros


def implied_theta(lam: float, stieltjes: float, delta: float) -> float:
    """C(λ)^(−1/2), the θ that puts an outlier at λ. It is infinite where no θ does."""
    (value,) = PAPER.evaluate("C", FLOAT64, z=lam, S=stieltjes, delta=delta)
    return np.float64(value) ** -0.5 if 0 < value < np.inf else np.inf


def empirical_transform(bulk: Vector, lam: float) -> tuple[float, float]:
    """S and S′ at an outlier. That far from them, the noise eigenvalues need no smoothing."""
    terms = 1 / (lam - bulk)
    return terms.mean(), -(terms**2).mean()


def _implied(bulk: Vector, lam: float, delta: float) -> tuple[float, float]:
    """The θ of an outlier at λ, and the product of its two overlaps with the signal."""
    stieltjes, slope = empirical_transform(bulk, lam)
    theta = implied_theta(lam, stieltjes, delta)
    values = {"z": lam, "lam": lam, "S": stieltjes, "dS": slope, "delta": delta, "theta": theta}
    return theta, float(np.prod(PAPER.evaluate("mass_nu1 mass_nu2", FLOAT64, **values)))


def split_spectrum(values: Vector, columns: int, false_alarm: float) -> Split:
    """Components are counted by their outliers above the noise. One elsewhere counts only if there is none."""
    top, *others = edges(values)
    spikes, p_value, delta = top.outliers(false_alarm), top.p_value(), len(values) / columns
    if not len(spikes) and (lower := _lower_spike(values, others, delta, false_alarm)):
        spikes, p_value = np.array([lower[0]]), lower[1]
    if not len(spikes):
        return Split(values, values[:0], values[:0], columns, p_value)
    strays = np.concatenate([edge.outliers(max(false_alarm, _COMPANION_LEVEL)) for edge in others])
    outliers = np.r_[spikes, np.setdiff1d(strays, spikes)][: len(values) - MIN_EIGENVALUES - 1]
    if len(spikes) == 1:
        spikes = np.array([_clearest(values, outliers, delta)])
    bulk = np.delete(values, np.r_[spikes, outliers])
    with FLOAT64:
        if _implied(bulk, values[spikes[0]], delta)[0] == np.inf:  # it is tied with a value that stayed in the noise
            return Split(values, values[:0], values[:0], columns, 1.0)
    return Split(bulk, values[spikes], values[np.setdiff1d(outliers, spikes)], columns, p_value)


def _lower_spike(values: Vector, ends: list[Edge], delta: float, false_alarm: float) -> tuple[int, float] | None:
    """The index and p-value of the strongest outlier below the noise or in a gap that a spike can explain."""
    found = [(index, edge.p_value()) for edge in ends for index in edge.outliers(false_alarm)]
    bulk = np.delete(values, [index for index, _ in found])
    # A θ that would have put an outlier well above the top explains nothing. Centred, rounded data have such a value.
    ceiling = _implied(bulk, bulk[-1] + np.ptp(bulk) / 10 + 1e-6 * bulk[-1], delta)[0]
    thetas = {entry: _implied(bulk, values[entry[0]], delta)[0] for entry in found}
    return max((entry for entry in found if thetas[entry] < ceiling), key=thetas.__getitem__, default=None)


def _clearest(values: Vector, outliers: Vector, delta: float) -> int:
    """Of the outliers that imply the θ of the first, the one that holds most of the signal.

    The top eigenvalue is a candidate too: in a thin tail it can hold the signal without standing apart.
    """
    candidates = dict.fromkeys([*outliers, len(values) - 1])
    with FLOAT64:
        implied = {k: _implied(np.delete(values, [*outliers, k]), values[k], delta) for k in candidates}
    theta = float(implied[outliers[0]][0])
    alike = [k for k in candidates if abs(implied[k][0] - theta) < _SAME_THETA * theta]
    return max(alike, key=lambda k: implied[k][1], default=outliers[0])
