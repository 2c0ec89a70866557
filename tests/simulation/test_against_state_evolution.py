"""The simulator against state evolution, with the bounds and false-alarm rate of `verification.statistical`."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oampverify as ov
from oampverify.formulas import PAPER
from oampverify.numerics.arithmetic import FLOAT64
from oampverify.simulation.trials import Experiment
from oampverify.verification import Average, Case
from oampverify.verification.statistical import judge_sample, judge_simulation
from proofs_checks.independent.iterates import compare_iterates
from proofs_checks.proposition1 import compare_errors
from proofs_checks.settings import UNSTABLE
from proofs_checks.theorem1 import plain_step
from tests.strategies import decimals, models

fewer = settings(max_examples=settings.default.max_examples * 2 // 3)
FUNCTIONS = {"tanh": np.tanh, "sin": np.sin, "softplus": lambda x: np.logaddexp(0, x), "atan": np.arctan}


@st.composite
def denoisers(draw):
    memory = draw(st.dictionaries(st.sampled_from([-2, -3, 1]), decimals(-0.7, 0.7), max_size=2))
    inputs = {-1: draw(decimals(0.3, 1.5)), "side": draw(decimals(0.5, 1.5)), **memory}
    return ov.Denoiser(FUNCTIONS[draw(st.sampled_from(sorted(FUNCTIONS)))], inputs)


def judged(model, check):
    return judge_simulation(check, lambda effort: Case(PAPER, model, FLOAT64, 0, effort=effort))


@fewer
@given(models(side_cosine=(0.2, 0.7)))
def test_optimal_oamp_follows_proposition_1_at_every_step(model):
    verdict = judged(model, lambda case: compare_errors(case, Experiment(model, 6000 * case.effort, 4)))
    assert verdict.status == "verified", verdict


@fewer
@given(models(side_cosine=(0.2, 0.7)), denoisers(), denoisers())
def test_any_oamp_follows_theorem_1_at_every_step(model, f, g):
    steps = [plain_step(model, f, g)] * 3
    verdict = judged(model, lambda case: compare_iterates(case, model, steps, as_printed=True))
    assert verdict.status == "verified", verdict


def against(simulation, predictions):
    return judge_sample(
        [
            Average(f"{name} at {t}", simulation.samples[:, t, k], getattr(step, name), simulation.rows)
            for t, step in enumerate(predictions)
            for k, name in enumerate(("mmse_u", "mmse_v"))
        ]
    ).status


@pytest.mark.parametrize("model", UNSTABLE, ids=lambda model: model.label)
def test_near_the_threshold_a_theta_that_is_off_by_3_percent_is_rejected(model):
    simulation = ov.simulate(model, 20_000, 24, iterations=5, jobs=1)
    verdicts = [
        against(simulation, ov.state_evolution(model.replace(theta=model.theta * percent / 100), 5).iterations)
        for percent in (97, 100, 103)
    ]
    assert verdicts == ["refuted", "verified", "refuted"]


@pytest.mark.parametrize(
    ("noise", "theta", "prior"),
    [
        ("mp", 1.5, "rademacher"),
        ("beta(1.5,1.5,1,3)", 1.2, "0.75*point(-1)+0.25*point(3)"),
        ("mp", 2, "gaussian"),
        ("beta(1.2,6,1,3)", 0.6, "rademacher"),
    ],
)
def test_the_spectral_start_follows_its_prediction(noise, theta, prior):
    model = ov.SpikedModel(noise, theta=theta, prior=prior, side_cosine=0)
    top = max(ov.spectral_measures(model).outliers, key=lambda outlier: outlier.nu1 * outlier.nu2)

    def check(case):
        simulation = ov.simulate(model, 8000 * case.effort, 12, case.seed_for("start"), iterations=3, jobs=1)
        assert simulation.iterations[0].mse_u_predicted == pytest.approx(model.prior.mmse(top.nu1 / (1 - top.nu1)))
        for step in simulation.iterations:
            for k, name in enumerate(("mse_u", "mse_v", "cos2_u", "cos2_v")):
                samples = simulation.samples[:, step.t - 1, k]
                yield Average(f"{name} at {step.t}", samples, step.quantity(name)[2], simulation.rows)

    assert judged(model, check).status == "verified"
