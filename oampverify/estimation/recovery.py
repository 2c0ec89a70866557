"""The strongest component of a prepared matrix: OAMP under watch, and its outcome in the user's terms."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np

from oampverify.algorithms.dense import DenseOperator
from oampverify.algorithms.interface import Vector
from oampverify.estimation import diagnostics
from oampverify.estimation.iteration import Side, Step, skew, steps
from oampverify.estimation.noise import NoiseFit
from oampverify.estimation.result import Factor

_BALANCED = 1e-9
"""A skew below this is rounding."""


@dataclass(frozen=True, eq=False)
class Recovery:
    """In the operator's orientation."""

    estimates: tuple[Vector, Vector]
    factors: tuple[Factor, Factor]
    warnings: list[str | None]


def recover(
    operator: DenseOperator, noise: NoiseFit, sides: tuple[Side, Side], names: tuple[str, str], iterations: int
) -> Recovery:
    """`names` are the user's for the two sides. Call it inside `with FLOAT64`."""
    run = itertools.islice(steps(operator, noise, sides), iterations)
    taken = [start := next(run)]
    warnings = [diagnostics.wrong_theta(noise, start.iterates)]
    for check in (diagnostics.wrong_prior, diagnostics.wrong_cosine):
        warnings += map(check, names, sides, start.channels, start.iterates)
    for step in run:
        if _has_strayed(step, start, sides):
            warnings.append(
                f"The iterates left their predicted law at step {len(taken) + 1}, so the estimate of step "
                f"{len(taken)} is returned. The model does not fit these data, and the predicted cos² may be too high."
            )
            break
        taken.append(step)
    if taken[-1].error > start.error:  # the error never rises in the limit, so these steps only added noise
        del taken[1:]
    last = taken[-1]
    sign = -1 if all(side.is_sign_blind for side in sides) and skew(*last.estimates) < -_BALANCED else 1
    first, second = (_factor(taken, index, side, sign) for index, side in enumerate(sides))
    return Recovery((sign * last.estimate.u, sign * last.estimate.v), (first, second), warnings)


def _has_strayed(step: Step, start: Step, sides: tuple[Side, Side]) -> bool:
    overlaps = (seen.w for seen in start.channels)
    if any(map(diagnostics.loses_outlier, step.estimates, start.iterates, overlaps)):
        return True
    return any(map(diagnostics.leaves_law, sides, step.channels, step.iterates))


def _factor(taken: list[Step], index: int, side: Side, sign: int) -> Factor:
    channels = [step.channels[index] for step in taken]
    cos2 = (float(channels[0].w), *(float(1 - seen.mmse) for seen in channels))
    channel, observed = channels[-1].channel, side.statistic(channels[-1], taken[-1].iterates[index])
    mixture = replace(channel.mixture, means=sign * channel.mixture.means)
    return Factor(cos2, mixture, float(channel.snr), sign * observed)


def exact_pair(operator: DenseOperator, sides: tuple[Side, Side]) -> tuple[Vector, Vector]:
    """The top singular pair at unit mean square, for a matrix without noise."""
    _, u, v = operator.singular_pair()
    u, v = u * np.sqrt(len(u)), v * np.sqrt(len(v))
    agreement = sum(side.cosine * side.information @ x for side, x in zip(sides, (u, v), strict=True))
    sign = np.sign(next(lean for lean in (agreement, skew(u, v), *u) if abs(lean) > _BALANCED))
    return sign * u, sign * v
