import pickle

import pytest
import sympy

import oampverify as ov
from oampverify.formulas import PAPER
from oampverify.numerics.arithmetic import FLOAT64, arithmetic_for


@pytest.mark.parametrize("name", PAPER)
def test_the_three_arithmetics_agree(name):
    values = {
        variable: sympy.Rational(11 + 3 * k + k * k, 397) for k, variable in enumerate(PAPER[name].variables.split())
    } | ({"z": sympy.Integer(5)} if name.startswith("mp_") else {})
    values |= {"lam": sympy.Integer(1)} if name.startswith("mp_") else {}
    exact = PAPER(name, **values)
    for arithmetic, tolerance in ((FLOAT64, 1e-12), (arithmetic_for(60), 1e-55)):
        with arithmetic:
            (got,) = PAPER.evaluate(name, arithmetic, **{k: arithmetic.number(v) for k, v in values.items()})
            assert abs(got / arithmetic.number(exact) - 1) < tolerance


def test_replacing_makes_a_new_set_and_reaches_dependent_formulas():
    changed = PAPER.replace({"phi1": "2*mu"})
    assert changed("density_nu1") == 2 * PAPER("density_nu1", phi1=1) ** 2
    assert changed != PAPER
    assert PAPER["phi1"].text.startswith("(1 + delta")
    assert pickle.loads(pickle.dumps(changed)) == changed


def test_greek_letters_and_lambda_are_read():
    changed = PAPER.replace({"phi2": "δ*φ1 + θ*(1 − δ)/lambda*phi3"})
    assert changed("phi2") == PAPER("phi2")


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ({"phi4": "1"}, "valid names are: .*phi3"),
        ({"phi2": "rho1"}, "unknown symbol 'rho1'.*lam, H, mu, delta, theta"),
        ({"phi1": "phi1"}, "unknown symbol 'phi1'"),
        ({"phi1": "phi2"}, "unknown symbol 'phi2'"),
        ({"phi1": "__import__('os')"}, "Formula phi1"),
        ({"phi1": "sqrt(-1)"}, "imaginary"),
    ],
)
def test_bad_replacements_are_refused(texts, message):
    with pytest.raises(ov.InputError, match=message):
        PAPER.replace(texts)


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("1 - (mu - H)", r"1 - \left(\mu - \mathcal{H}\right)"),
        ("theta*(1 - delta)/lam*mu", r"\frac{\theta \left(1 - \delta\right)}{\lambda} \, \mu"),
        ("-mu/2/(1 + mu)", r"-\frac{\mu}{2 \left(1 + \mu\right)}"),
        ("(mu*lam)**2*3", r"{\left(\mu \lambda\right)}^{2} \cdot 3"),
        ("mu*(-lam*2)", r"\mu \left(-\lambda \cdot 2\right)"),
        ("sqrt(mu + 1e-9)", r"\sqrt{\mu + 1 \cdot 10^{-9}}"),
    ],
)
def test_latex_keeps_the_written_order_and_the_meaning(text, latex):
    assert PAPER.replace({"phi1": text}).latex("phi1") == rf"\varphi_1 = {latex}"
