"""The false-alarm rate, the power, and outliers in unusual places."""

import numpy as np
import pytest
from scipy import stats

import oampverify as ov
from oampverify.estimation.components import split_spectrum
from oampverify.estimation.detection import repels

BETA = "beta(1.5,1.5,1,3)"


def _wishart(rows, generator):
    noise = generator.standard_normal((rows, 2 * rows))
    return np.linalg.eigvalsh(noise @ noise.T) / (2 * rows)


@pytest.mark.parametrize(
    "form",
    ["mp", BETA, "uniform(1,3)", "beta(0.5,0.5,1,3)", "beta(2,6,0.5,4)", "0.4*beta(1.5,1.5,1,2)+0.6*uniform(4,5)"],
)
def test_noise_raises_no_more_alarms_than_stated(form):
    law, generator, runs, level = ov.spectrum(form, "1/2"), np.random.default_rng(0), 150, 0.05
    spectra = (_wishart(60, generator) if form == "mp" else np.sort(law.sample(200, generator)) for _ in range(runs))
    alarms = sum(len(split_spectrum(values, 2 * len(values), level).spikes) > 0 for values in spectra)
    assert alarms <= stats.binom.ppf(0.999, runs, level)


@pytest.mark.parametrize(("form", "theta"), [("mp", 1.3), (BETA, 0.7)])
def test_the_outlier_of_a_weak_spike_is_found(form, theta):
    model, generator = ov.SpikedModel(form, theta=theta), np.random.default_rng(0)
    outlier = ov.spectral_measures(model).outliers[-1].lam
    noise = _wishart(1000, generator) if form == "mp" else np.sort(model.noise.sample(1000, generator))
    assert list(split_spectrum(np.r_[noise[1:], outlier], 2000, 0.01).spikes) == [outlier]


def test_equal_outliers_do_not_hide_each_other():
    values = np.r_[ov.spectrum(BETA).quantile(np.linspace(0.001, 0.999, 400)), 6 + np.arange(5) / 100]
    assert list(split_spectrum(values, 800, 0.01).spikes) == list(values[:-6:-1])


def test_a_spike_may_show_only_below_the_noise():
    model = ov.SpikedModel("beta(1.5,8,1,6)", 1, 0.9)
    (outlier,) = ov.spectral_measures(model).outliers
    split = split_spectrum(np.r_[outlier.lam, model.noise.quantile((np.arange(999) + 0.5) / 999)], 1000, 0.01)
    assert outlier.lam < 1
    assert list(split.spikes) == [outlier.lam]


def test_repulsion_is_told_from_independence_even_after_centring():
    generator = np.random.default_rng(0)
    independent = np.sort(ov.spectrum(BETA).sample(400, generator))
    centring = np.eye(400) - 1 / 400
    assert repels(_wishart(400, generator))
    assert not repels(independent)
    assert not repels(np.linalg.eigvalsh(centring * independent @ centring)[1:])
