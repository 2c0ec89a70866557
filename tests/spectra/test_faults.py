"""Kinds of fault that transforms are prone to, each against a value worked out by hand."""

import math

import mpmath
import numpy as np
import pytest

import oampverify as ov

SEMICIRCLE = ov.Beta(1.5, 1.5, 1, 3)


def agrees(value, truth, digits):
    """`truth` is a function, so that it is evaluated at the raised precision."""
    with mpmath.workdps(digits + 60):
        return abs(value / truth() - 1) < mpmath.mpf(10) ** -digits


@pytest.mark.parametrize("digits", [None, 20])
@pytest.mark.parametrize(("z", "expected"), [("3.25", 1), ("0.75", -1), ("-0.125", -0.5), ("4.125", 0.5)])
def test_branch_at_a_real_point_outside_the_support(z, expected, digits):
    assert complex(SEMICIRCLE.stieltjes(z, digits)) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("digits", [None, 20])
def test_branch_of_marchenko_pastur_on_both_sides(digits):
    values = ov.MarchenkoPastur("1/4").stieltjes(["0", "1/4", "9/4", "5/2"], digits)
    np.testing.assert_allclose(values.astype(complex), [-4 / 3, -4, 4 / 3, 0.8], rtol=1e-14)


@pytest.mark.parametrize("digits", [None, 20])
def test_sign_and_factor_of_the_hilbert_transform(digits):
    values = SEMICIRCLE.hilbert([2.5, 1.5, 3.25], digits).astype(float)
    np.testing.assert_allclose(values, np.array([1, -1, 1]) / math.pi, rtol=1e-14)
    assert complex(SEMICIRCLE.stieltjes(2, digits)) == pytest.approx(2j, abs=1e-14)


@pytest.mark.parametrize("digits", [None, 20])
def test_c_transform(digits):
    values = SEMICIRCLE.c_transform([3.25, 2, 0], "1/4", digits).astype(complex)
    np.testing.assert_allclose(values, [3.25 / 4 + 0.75, -2 + 1.5j, 0.75 * (2 * 3**0.5 - 4)], rtol=1e-14)


def test_a_decimal_parameter_does_not_cap_the_digits():
    """At the upper edge S = (p + q − 1)/((q − 1)·width)."""
    assert agrees(ov.Beta(2.3, 1.7, 0.1, 2.1).stieltjes(2.1, 50), lambda: mpmath.mpf(15) / 7, 50)


@pytest.mark.parametrize("form", ["beta(0.5,0.5,1,3)", "density(1/sqrt((x-1)*(3-x)),1,3)"])
def test_arcsine_law(form):
    spectrum = ov.spectrum(form)
    assert agrees(spectrum.stieltjes("1+1e-40", 30), lambda: 1j / mpmath.sqrt(2 * mpmath.mpf("1e-40")), 30)
    assert str(spectrum.hilbert(1.5, 10)) == "0.0"
    assert list(spectrum.stieltjes([1, 3]).real) == [-math.inf, math.inf]


def kinked(x):
    return (x - 2) * mpmath.log((x - 2) ** 2 / ((x - 1) * (3 - x))) + 1j * mpmath.pi * abs(x - 2)


@pytest.mark.parametrize("density", ["abs(x-2)", "sqrt(x^2-4*x+4)", "max(x-2,2-x)", lambda x: abs(x - 2)])
def test_kink_inside_the_support(density):
    spectrum = ov.Density(density, 1, 3)
    assert agrees(spectrum.stieltjes(2.5, 30), lambda: kinked(mpmath.mpf(2.5)), 30)
    assert spectrum.stieltjes(2) == pytest.approx(0, abs=1e-14)
    with pytest.raises(ov.PrecisionError, match="not smooth"):
        spectrum.stieltjes_derivative(2)


