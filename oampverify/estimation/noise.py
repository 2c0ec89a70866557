"""The model that the eigenvalues imply, in the form that the optimal matrix denoisers ask for."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from oampverify.algorithms.interface import SpectralFunctions, Vector
from oampverify.errors import InputError
from oampverify.estimation.components import Split, empirical_transform, implied_theta
from oampverify.numerics.arithmetic import FLOAT64, Number
from oampverify.spectra import MarchenkoPastur, Spectrum
from oampverify.theory.filters import OptimalFilters
from oampverify.theory.limit import Atom, Limit, Points
from oampverify.theory.model import SpikedModel
from oampverify.theory.outliers import Root


@dataclass(frozen=True, eq=False)
class NoiseFit:
    """All in the law's units: an eigenvalue of the operator times `unit`. Use it inside `with FLOAT64`."""

    law: Spectrum
    split: Split
    unit: float
    is_given: bool
    given_theta: float | None

    def limit(self, theta: float) -> Limit:
        return Limit(SpikedModel(self.law, Fraction(self.split.rank, self.split.columns), theta), FLOAT64)

    @cached_property
    def _root(self) -> Root:
        lam = self.split.spikes[0]
        if self.is_given:
            return Root(mpq(0), lam, lam, self.law.stieltjes(lam).real, self.law.stieltjes_derivative(lam).real)
        return Root(mpq(0), lam, lam, *empirical_transform(self.split.bulk, lam))

    @cached_property
    def measured_theta(self) -> float:
        """The θ that puts an outlier where the strongest one lies."""
        theta = implied_theta(self._root.lam, self._root.stieltjes, self.split.delta)
        if self.is_given and (theta == np.inf or self.law.density(self._root.lam) > 0):
            raise InputError(
                f"The matrix has an outlier at λ = {self._root.lam:.4g} in the units of the spectrum "
                f"{self.law.label}, where that law allows none. Correct the spectrum, or leave it out."
            )
        return theta

    @property
    def theta(self) -> float:
        if self.given_theta is not None and not 1e-6 < (ratio := self.given_theta / self.measured_theta) < 1e6:
            raise InputError(
                f"The theta that was given is {ratio:.3g} times what the outlier implies. Give it in the scale of "
                "the data, after any standardizing, or leave it out."
            )
        return self.given_theta or self.measured_theta

    @cached_property
    def atom(self) -> Atom:
        """The overlaps of that outlier's singular vectors with the signal."""
        return self.limit(self.measured_theta).atom(self._root)


def fit_noise(split: Split, scale: float, spectrum: Spectrum | None, theta: float | None) -> NoiseFit:
    """`scale` times the operator is the user's matrix, in whose scale `spectrum` and `theta` are given.

    A given law whose mean is not that of the noise eigenvalues is taken for the right shape in other units.
    """
    if spectrum is None:
        unit = 1 / float(np.median(split.bulk))
        split = split.scaled(unit)
        law = split.smoothed
    else:
        is_white = isinstance(spectrum, MarchenkoPastur)
        law = MarchenkoPastur(Fraction(split.rank, split.columns)) if is_white else spectrum
        mean, error = law.moment(1), split.bulk.std() / np.sqrt(len(split.bulk))
        fits = abs(split.bulk.mean() - mean / scale**2) <= 3 * error
        unit = scale**2 if fits else mean / float(split.bulk.mean())
        split = split.scaled(unit)
    return NoiseFit(law, split, unit, spectrum is not None, theta and theta / scale * unit**0.5)


class EigenvalueAverages:
    """`Averages` over the matrix's own noise eigenvalues. They make the denoisers trace-free for this very matrix.

    `values` holds every eigenvalue of the operator, ascending. Call the methods inside `with FLOAT64`.
    """

    def __init__(self, noise: NoiseFit, values: Vector) -> None:
        self._limit = limit = noise.limit(noise.theta)
        self.arithmetic, self.formulas, self.delta = limit.arithmetic, limit.formulas, limit.delta
        self._noise, self._values = noise, values
        self._bulk = limit.points(noise.split.bulk)

    @property
    def origin(self) -> dict[str, Number]:
        return self._limit.origin

    def average(self, integrands: Callable[[Points], Sequence[Number]]) -> Number:
        return np.mean(integrands(self._bulk), axis=1)

    @cached_property
    def _used(self) -> tuple[Vector, Points]:
        """The eigenvalues that are neither 0 nor the top outlier of a weaker component."""
        split, count = self._noise.split, len(self._values)
        used = np.r_[count - split.rank : count - len(split.spikes), count - 1]
        return used, self._limit.points(self._values[used] * self._noise.unit)

    def functions(self, filters: OptimalFilters) -> SpectralFunctions:
        """The denoisers at `values`. Weaker components are projected out, and zeros count as no rows at all."""
        (used, points), rank = self._used, self._noise.split.rank
        table = np.zeros((4, len(self._values)))
        table[2, :-rank] = filters.null_value
        root, stretch = np.sqrt(self._noise.unit), np.sqrt(len(self._values) / rank)
        table[:, used] = np.array(filters(points)) * [[1], [root * stretch], [1], [root / stretch]]
        return lambda _: list(table)
