import pytest
from sympy import Rational

from oampverify.errors import InputError
from oampverify.inputs.forms import Term, normalised_weights, parse_sum

FORMS = {"plain": (), "two-part": ("a", "b"), "file": ("FILE",)}


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("Plain", [Term(1, "plain", ())]),
        ("two_part( max(1,2) , 1+x )", [Term(1, "two-part", ("max(1,2)", "1+x"))]),
        ("1e+1*plain + plain*1/3", [Term(10, "plain", ()), Term(Rational(1, 3), "plain", ())]),
        (
            "two-part(1,2)/2 + 3*plain/4",
            [Term(Rational(1, 2), "two-part", ("1", "2")), Term(Rational(3, 4), "plain", ())],
        ),
        ("file('a, b+c/d.txt')", [Term(1, "file", ("a, b+c/d.txt",))]),
    ],
)
def test_reading(text, terms):
    assert parse_sum(text, "law", FORMS) == terms


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "Unknown law"),
        ("plian", "Did you mean plain"),
        ("two-part(1)", r"Write two-part\(a,b\)"),
        ("two-part(1,2", "unbalanced"),
        ("two-part(1,2)-two-part(3,4)", "positive weights"),
        ("1/plain", "Unknown law"),
        ("plain/0", "divides by zero"),
        pytest.param("+".join(["plain"] * 101), "101 terms", id="many"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parse_sum(text, "law", FORMS)


def test_weights():
    assert normalised_weights([0.1, "0.3"], "law") == [Rational(1, 4), Rational(3, 4)]
    for weights, message in (([2, -1], "negative"), ([0, 0], "all zero")):
        with pytest.raises(InputError, match=message):
            normalised_weights(weights, "law")
