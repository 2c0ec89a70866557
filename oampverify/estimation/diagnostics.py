"""Where the data contradict the model. Each check returns a warning, or None."""

from __future__ import annotations

import numpy as np

from oampverify.algorithms.dense import DenseOperator
from oampverify.algorithms.interface import Vector
from oampverify.estimation.components import Split
from oampverify.estimation.iteration import Side
from oampverify.estimation.mixtures import fit_mixture
from oampverify.estimation.noise import NoiseFit
from oampverify.priors import Channel, Observation

_ERRORS = 4
"""Standard errors that a measured value may lie from its prediction."""


def several_components(split: Split) -> str | None:
    if len(split.spikes) < 2:
        return None
    return (
        f"There are {len(split.spikes)} outliers above the noise, so the rank-one model is in doubt. The strongest "
        "component is estimated, and the others are kept out of the noise law. Components of like strength mix."
    )


def missing_rank(split: Split, rows: int) -> str | None:
    """Centring takes away one dimension, or two."""
    if rows - split.rank <= 2:
        return None
    return (
        f"The matrix has rank {split.rank} of a possible {rows}, so its noise is not rotationally invariant. The "
        "zero eigenvalues are left out, and θ and the predictions may be off. Look for repeated rows or columns."
    )


def uneven_noise(operator: DenseOperator, split: Split, nouns: tuple[str, str]) -> str | None:
    """Under rotation invariance a row's squared length has the variance 2·Var(λ)/M, and a column's likewise."""
    values, vectors = operator.eigen
    top = np.flatnonzero(values > split.bulk[-1])
    if values[-1] > 1e8 * split.bulk.mean():  # the lengths of the noise are lost in rounding
        return None
    scaled = vectors[:, top] * np.sqrt(values[top]), operator.matrix.T @ vectors[:, top]
    for noun, outliers, kept in zip(nouns, scaled, "ij", strict=True):
        lengths = np.einsum(f"ij,ij->{kept}", operator.matrix, operator.matrix) - (outliers**2).sum(axis=1)
        count = len(lengths)
        expected = 2 * np.pad(values[: len(values) - len(top)], (count - len(values) + len(top), 0)).var() / count
        if lengths.var() > max(3 * expected * (1 + _ERRORS / count**0.5), (lengths.mean() / 10) ** 2):
            return (
                f"The noise is uneven: the squared lengths of the {noun} vary by {lengths.std() / lengths.mean():.0%}"
                f", where the model expects {expected**0.5 / lengths.mean():.0%}. The predictions may be off, and a "
                f"few loud {noun} can pass for a signal. Rescaling them may help (--standardize does it for columns)."
            )
    return None


def wrong_spectrum(noise: NoiseFit) -> str | None:
    """Kolmogorov's distance, against its 0.1% point for independent draws."""
    bulk, levels = noise.split.bulk, np.linspace(0, 1, 1001)
    if not noise.is_given:
        return None
    distance = abs(np.searchsorted(bulk, noise.law.quantile(levels)) / len(bulk) - levels).max()
    if distance <= 1.95 / np.sqrt(len(bulk)):
        return None
    return (
        f"The noise eigenvalues do not follow {noise.law.label}: the distribution functions differ by "
        f"{distance:.2f}. Leave out the spectrum to have it estimated."
    )


def wrong_theta(noise: NoiseFit, start: tuple[Vector, Vector]) -> str | None:
    """The outlier moves with the noise, and with the lengths of the signals, which vary with their fourth moments."""
    error = np.sqrt(sum(np.mean(x**4) / len(x) for x in start)) / 2 / min(noise.atom.nu1, noise.atom.nu2)
    ratio = noise.measured_theta / noise.theta
    if abs(np.log(ratio)) <= _ERRORS * error:
        return None
    return f"The outlier implies {ratio:.3g} times the θ that was given. Leave out θ to have it estimated."


def wrong_cosine(name: str, side: Side, seen: Observation, start: Vector) -> str | None:
    measured, error = side.information @ start / len(start) / np.sqrt(seen.w), 1 / np.sqrt(seen.w * len(start))
    if not side.cosine or abs(measured - side.cosine) <= _ERRORS * error * np.sqrt(np.mean(start**4) / 3 + 1):
        return None
    return (
        f"The side information for {name} has a cosine of {measured:.2f} ± {error:.2f} with the signal, not "
        f"{side.cosine:g}. Correct the cosine, or check the order of the entries."
    )


def wrong_prior(name: str, side: Side, seen: Observation, start: Vector) -> str | None:
    """A likelihood ratio against the fitted prior. The amplitude is free, since a sample's power is not exactly 1."""
    snr, y = seen.channel.snr, side.statistic(seen, start)
    if side.prior is None or snr > 50:  # sharper peaks slip through the grid, and `leaves_law` sees them anyway
        return None

    def likelihood(channel: Channel) -> float:
        return float(channel.posterior(y).log_density.sum())

    given = max(likelihood(Channel(side.prior, snr * factor)) for factor in np.geomspace(0.5, 2, 201))
    if likelihood(Channel(fit_mixture(y, snr), snr)) - given <= _ERRORS**2:
        return None
    return f"The entries of {name} do not follow the prior that was given. Try --prior auto."


def leaves_law(side: Side, seen: Observation, iterate: Vector) -> bool:
    """∫|Fₙ − F| between the entries and their predicted law, against ∫√(F(1−F)/n), its size by chance."""
    from scipy.special import ndtr

    y, channel = np.sort(side.statistic(seen, iterate)), seen.channel
    grid = np.linspace(y[0] - 3, y[-1] + 3, 1000)
    predicted = ndtr((grid[:, None] - channel.centres) / np.sqrt(channel.spreads)) @ channel.mixture.weights
    chance = np.sqrt(abs(predicted * (1 - predicted)) / len(y)).sum()
    return bool(abs(np.searchsorted(y, grid) / len(y) - predicted).sum() > _ERRORS * chance)


def loses_outlier(estimate: Vector, start: Vector, overlap: float) -> bool:
    """A posterior mean has the same inner product with the singular vector as the signal has: √overlap."""
    products = estimate * start
    return not abs(products.mean() - np.sqrt(overlap)) <= _ERRORS * np.sqrt(np.mean(products**2) / len(products))
