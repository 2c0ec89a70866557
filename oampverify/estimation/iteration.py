"""Optimal OAMP from an outlier's singular pair, with state evolution run beside it on the fitted model."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from oampverify.algorithms.dense import DenseOperator
from oampverify.algorithms.design import dmmse, posterior_mean
from oampverify.algorithms.interface import Estimate, Operator, Prediction, Vector
from oampverify.algorithms.oamp import History, Stage, Update, run_stages
from oampverify.estimation.mixtures import fit_mixture
from oampverify.estimation.noise import EigenvalueAverages, NoiseFit
from oampverify.numerics.arithmetic import FLOAT64
from oampverify.priors import Observation
from oampverify.priors.channel import Mixture
from oampverify.theory.filters import OptimalFilters
from oampverify.theory.limit import Atom
from oampverify.theory.recursion import State

MAX_SNR = 1e10
"""Beyond this, rounding in the singular vectors and in EM would pass for structure."""
_WORTH_A_STEP = 5e-4
"""A fall in the sum of the two mean squared errors."""
_STANDARD = Mixture(FLOAT64, np.ones(1), np.zeros(1), np.ones(1))
Iterate = Callable[[Operator, History, History, bool], tuple[Vector, Vector]]


@dataclass(frozen=True, eq=False)
class Side:
    """What is known of u, or of v: its prior if any, and side information of unit mean square (zeros if none)."""

    prior: Mixture | None
    information: Vector
    cosine: float

    @property
    def is_sign_blind(self) -> bool:
        """Whether nothing here tells the signal from its negative."""
        if self.cosine or self.prior is None:
            return not self.cosine
        weights, means, variances = self.prior.weights, self.prior.means, self.prior.variances
        return set(zip(weights, means, variances, strict=True)) == set(zip(weights, -means, variances, strict=True))

    def observe(self, iterate: Vector, snr: float) -> Observation:
        """The channel of this iterate, with the prior fitted to it unless one is known."""
        snrs = np.float64(min(snr, MAX_SNR)), np.float64(self.cosine**2 / (1 - self.cosine**2))
        plain = Observation(self.prior or _STANDARD, *snrs)
        if self.prior is not None:
            return plain
        y = self.statistic(plain, iterate)
        fitted = Observation(fit_mixture(y, sum(snrs)), *snrs)
        # The mean posterior variance of these very entries makes the denoiser divergence-free on them.
        fitted.channel.mmse = fitted.channel.posterior(y).variance.mean()
        return fitted if fitted.channel.gap > 0 else plain

    def statistic(self, seen: Observation, iterate: Vector) -> Vector:
        """y = √snr·X + Z: all that the iterate and the side information say of X."""
        on_iterate, on_side = seen.loadings
        return on_iterate * iterate + on_side * self.information

    def evidence(self, iterate: Vector, snr: float) -> float:
        """The log-likelihood of the iterate and the side information, up to a term that is even in the iterate."""
        seen = Observation(self.prior or _STANDARD, min(snr, MAX_SNR), self.cosine**2 / (1 - self.cosine**2))
        y = self.statistic(seen, iterate)
        return float(seen.channel.posterior(y).log_density.sum() + y @ y / 2)


@dataclass(frozen=True, eq=False)
class Step:
    """The estimates after one iteration, and the channels that they were formed with."""

    estimate: Estimate
    state: State

    @property
    def estimates(self) -> tuple[Vector, Vector]:
        return self.estimate.u, self.estimate.v

    @property
    def iterates(self) -> tuple[Vector, Vector]:
        return self.estimate.iterate_u, self.estimate.iterate_v

    @property
    def channels(self) -> tuple[Observation, Observation]:
        return self.state.u, self.state.v

    @property
    def error(self) -> float:
        """The sum of the two predicted mean squared errors."""
        return float(self.state.u.mmse + self.state.v.mmse)


def skew(u: Vector, v: Vector) -> float:
    """Σu³ + Σv³ over Σ|u|³ + Σ|v|³. Its sign does not depend on scale, order or orientation."""
    cubes = np.r_[u, v] ** 3
    return float(cubes.sum() / (abs(cubes).sum() or 1))


def _singular_start(operator: DenseOperator, noise: NoiseFit, sides: tuple[Side, Side]) -> tuple[Vector, Vector]:
    """The outlier's singular pair at unit mean square, with the likelier joint sign. Call it inside `with FLOAT64`."""
    atom = noise.atom
    _, u, v = operator.singular_pair(near=atom.root.lam / noise.unit)
    u, v = u * np.sqrt(len(u)), v * np.sqrt(len(v)) * np.sign(atom.nu3)
    u, v = (u, v) if skew(u, v) >= 0 else (-u, -v)
    kept, flipped = (
        sum(side.evidence(sign * x, snr) for side, x, snr in zip(sides, (u, v), _start_snrs(atom), strict=True))
        for sign in (1, -1)
    )
    return (-u, -v) if flipped > kept + 1e-12 * abs(kept) else (u, v)


