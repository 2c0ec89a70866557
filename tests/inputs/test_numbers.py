from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from oampverify.errors import InputError
from oampverify.inputs.numbers import exact, exact_complex, show, whole_number


@pytest.mark.parametrize(
    "value", [2.3, "2.3", " 23/10 ", "230e-2", Fraction(23, 10), Decimal("2.3"), np.float32(2.3), np.float64(2.3)]
)
def test_decimals_are_exact(value):
    assert exact(value, "p") == sympy.Rational(23, 10)


def test_constants_stay_exact():
    assert exact("sqrt(2)", "p") == sympy.sqrt(2)
    assert exact("sin(1)^2 + cos(1)^2", "p") == 1
    assert exact("1 + exp(-1000)", "p") != 1
    assert exact(mpmath.mpf(0.1), "p") == Fraction(0.1)


@pytest.mark.parametrize("value", ["2+1e-20j", "2 + 1e-20i", "2+I/10^20", 2 + 1e-20j])
def test_complex_numbers(value):
    assert exact_complex(value, "z") == (2, sympy.Rational(1, 10**20))


@pytest.mark.parametrize("value", [float("nan"), "-inf", True, None, [1], "two", 1j, "sqrt(-1)", "asin(2)", mpmath.pi])
def test_refusals_name_the_quantity(value):
    with pytest.raises(InputError, match="theta"):
        exact(value, "theta")


@given(st.fractions() | st.floats(allow_nan=False, allow_infinity=False))
def test_show_reads_back(value):
    assert exact(show(exact(value, "p")), "p") == Fraction(str(value))


def test_whole_numbers():
    assert whole_number("1e3", "n", 1, 1000) == 1000
    for value in (2.5, 0, 1001):
        with pytest.raises(InputError, match="whole number from 1 to 1000"):
            whole_number(value, "n", 1, 1000)
