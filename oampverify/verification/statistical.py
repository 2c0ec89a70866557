"""Simulation checks: means over independent trials, against bounds from their standard errors.

The bound on |mean − prediction| is t·s/√n + FINITE_SIZE·(s² + unit²/M)/unit, for n trials of size M with
standard deviation s. The Student quantile t shares `FALSE_ALARM` among all the comparisons of a check. The
second term allows for bias: a smooth function of averages over M entries is biased by about its own variance.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from oampverify.display import counted
from oampverify.verification.case import Case
from oampverify.verification.evidence import INCONCLUSIVE, REFUTED, VERIFIED, Counterexample, Mean, Verdict

FALSE_ALARM = 1e-3
FINITE_SIZE = 5.0
RESOLUTION = 0.2
"""A bound wider than this share of the unit is too noisy to tell anything."""
RETRY_EFFORT = 3


@dataclass(frozen=True)
class Average:
    """One value from each trial with `rows` rows, and its predicted limit. `unit` is its natural size."""

    what: str
    samples: Any
    predicted: float
    rows: int
    unit: float = 1.0

    @property
    def gap(self) -> float:
        return abs(float(np.mean(self.samples)) - self.predicted)

    def bound(self, level: float) -> float:
        bias = FINITE_SIZE * (float(np.var(self.samples, ddof=1)) / self.unit + self.unit / self.rows)
        return _quantile(self.samples, level / 2) * _standard_error(self.samples) + bias

    def record(self, level: float) -> Mean:
        values = np.mean(self.samples) - self.predicted, _standard_error(self.samples), self.bound(level)
        return Mean(self.what, *(float(value / self.unit) for value in values))

    def status(self, level: float) -> str:
        bound = self.bound(level)
        if not math.isfinite(self.gap + bound):
            return INCONCLUSIVE
        return REFUTED if self.gap > bound else VERIFIED if bound <= RESOLUTION * self.unit else INCONCLUSIVE

    def counterexample(self) -> Counterexample:
        return Counterexample(self.what, _estimate(self.samples), f"{self.predicted:.6g}", {"rows": str(self.rows)})


@dataclass(frozen=True)
class Excess:
    """One value from each trial, whose mean is claimed to be positive."""

    what: str
    samples: Any

    @property
    def gap(self) -> float:
        return abs(float(np.mean(self.samples)))

    def status(self, level: float) -> str:
        if not self.gap > _quantile(self.samples, level) * _standard_error(self.samples):
            return INCONCLUSIVE
        return VERIFIED if np.mean(self.samples) > 0 else REFUTED

    def counterexample(self) -> Counterexample:
        return Counterexample(self.what, "a positive mean", _estimate(self.samples))


def _standard_error(samples: Any) -> float:
    return float(np.std(samples, ddof=1)) / math.sqrt(len(samples))


def _quantile(samples: Any, tail: float) -> float:
    from scipy.special import stdtrit

    return float(-stdtrit(len(samples) - 1, tail))


def _estimate(samples: Any) -> str:
    return f"{np.mean(samples):.6g} ± {_standard_error(samples):.2g} (simulated)"


def judge_sample(items: Sequence[Average | Excess]) -> Verdict:
    """The verdict of one batch of trials."""
    if not items:
        return Verdict(INCONCLUSIVE, "the check compared nothing")
    level = FALSE_ALARM / len(items)
    means = tuple(item.record(level) for item in items if isinstance(item, Average))
    return replace(_verdict(items, [item.status(level) for item in items]), means=means)


def _verdict(items: Sequence[Average | Excess], statuses: list[str]) -> Verdict:
    if REFUTED in statuses:
        return Verdict(REFUTED, "outside the bound", items[statuses.index(REFUTED)].counterexample())
    if INCONCLUSIVE in statuses:
        return Verdict(INCONCLUSIVE, f"too noisy to tell: {items[statuses.index(INCONCLUSIVE)].counterexample()}")
    averages, parts, deviations = [item for item in items if isinstance(item, Average)], [], None
    if averages:
        # A rare event can leave every trial with the same value; one entry in M is then the resolution.
        errors = [max(_standard_error(item.samples), item.unit / item.rows) for item in averages]
        deviations = max(item.gap / error for item, error in zip(averages, errors, strict=True))
        parts.append(
            f"{len(averages)} means over {len(averages[0].samples)} trials of {averages[0].rows} rows lie within "
            f"{deviations:.1f} standard errors of their limits; the largest standard error is {max(errors):.2g}"
        )
    if excesses := [item for item in items if isinstance(item, Excess)]:
        margin = min(item.gap / (_standard_error(item.samples) or math.ulp(item.gap)) for item in excesses)
        parts.append(f"{counted(len(excesses), 'ordering')}, each by {margin:.3g} standard errors or more")
    return Verdict(VERIFIED, "; ".join(parts), deviations=deviations)


def judge_simulation(check: Callable[[Case], Iterable[Average | Excess]], case_with: Callable[[int], Case]) -> Verdict:
    """A check that does not pass is repeated with fresh, larger matrices: the claims are about a limit.

    It refutes only if the second run fails too, by at least half as much.
    """
    runs = []
    for effort in (1, RETRY_EFFORT):
        case = case_with(effort)
        with case.arithmetic:
            runs.append(list(check(case)))
            verdict = judge_sample(runs[-1])
        if verdict.status == VERIFIED:
            return (
                verdict
                if effort == 1
                else replace(verdict, detail=f"{verdict.detail} (after a smaller run did not pass)")
            )
    if verdict.counterexample is not None:
        first, second = ({item.what: item.gap for item in run}[verdict.counterexample.what] for run in runs)
        if second < first / 2:
            return Verdict(INCONCLUSIVE, f"a gap remains but shrinks with the size: {verdict.counterexample}")
    return verdict