def _start_snrs(atom: Atom) -> tuple[float, float]:
    first, second = (float(w / max(1 - w, 1 / MAX_SNR)) for w in (atom.nu1, atom.nu2))
    return first, second


@dataclass(eq=False)
class _Refitting:
    """The stages of one run. Each fits its channels to the iterates that it has just made."""

    averages: EigenvalueAverages
    sides: tuple[Side, Side]
    state: State

    def stages(self, start: tuple[Vector, Vector]) -> Iterator[Stage]:
        yield self._stage(lambda *_: start)
        while not self._is_finished:
            yield self._stage(self._iterate)

    @property
    def _is_finished(self) -> bool:
        """With ρ below 1/length on both sides, the denoisers extract less than the sampling noise."""
        pairs = list(zip((self.state.u, self.state.v), self.sides, strict=True))
        is_blind = all(seen.s * len(side.information) < 1 for seen, side in pairs)
        return is_blind or all(seen.mmse < 1e-7 for seen, _ in pairs)

    def _stage(self, iterate: Iterate) -> Stage:
        def estimate_u(history: Sequence[Vector]) -> Vector:
            return posterior_mean(self.state.u)(history)

        def estimate_v(history: Sequence[Vector]) -> Vector:
            return posterior_mean(self.state.v)(history)

        return Stage(
            iterate, estimate_u, estimate_v, Prediction.of_posterior_means(self.state.u.mmse, self.state.v.mmse)
        )

    def _iterate(self, operator: Operator, us: History, vs: History, rescale: bool) -> tuple[Vector, Vector]:
        u, v = self.state.u, self.state.v
        filters = OptimalFilters.design(self.averages, u.r, u.s, v.r, v.s).normalised()
        update = Update(dmmse(u), dmmse(v), self.averages.functions(filters), float(filters.null_value))
        iterates = update(operator, us, vs, rescale)
        self.state = _observe(self.sides, iterates, filters.snrs)
        return iterates


def _observe(sides: tuple[Side, Side], iterates: tuple[Vector, Vector], snrs: tuple[float, float]) -> State:
    u, v = (side.observe(x, snr) for side, x, snr in zip(sides, iterates, snrs, strict=True))
    return State(u, v)


def steps(operator: DenseOperator, noise: NoiseFit, sides: tuple[Side, Side]) -> Iterator[Step]:
    """From the singular pair, until the predicted error stops falling. Consume it inside `with FLOAT64`."""
    start = _singular_start(operator, noise, sides)
    averages = EigenvalueAverages(noise, operator.eigen[0])
    run = _Refitting(averages, sides, _observe(sides, start, _start_snrs(noise.atom)))
    informations = (side.information for side in sides)
    best, idle = np.inf, 0
    for estimate in run_stages(run.stages(start), operator, *informations, rescale=True, has_memory=False):
        yield (step := Step(estimate, run.state))
        best, idle = min(best, step.error), 0 if step.error < best - _WORTH_A_STEP else idle + 1
        if idle == 2:  # one idle step can be a change of the fitted prior's shape
            return
