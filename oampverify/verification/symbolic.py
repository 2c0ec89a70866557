"""Symbolic checks: an identity is proved by reducing its residual to 0, or refuted at a rational point."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import mpmath
import sympy

from oampverify.display import counted
from oampverify.verification.algebra import reduces_to_zero
from oampverify.verification.evidence import INCONCLUSIVE, REFUTED, VERIFIED, Counterexample, Verdict

_FRACTIONS = {"delta", "w", "w1", "w2", "c", "P_mean", "Q_mean", "mmse", "mmse_u", "mmse_v"}
"""Symbols that lie between 0 and 1."""
_BOUNDARIES = ({"delta": 1, "q": 0}, {"mu": 0})
"""Ends of the domain, which algebra alone does not see: δ = 1 (√δ is also written 1/(1+q)), and off the support."""
_FUNCTIONS = {"Abs": abs, "Min": min, "Max": max, "Pow": mpmath.power, "RealPower": mpmath.power}
_HUGE = mpmath.mpf(10) ** 10_000
_THOROUGH = 60


@dataclass(frozen=True)
class Identity:
    """`got`, from the formula under test, equals `expected` for all values of their symbols.

    `shown` gives quantities that a counterexample should report in place of auxiliary symbols.
    """

    what: str
    got: Any
    expected: Any
    shown: Mapping[str, Any] = field(default_factory=dict)


class _Point(dict[sympy.Symbol, sympy.Expr]):
    """A value for each symbol, drawn when first needed. It depends on the name, not on the order of asking."""

    def __init__(self, number: int, pinned: Mapping[str, int]) -> None:
        self.number, self.pinned = number, pinned

    def __missing__(self, symbol: sympy.Symbol) -> sympy.Expr:
        twins = sum(other.name == symbol.name for other in self)
        generator = random.Random(f"{self.number} {symbol.name} {twins}")
        top = 98 if symbol.name in _FRACTIONS else 300
        value = sympy.Rational(generator.choice([k for k in range(3, top) if k % 25]), 100)
        if not symbol.is_nonnegative and symbol.name not in _FRACTIONS:
            value *= -1 if symbol.is_negative else generator.choice((1, -1))
        if not symbol.is_real:
            value += sympy.I * sympy.Rational(generator.randint(-199, 199) | 1, 100)
        self[symbol] = sympy.S(self.pinned.get(symbol.name, value))
        return self[symbol]


def _evaluator(point: _Point) -> Callable[[sympy.Expr], Any]:
    """Evaluates at mpmath's precision, each shared subexpression once. Roots take their principal value."""

    @cache
    def value(node: sympy.Expr) -> Any:
        if node.is_Symbol:
            return value(point[node])
        if node.is_Atom:
            if not node.is_finite:
                raise ZeroDivisionError
            return mpmath.mpf(node.p) / node.q if node.is_Rational else node._to_mpmath(mpmath.mp.prec)
        arguments = [value(argument) for argument in node.args]
        if node.is_Add or node.is_Mul:
            return mpmath.fsum(arguments) if node.is_Add else mpmath.fprod(arguments)
        if abs(arguments[-1]) > _HUGE:
            raise OverflowError
        name = node.func.__name__
        return (_FUNCTIONS.get(name) or getattr(mpmath, name))(*arguments)

    return value


def _sides(identity: Identity, point: _Point, digits: int) -> tuple[Any, Any, Any]:
    """got, expected and their relative gap. A side that has no value there is NaN."""
    with mpmath.workdps(digits):
        value, sides = _evaluator(point), []
        for side in (identity.got, identity.expected):
            try:
                sides.append(value(sympy.S(side)))
            except (ArithmeticError, TypeError):  # TypeError: min or max of complex numbers
                sides.append(mpmath.nan)
        got, expected = sides
        return got, expected, abs(got - expected) / max(abs(expected), 1)


def _text(value: Any, digits: int = 12) -> str:
    if not mpmath.isfinite(value):
        return "undefined"
    with mpmath.workdps(digits + 5):
        return str(mpmath.nstr(mpmath.chop(value, 1e-3 * mpmath.eps), digits)).replace(" ", "").strip("()")


def find_counterexample(identity: Identity, tries: int, digits: int = 50) -> Counterexample | None:
    """A gap counts only if it stays the same when the precision is doubled."""
    undefined = 0
    for number, pinned in enumerate([*[{}] * tries, *_BOUNDARIES]):
        point = _Point(number, pinned)
        got, expected, rough = _sides(identity, point, digits)
        if pinned and not mpmath.isfinite(got):  # a removable 0/0 there is no fault
            continue
        if not mpmath.isfinite(expected) or rough < mpmath.mpf(10) ** (10 - digits):
            continue
        got, expected, gap = _sides(identity, point, 2 * digits)
        undefined += not mpmath.isfinite(got)
        if undefined == 2 or abs(gap - rough) < gap / 1000:  # undefined once may be an unlucky pole
            with mpmath.workdps(30):
                value = _evaluator(point)
                shown = {name: _text(value(sympy.S(quantity))) for name, quantity in identity.shown.items()}
                named = {str(symbol): _text(value(symbol)) for symbol in list(point) if not symbol.is_Dummy}
            places = max(12, 5 - int(mpmath.log10(gap))) if mpmath.isfinite(gap) else 12
            return Counterexample(
                identity.what, _text(expected, places), _text(got, places), dict(sorted((named | shown).items()))
            )
    return None


def is_proved(identity: Identity) -> bool:
    """A second attempt tells sympy which symbols lie below 1, which can settle a root's branch."""
    residual = sympy.S(identity.got) - identity.expected
    if reduces_to_zero(residual):
        return True
    fractions = (symbol for symbol in residual.free_symbols if symbol.name in _FRACTIONS)
    ranged = residual.xreplace({symbol: 1 / (1 + sympy.Dummy(positive=True)) for symbol in fractions})
    return ranged != residual and reduces_to_zero(ranged)


def judge_identities(identities: Iterable[Identity]) -> Verdict:
    """Look for a quick counterexample to any of them before the proofs, which take longer."""
    pending = []
    for identity in identities:
        if counterexample := find_counterexample(identity, tries=2):
            return Verdict(REFUTED, "the two sides differ", counterexample)
        pending.append(identity)
    for identity in pending:
        if not is_proved(identity):
            if counterexample := find_counterexample(identity, _THOROUGH, digits=400):
                return Verdict(REFUTED, "the two sides differ", counterexample)
            return Verdict(
                INCONCLUSIVE, f"{identity.what}: equal at {_THOROUGH} points, but the residual does not reduce to 0"
            )
    if not pending:
        return Verdict(INCONCLUSIVE, "the check compared nothing")
    return Verdict(VERIFIED, f"{counted(len(pending), 'residual')} reduced to 0")
