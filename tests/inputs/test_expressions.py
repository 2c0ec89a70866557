import pytest
import sympy

from oampverify.errors import InputError
from oampverify.inputs.expressions import parse_expression

x = sympy.Symbol("x", real=True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x^2 + 1", x**2 + 1),
        ("-x^2", -(x**2)),
        ("2^3^2", 512),
        ("2.3*x − 1e-3", sympy.Rational(23, 10) * x - sympy.Rational(1, 1000)),
        ("π·x²", sympy.pi * x**2),
        ("Exp(-x) + ln(x)", sympy.exp(-x) + sympy.log(x)),
        ("abs(-x)", abs(x)),
        ("x + (sin(1)^2 + cos(1)^2 - 1)", x),
    ],
)
def test_reading(text, expected):
    assert parse_expression(text, {"x": x}) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("2x", "write products with"),
        ("y", "unknown symbol"),
        ("x.real", "not allowed"),
        ("[x]", "not allowed"),
        ("open('file')", "unknown function"),
        ("log(x, 2)", "one argument"),
        ("1/0", "divides by zero"),
        ("1/(sin(1)^2 + cos(1)^2 - 1)", "divides by zero"),
        ("9**9**9**9", "past the limit"),
        ("1e999999", "outside the limits"),
        ("exp(exp(100))", "outside the limits"),
        pytest.param("(" * 3000 + "x" + ")" * 3000, "nests brackets", id="brackets"),
        pytest.param("-" * 5000 + "x", "nests more than", id="signs"),
        pytest.param("x+" * 6000 + "x", "characters", id="length"),
        pytest.param("log(2+" * 45 + "x" + ")" * 45, "nests functions", id="functions"),
        pytest.param("pi*(1-" * 45 + "2" + ")" * 45, "a constant in it nests", id="constant"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parse_expression(text, {"x": x})
