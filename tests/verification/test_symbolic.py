import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from oampverify.verification import Identity, symbols
from oampverify.verification.algebra import reduces_to_zero
from oampverify.verification.symbolic import judge_identities

delta, theta, H, z = symbols("delta theta H z")
root = sympy.sqrt


@pytest.mark.parametrize(
    ("got", "expected"),
    [
        ((1 - delta) / (1 + root(delta)), 1 - root(delta)),
        (1 / (z + root(z - 1) * root(z + 1)), z - root(z - 1) * root(z + 1)),
        (abs(H) ** 2 + (1 + sympy.I * H) * (1 - sympy.I * H), 1 + 2 * H**2),
        (root(theta**2 + 2 * theta + 1), theta + 1),
        ((delta ** sympy.Rational(1, 4) + 1) * (delta ** sympy.Rational(1, 4) - 1), root(delta) - 1),
        (abs(1 - delta) * sympy.sign(H) ** 2, 1 - delta),
        (sympy.sin(H) ** 2 + sympy.cos(H) ** 2, 1),
    ],
)
def test_identities_are_proved(got, expected):
    assert judge_identities([Identity("", got, expected)]).status == "verified"


@pytest.mark.parametrize(
    ("got", "expected"),
    [
        (root(z - 1) * root(z + 1), root(z**2 - 1)),
        (root(H**2), H),
        (delta, 1 - delta),
        (theta * (1 + sympy.Rational(1, 10**200)), theta),
        (theta / ((1 + delta) ** 2 - 1 - 2 * delta - delta**2), theta),
        (sympy.Max(H, -2), H),
        (sympy.sign(H) * sympy.sign(H - 1), 1),
    ],
)
def test_near_misses_are_refuted(got, expected):
    assert not reduces_to_zero(got - expected)
    verdict = judge_identities([Identity("", got, expected)])
    assert verdict.status == "refuted"
    assert verdict.counterexample.got != verdict.counterexample.expected


def test_a_counterexample_can_be_recomputed_from_its_parameters():
    counterexample = judge_identities([Identity("", theta / delta, theta * delta)]).counterexample
    at = {name: float(value) for name, value in counterexample.parameters.items()}
    assert float(counterexample.got) == pytest.approx(at["theta"] / at["delta"])
    assert float(counterexample.expected) == pytest.approx(at["theta"] * at["delta"])


def test_what_cannot_be_proved_is_not_a_pass():
    assert judge_identities([Identity("", sympy.Max(theta, 1000), 1000)]).status == "inconclusive"
    assert judge_identities([Identity("", sympy.sign(theta - 4), sympy.sign(theta - 400))]).status == "inconclusive"
    assert judge_identities([]).status == "inconclusive"


EXPRESSIONS = st.recursive(
    st.sampled_from([delta, theta, H, root(delta), root(1 + theta), sympy.Integer(2)]),
    lambda inner: st.builds(lambda a, b, k: (a + b, a - b, a * b, a / (1 + b**2))[k], inner, inner, st.integers(0, 3)),
    max_leaves=8,
)


@given(EXPRESSIONS, EXPRESSIONS)
def test_the_prover_decides_algebraic_identities(a, b):
    residual = (a + b) * (a - b) - a**2 + b**2
    assert reduces_to_zero(residual)
    assert not reduces_to_zero(residual + (1 + a**2) / 10**30)
