"""Empirical Bayes against the true prior."""

import numpy as np
import pytest

import oampverify as ov
from oampverify.estimation.mixtures import SHAPES, describe, fit_mixture
from oampverify.numerics.arithmetic import FLOAT64
from oampverify.priors import Channel

PRIORS = [
    "gaussian",
    "rademacher",
    "sparse-gaussian(0.05)",
    "sparse-rademacher(0.2)",
    "bernoulli(0.1)",
    "normal(1,0.5)",
    "0.7*point(0)+0.3*normal(-1,0.5)",
    "point(-3)+point(-1)+point(1)+point(3)",
]


def _observed(form, snr, size=4000):
    generator = np.random.default_rng(0)
    x = ov.prior(form).sample(size, generator)
    return x, np.sqrt(snr) * x / np.sqrt(np.mean(x**2)) + generator.standard_normal(size)


@pytest.mark.parametrize("snr", [1, 8])
@pytest.mark.parametrize("form", PRIORS)
def test_the_fitted_denoiser_is_nearly_the_true_one(form, snr):
    """The criterion may leave out a parameter worth log(n)/n, and no shape here needs more than five."""
    _, y = _observed(form, snr)
    with FLOAT64:
        fitted = Channel(fit_mixture(y, snr), snr).posterior(y).mean
    assert np.mean((fitted - ov.prior(form).posterior_mean(y, snr)) ** 2) < 5 * np.log(len(y)) / len(y)


@pytest.mark.parametrize("form", PRIORS)
def test_the_fit_has_unit_power_mirrors_and_reads_back(form):
    _, y = _observed(form, 4)
    with FLOAT64:
        fitted, mirrored = fit_mixture(y, 4), fit_mixture(-y, 4)
        means = Channel(fitted, 4).posterior(y).mean
        np.testing.assert_allclose(Channel(mirrored, 4).posterior(-y).mean, -means, atol=1e-8)
    assert fitted.weights @ (fitted.means**2 + fitted.variances) == pytest.approx(1)
    np.testing.assert_allclose(ov.prior(describe(fitted)).posterior_mean(y, 4), means, atol=0.02)


def test_parameters_are_counted_after_the_two_normalisations():
    gaussian, two_points, two_bells, sparse, *_, five_bells = (shape.parameters for shape in SHAPES)
    assert (gaussian, two_points, two_bells, sparse, five_bells) == (0, 0, 1, 1, 13)
