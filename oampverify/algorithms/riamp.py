"""RI-AMP: AMP with the memory terms that rotationally invariant noise needs. `theory.riamp` has the notation.

The memory coefficients are those of state evolution, not averages over the current iterates. Their series in the
free cumulants alternates, and would amplify the sampling error of such averages until AMP-M left its prediction.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from oampverify.algorithms.amp import check_suits_amp, denoise_field
from oampverify.algorithms.interface import Estimate, Operator, Prediction, Vector
from oampverify.errors import InputError, PrecisionError
from oampverify.numerics.arithmetic import FLOAT64
from oampverify.priors import Observation
from oampverify.theory.model import SpikedModel
from oampverify.theory.riamp import HalfStep, RiAmpEvolution

MAX_ITERATIONS = 200


@dataclass(frozen=True)
class RiAmp:
    """With fewer steps than twice the predictions, the last estimates are held."""

    scale: float
    start: Observation
    steps: Sequence[HalfStep]
    predictions: Sequence[Prediction]
    notes: Sequence[str]
    is_sign_blind: bool = False

    def run(self, operator: Operator, side_u: Vector, side_v: Vector) -> Iterator[Estimate]:
        halves = self._half_steps(operator, side_u, side_v)
        for (v, field_v), (u, field_u) in zip(halves, halves, strict=True):
            yield (estimate := Estimate(u, v, field_u, field_v))
        yield from itertools.repeat(estimate, len(self.predictions) - len(self.steps) // 2)

    def _half_steps(self, operator: Operator, side_u: Vector, side_v: Vector) -> Iterator[tuple[Vector, Vector]]:
        """v₁, u₂, v₂, …, each with the weighted sum of fields that it denoises."""
        sides, products = (side_u, side_v), (operator.transposed_times, operator.times)
        estimates, fields = ([np.empty((len(self.steps) // 2 + 1, len(side))) for side in sides] for _ in range(2))
        with FLOAT64:
            estimates[0][0] = denoise_field(self.start, 0 * side_u, side_u)
        for k, step in enumerate(self.steps):
            source, target, t, made = k % 2, 1 - k % 2, k // 2, (k + 1) // 2
            with FLOAT64:
                memory = step.memory[target::2] @ estimates[target][:made]
                fields[target][t] = products[source](estimates[source][t]) / self.scale - memory
                combined = step.weights[source::2] @ fields[target][: t + 1]
                estimates[target][made] = denoise_field(step.seen, combined, sides[target])
            yield estimates[target][made], combined


def ri_amp(model: SpikedModel, iterations: int, combines: bool) -> RiAmp:
    """AMP-M denoises the best linear combination of all fields so far, and AMP-S the latest one."""
    name = "amp-m" if combines else "amp-s"
    check_suits_amp(model, name)
    if iterations > MAX_ITERATIONS:
        raise InputError(
            f"iterations = {iterations} is above the limit of {MAX_ITERATIONS} for {name}, whose every step looks "
            "back at all earlier ones. Ask for fewer."
        )
    with FLOAT64:
        evolution = RiAmpEvolution(model, iterations, combines)
        steps = evolution.steps[: len(evolution.steps) // 2 * 2]
        pairs = zip(steps[1::2], steps[::2], strict=True)
        predictions = [Prediction.of_posterior_means(u.seen.mmse, v.seen.mmse) for u, v in pairs]
    if not predictions:
        raise PrecisionError(f"The first step of {name} is lost in rounding: the spectrum is too narrow. Use oamp.")
    notes = [_held(name, predictions)] if len(predictions) < iterations else []
    predictions += predictions[-1:] * (iterations - len(predictions))
    return RiAmp(evolution.scale, evolution.start, steps, predictions, notes)


def _held(name: str, predictions: Sequence[Prediction]) -> str:
    note = f"{name} keeps its estimates from t = {len(predictions)} on: what a further step adds is lost in rounding."
    change = max((abs(last.mse_u - before.mse_u) for before, last in itertools.pairwise(predictions[-2:])), default=0)
    return note + f" Its last step still moved the predicted mse_u by {change:.1g}." * (change > 1e-4)
