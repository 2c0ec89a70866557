"""Symbolic checks: an identity is proved by reducing its residual to 0, or refuted at a rational point."""

from __future__ import annotations

import random
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy

from oampverify.display import counted
from oampverify.verification.algebra import reduces_to_zero
from oampverify.verification.evidence import INCONCLUSIVE, REFUTED, VERIFIED, Counterexample, Verdict

_FRACTIONS = {"delta", "w", "w1", "w2", "c", "P_mean", "Q_mean", "mmse", "mmse_u", "mmse_v"}
"""Symbols that lie between 0 and 1."""
_DIGITS = 130


@dataclass(frozen=True)
class Identity:
    """`got`, from the formula under test, equals `expected` for all values of their symbols.

    `shown` gives quantities that a counterexample should report in place of auxiliary symbols.
    """

    what: str
    got: Any
    expected: Any
    shown: Mapping[str, Any] = field(default_factory=dict)


def _draw(symbol: sympy.Symbol, generator: random.Random) -> sympy.Expr:
    if symbol.name in _FRACTIONS:
        return sympy.Rational(generator.choice([k for k in range(3, 98) if k != 50]), 100)
    size = sympy.Rational(generator.choice([k for k in range(11, 300) if k % 50]), 100)
    if symbol.is_positive:
        return size
    real = size * generator.choice((1, -1))
    return real if symbol.is_real else real + sympy.I * sympy.Rational(generator.randint(-199, 199) | 1, 100)


def _text(value: sympy.Expr, digits: int = 15) -> str:
    return str(value.evalf(digits, chop=1e-125)).replace("*I", "j").replace(" ", "") if value.is_finite else "undefined"


def _short(value: sympy.Expr) -> str:
    return f"{float(value):g}" if value.is_real else f"{complex(value):g}"


def find_counterexample(identity: Identity, tries: int) -> Counterexample | None:
    sides = sympy.S(identity.got), sympy.S(identity.expected)
    names = sorted(
        set().union(*(part.free_symbols for part in (*sides, *map(sympy.S, identity.shown.values())))), key=str
    )
    generator, undefined = random.Random(0), []
    for _ in range(tries):
        point = {symbol: _draw(symbol, generator) for symbol in names}
        floats = {symbol: value.evalf(_DIGITS + 40) for symbol, value in point.items()}
        got, expected = (sympy.expand(side.xreplace(floats).evalf(_DIGITS)) for side in sides)
        if not expected.is_finite:
            continue
        gap, size = abs(got - expected), max(abs(expected), 1)
        if got.is_finite and gap <= size / sympy.Integer(10) ** (_DIGITS - 20):
            continue
        digits = 15 if not got.is_finite else max(15, 5 - int(sympy.log(gap / size, 10)))
        parameters = {str(name): _short(value) for name, value in point.items() if not name.is_Dummy}
        parameters |= {name: _text(sympy.S(value).xreplace(floats)) for name, value in identity.shown.items()}
        undefined.append(Counterexample(identity.what, _text(expected, digits), _text(got, digits), parameters))
        if got.is_finite or len(undefined) == 2:  # once may be an unlucky pole
            return undefined[-1]
    return None


def judge_identities(identities: Iterable[Identity]) -> Verdict:
    """Look for a quick counterexample to any of them before the proofs, which take longer."""
    pending = []
    for identity in identities:
        if counterexample := find_counterexample(identity, tries=2):
            return Verdict(REFUTED, "the two sides differ", counterexample)
        pending.append(identity)
    for identity in pending:
        if not reduces_to_zero(sympy.S(identity.got) - identity.expected):
            if counterexample := find_counterexample(identity, tries=60):
                return Verdict(REFUTED, "the two sides differ", counterexample)
            return Verdict(INCONCLUSIVE, f"{identity.what}: equal at 60 points, but the residual does not reduce to 0")
    if not pending:
        return Verdict(INCONCLUSIVE, "the check compared nothing")
    return Verdict(VERIFIED, f"{counted(len(pending), 'residual')} reduced to 0")
