"""Bayes AMP for i.i.d. Gaussian noise (Montanari and Venkataramanan), and the denoiser it shares with RI-AMP."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from scipy.linalg import blas

from oampverify.algorithms.interface import Estimate, Operator, Prediction, Vector
from oampverify.errors import InputError
from oampverify.inputs.numbers import show
from oampverify.numerics.arithmetic import FLOAT64
from oampverify.priors import Observation
from oampverify.priors.base import MAX_SNR
from oampverify.priors.channel import Channel
from oampverify.theory.baselines import amp_evolution, observe
from oampverify.theory.model import SpikedModel


def check_suits_amp(model: SpikedModel, name: str) -> None:
    if model.is_uninformed:
        raise InputError(
            f"With side cosine 0 and priors of mean zero, {name} starts at 0 and stays there. Give a positive side "
            "cosine, or use oamp or pca, which start from a singular pair."
        )
    if float(model.theta**2 / model.delta) > MAX_SNR * model.noise.moment(1):
        raise InputError(
            f"theta = {show(model.theta)} gives {name} a signal-to-noise ratio above the limit of {MAX_SNR:g}, where "
            "the noise is lost in rounding. Use a smaller theta."
        )


def denoise_field(seen: Observation, field: Vector, side: Vector) -> Vector:
    """The posterior mean given field = snr·signal + √snr·noise and the side information.

    The snr is read from the field's mean square, snr² + snr. In the limit that is the predicted one. At finite
    size the predicted one lets an error in scale grow with every step, if the prior is unbounded.
    """
    size = blas.dnrm2(field) / math.sqrt(len(field))
    snr = size * (size / (math.hypot(0.5, size) + 0.5))
    channel = Channel(seen.channel.mixture, snr + seen.side_snr)
    evidence = field + math.sqrt(seen.side_snr * (1 + seen.side_snr)) * side
    return channel.posterior(evidence / (channel.root or 1)).mean


@dataclass(frozen=True)
class GaussianAmp:
    """`power` is N times the variance of an entry of the noise."""

    delta: float
    theta: float
    power: float
    start: Observation
    channels: Sequence[tuple[Observation, ...]]
    predictions: Sequence[Prediction]
    notes: Sequence[str]
    is_sign_blind: bool = False

    def run(self, operator: Operator, side_u: Vector, side_v: Vector) -> Iterator[Estimate]:
        gain, strength = self.theta / math.sqrt(self.delta) / self.power, self.theta**2 / self.power
        with FLOAT64:
            u, v, mmse_u = denoise_field(self.start, 0 * side_u, side_u), 0 * side_v, 0.0
        for seen_u, seen_v in self.channels:
            with FLOAT64:
                field_v = gain * operator.transposed_times(u) - strength * mmse_u * v
                v = denoise_field(seen_v, field_v, side_v)
                field_u = gain * operator.times(v) - strength / self.delta * seen_v.mmse * u
                u, mmse_u = denoise_field(seen_u, field_u, side_u), seen_u.mmse
            yield Estimate(u, v, field_u, field_v)


def gaussian_amp(model: SpikedModel, iterations: int) -> GaussianAmp:
    """Any other noise is taken for Gaussian noise of the same power."""
    check_suits_amp(model, "amp")
    power, notes = 1.0, []
    if not model.has_gaussian_noise:
        power = model.noise.moment(1)
        notes.append(
            f"The prediction does not apply: amp assumes i.i.d. Gaussian noise, not {model.noise.label}. The "
            "predicted values are those for Gaussian noise of the same power. Use amp-s or amp-m for this noise."
        )
    with FLOAT64:
        channels = list(itertools.islice(amp_evolution(model, power), iterations))
        predictions = [Prediction.of_posterior_means(u.mmse, v.mmse) for u, v in channels]
        start = observe(model, model.prior, 0.0, FLOAT64)
    return GaussianAmp(float(model.delta), float(model.theta), power, start, channels, predictions, notes)
