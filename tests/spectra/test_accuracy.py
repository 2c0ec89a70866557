"""Every spectrum of the table against the contour oracle, and against closed forms where they exist."""

import mpmath
import numpy as np
import pytest
from gmpy2 import mpc
from scipy import special, stats

import oampverify as ov
from tests.spectra import contour
from tests.spectra.cases import CASES, SLOW_CASES
from tests.spectra.contour import constant, printed


def each(cases):
    return pytest.mark.parametrize("case", cases, ids=lambda case: case.name)


def hard_points(case):
    """(x, y, whether the point is away from the edges)."""
    a, b = case.terms[0].branches[0][:2]
    width, top = f"({b}-({a}))", case.terms[-1].upper
    near = [(f"{edge}{sign}{width}*1e-12", "0", False) for edge in (a, b) for sign in "+-"]
    inside = [(f"{a}+0.31*{width}", "0"), (f"{a}+0.77*{width}", f"-1e-25*{width}")]
    outside = [(f"{b}+0.6*{width}", "0"), (f"-({top})", "0"), (f"6e7*({top})", f"-8e7*({top})")]
    return near + [(x, y, True) for x, y in inside + outside]


@each(CASES + SLOW_CASES)
def test_transform_and_slope_at_hard_points(case):
    points = hard_points(case)
    texts = [f"{x}+({y})*j" for x, y, _ in points]
    methods = case.spectrum.stieltjes, case.spectrum.stieltjes_derivative
    results = zip(*(method(texts, 50) for method in methods), strict=True)
    for (x, y, is_away), values in zip(points, results, strict=True):
        with contour.precision():
            z = mpc(constant(x), constant(y))
            for method, value, truth in zip(methods, values, contour.transforms(case, z), strict=True):
                assert abs(printed(value) / truth - 1) < 1e-49, (x, y)
                assert value.error < 1e-50 * abs(value)
                if is_away:
                    assert abs(method(complex(z)) / truth - 1) < 1e-13, (x, y)


@each(CASES)
def test_moments_and_gauss_rule(case):
    nodes, weights = case.spectrum.gauss_rule(6)
    assert (np.diff(nodes) > 0).all()
    assert (weights > 0).all()
    moment = case.spectrum.moment(3, 20)
    with contour.precision():
        third, eleventh = (contour.moment(case, k) for k in (3, 11))
        assert abs(printed(moment) / third - 1) < 1e-19
        assert abs(case.spectrum.moment(3) / third - 1) < 1e-13
        assert abs(weights @ nodes**11 / eleventh - 1) < 11e-13


@pytest.mark.parametrize(
    ("p", "q", "digits"),
    [("2.3", "1.7", 200), ("0.5", "2", 200), ("0.01", "0.01", 50), ("2000", "2.3", 50), ("1", "1.000000001", 50)],
)
def test_beta_is_a_hypergeometric_function(p, q, digits):
    points = [("1.7", "-1e-25"), ("3.000000000001", "0"), ("1.000000000001", "-1e-25"), ("-2", "0"), ("1e8", "0")]
    values = ov.Beta(p, q, 1, 3).stieltjes([f"{x}+{y}j" for x, y in points], digits)
    with mpmath.workdps(digits + 30):
        shapes = mpmath.mpf(p), mpmath.mpf(q)
        for point, value in zip(points, values, strict=True):
            z = mpmath.mpc(*point)
            truth = mpmath.hyp2f1(1, shapes[0], sum(shapes), 2 / (z - 1)) / (z - 1)
            assert abs(value / truth - 1) < mpmath.mpf(10) ** -digits


def test_an_expression_gives_200_digits():
    value = ov.spectrum("density(exp(-x),1,3)").stieltjes("1.7", 200)
    with mpmath.workdps(230):
        x = mpmath.mpf("1.7")
        principal = mpmath.ei(x - 1) - mpmath.ei(x - 3)
        truth = mpmath.exp(-x) * mpmath.mpc(principal, mpmath.pi) / (mpmath.exp(-1) - mpmath.exp(-3))
        assert abs(value / truth - 1) < mpmath.mpf(10) ** -200


@pytest.mark.parametrize(("p", "q", "size"), [(2.3, 1.7, 150), (0.01, 0.5, 10), (300, 300, 30)])
def test_gauss_rule_of_beta_is_gauss_jacobi(p, q, size):
    nodes, weights = ov.Beta(p, q, 1, 3).gauss_rule(size)
    expected, masses = special.roots_jacobi(size, q - 1, p - 1)
    np.testing.assert_allclose(nodes, 2 + expected, rtol=1e-13)
    np.testing.assert_allclose(weights, masses / masses.sum(), atol=1e-13 * size)


def test_gauss_rule_of_the_semicircle_to_50_digits():
    nodes, weights = ov.Beta(1.5, 1.5, 1, 3).gauss_rule(4, 50)
    with mpmath.workdps(70):
        for k, (node, weight) in enumerate(zip(nodes, weights, strict=True), 1):
            angle = k * mpmath.pi / 5
            assert abs(node - 2 + mpmath.cos(angle)) < 1e-50
            assert abs(weight - 2 * mpmath.sin(angle) ** 2 / 5) < 1e-50


@pytest.mark.parametrize(
    ("form", "distribution"),
    [
        ("beta(2.3,0.3,1,3)", stats.beta(2.3, 0.3, 1, 2).cdf),
        ("beta(2000,2000,1,3)", stats.beta(2000, 2000, 1, 2).cdf),
        ("0.4*uniform(1,2)+0.6*uniform(4,5)", lambda x: np.interp(x, [1, 2, 4, 5], [0, 0.4, 0.4, 1])),
        ("density(abs(x-2),1,3)", lambda x: (1 + (x - 2) * abs(x - 2)) / 2),
    ],
)
def test_quantiles_and_samples_follow_the_law(form, distribution):
    spectrum, levels = ov.spectrum(form), np.linspace(0.001, 0.999, 500)
    np.testing.assert_allclose(distribution(spectrum.quantile(levels)), levels, atol=1e-5)
    sample = spectrum.sample(20_000, seed=0)
    assert stats.kstest(sample, distribution).pvalue > 1e-6
    assert (sample == spectrum.sample(20_000, seed=0)).all()