def test_a_jump_beside_a_round_number_is_not_moved_onto_it():
    value = ov.Density("2+sign(x-2-1e-40)", 1, 3).stieltjes(4, 50)

    def truth():
        gap = mpmath.mpf("1e-40")
        return (mpmath.log(3 / (2 - gap)) + 3 * mpmath.log(2 - gap)) / (4 - 2 * gap)

    assert agrees(value, truth, 50)


def test_a_kink_found_numerically_is_the_constant_that_was_typed():
    assert ov.Density("2+sign(x^2-2)", 1, 3).stieltjes("sqrt(2)", 20).real == -math.inf


def test_a_jump_very_close_to_an_end_is_seen():
    value = ov.Density("2+sign(x-1e-22)", 0, 1).stieltjes(-1e-6, 20)

    def truth():
        z, gap = mpmath.mpf("1e-6"), mpmath.mpf("1e-22")
        return -(mpmath.log(1 + gap / z) + 3 * mpmath.log((1 + z) / (z + gap))) / (3 - 2 * gap)

    assert agrees(value, truth, 20)


def test_a_very_narrow_peak_counts_in_the_moments():
    mean = ov.Density("1+1e20*exp(-1e40*(x-1.7)^2)", 1, 3).moment(1)
    assert mean == pytest.approx((4 + 1.7 * math.pi**0.5) / (2 + math.pi**0.5), rel=1e-13)


@pytest.mark.parametrize(
    ("expression", "z", "truth"),
    [
        ("sqrt(x)+x", 0, lambda: -mpmath.mpf(18) / 7),
        ("1+sqrt(x)", -1, lambda: -(mpmath.log(2) + 2 - mpmath.pi / 2) * 3 / 5),
        ("-log(x)", -1, lambda: -(mpmath.pi**2) / 12),
        ("-log(1-x)", 2, lambda: mpmath.pi**2 / 12),
        ("1+x^-0.9", -1, lambda: -(mpmath.log(2) + mpmath.lerchphi(-1, 1, mpmath.mpf("0.1"))) / 11),
        (
            "1+sqrt(abs(x-1/2))*(2+sign(x-1/2))",
            0.5,
            lambda: (1j * mpmath.pi - 8 ** mpmath.mpf(0.5)) / (1 + 8 ** mpmath.mpf(0.5) / 3),
        ),
    ],
)
def test_ends_that_are_not_a_pure_power(expression, z, truth):
    assert agrees(ov.Density(expression, 0, 1).stieltjes(z, 20), truth, 20)


def test_a_density_beyond_the_range_of_float64():
    assert ov.Density("exp(-1000*x)", 1, 3).moment(1) == pytest.approx(1.001, rel=1e-13)
    assert ov.Density("1e900*x", 1, 3).stieltjes(5) == pytest.approx((5 * math.log(2) - 2) / 4, rel=1e-13)


def test_an_exponent_close_to_minus_one():
    assert ov.Beta(1e-4, 1e4, 1, 3).moment(1) == pytest.approx(1 + 2e-4 / (1e4 + 1e-4), rel=1e-12)


@pytest.mark.parametrize("digits", [None, 20])
def test_slope_at_a_smooth_junction(digits):
    """This is the density x/4 on [1, 3], with S = (z·log((z − 1)/(z − 3)) − 2)/4."""
    slope = ov.spectrum("3*density(x,1,2)+5*density(x,2,3)").stieltjes_derivative(2, digits)
    assert complex(slope) == pytest.approx(1 + 1j * math.pi / 4, rel=1e-13)


def test_the_largest_floats():
    assert SEMICIRCLE.stieltjes(1e308 + 1e308j) * 1e308 == pytest.approx(0.5 - 0.5j, rel=1e-13)


@pytest.mark.parametrize("digits", [None, 5])
@pytest.mark.parametrize("shape", [(), (0,), (2, 3)])
def test_results_have_the_shape_of_the_points(shape, digits):
    for method in (SEMICIRCLE.stieltjes, SEMICIRCLE.stieltjes_derivative, SEMICIRCLE.hilbert, SEMICIRCLE.density):
        assert np.shape(method(np.full(shape, 2.5), digits)) == shape
