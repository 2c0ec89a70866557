"""What PCA and Bayes AMP for Gaussian noise reach in the limit. Call everything inside `with arithmetic`."""

from __future__ import annotations

from collections.abc import Iterator

from oampverify.numerics.arithmetic import Arithmetic, Number
from oampverify.priors import Observation, Prior
from oampverify.priors.base import MAX_SNR
from oampverify.theory.limit import Limit
from oampverify.theory.model import SpikedModel


def pca_overlaps(limit: Limit) -> tuple[Number, Number]:
    """cos² of the top singular vectors with u and v: the masses of the outlier above the support, or 0."""
    if limit.atoms and (top := limit.atoms[-1]).root.anchor == limit.layout.breaks[-1]:
        return min(top.nu1, 1), min(top.nu2, 1)
    return 0 * limit.theta, 0 * limit.theta


def observe(model: SpikedModel, prior: Prior, snr: Number, arithmetic: Arithmetic) -> Observation:
    """A Gaussian channel of this SNR, seen together with the model's side information."""
    return Observation(
        prior.mixture(arithmetic), min(snr, arithmetic.number(MAX_SNR)), arithmetic.number(model.side_snr)
    )


def explained(seen: Observation) -> Number:
    """1 − mmse, which is both the posterior mean's power and its overlap with the signal."""
    return max(1 - seen.mmse, 0 * seen.snr)


def amp_evolution(model: SpikedModel, arithmetic: Arithmetic, power: Number = 1) -> Iterator[tuple[Observation, ...]]:
    """The channels of u and v after each iteration of Bayes AMP, for Gaussian entries of variance power/N.

    v is updated first: snr_v = θ²(1 − mmse_u), and then snr_u = θ²(1 − mmse_v)/δ.
    """
    delta, strength = arithmetic.number(model.delta), arithmetic.number(model.theta) ** 2 / power
    u = observe(model, model.prior, 0 * delta, arithmetic)
    while True:
        v = observe(model, model.prior_v, strength * explained(u), arithmetic)
        u = observe(model, model.prior, strength / delta * explained(v), arithmetic)
        yield u, v
