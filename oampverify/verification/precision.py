"""Precision checks: two independent routes must agree to the digits asked."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import gmpy2

from oampverify.display import counted
from oampverify.numerics.arithmetic import Number
from oampverify.verification.case import Case
from oampverify.verification.evidence import INCONCLUSIVE, REFUTED, VERIFIED, Counterexample, Verdict

SPARE_DIGITS = (10, 40)
"""Working digits beyond those asked: for the check, and for the second run that confirms a disagreement."""


@dataclass(frozen=True)
class Agreement:
    """`got`, from the formula under test, against `expected`, relative to the larger of that and `scale`."""

    what: str
    got: Number
    expected: Number
    at: Mapping[str, Any] = field(default_factory=dict)
    scale: Number = 0

    @property
    def gap(self) -> Number:
        if self.got == self.expected:
            return gmpy2.mpfr(0)
        return gmpy2.mpfr(abs(self.got - self.expected)) / max(abs(self.expected), abs(self.got) / 1e9, self.scale)

    def holds(self, digits: int) -> bool:
        return bool(self.gap <= gmpy2.mpfr(10) ** -digits)

    def counterexample(self) -> Counterexample:
        shown = 15 + max(0, -math.floor(gmpy2.log10(self.gap)) - 10) if gmpy2.is_finite(self.gap) else 15
        parameters = {name: _text(value, 12) for name, value in self.at.items()}
        return Counterexample(self.what, _text(self.expected, shown), _text(self.got, shown), parameters)


@dataclass(frozen=True)
class Fact:
    """Something computed that is true or false, such as a count or an inequality."""

    what: str
    is_true: Any
    expected: str
    got: Any

    def holds(self, digits: int) -> bool:
        return bool(self.is_true)

    def counterexample(self) -> Counterexample:
        return Counterexample(self.what, self.expected, _text(self.got, 12))


def _text(value: Any, digits: int) -> str:
    if isinstance(value, (gmpy2.mpc, complex)):
        imaginary = _text(value.imag, digits)
        return f"{_text(value.real, digits)}{'' if imaginary.startswith('-') else '+'}{imaginary}j"
    return format(value, f".{digits}g") if isinstance(value, (gmpy2.mpfr, float)) else str(value)


Check = Callable[[Case], Iterable[Agreement | Fact]]


def _until_failure(check: Check, case: Case) -> tuple[list[Agreement | Fact], Agreement | Fact | None]:
    passed: list[Agreement | Fact] = []
    for item in check(case):
        if not item.holds(case.digits):
            return passed, item
        passed.append(item)
    return passed, None


def judge_agreements(check: Check, case_with: Callable[[int], Case]) -> Verdict:
    """A disagreement refutes only if it stays the same at a higher precision; rounding would not."""
    earlier: Any = None
    for spare in SPARE_DIGITS:
        case = case_with(spare)
        with case.arithmetic:
            passed, failure = _until_failure(check, case)
            if failure is None:
                return _passed(passed, case)
            if earlier is not None:
                if failure.what == earlier.what and (isinstance(failure, Fact) or _same_gap(earlier, failure)):
                    return Verdict(REFUTED, "the two routes differ", failure.counterexample())
                return Verdict(INCONCLUSIVE, f"the disagreement changes with the precision: {failure.counterexample()}")
        earlier = failure
    raise AssertionError("unreachable")


def _same_gap(one: Agreement, other: Agreement) -> bool:
    return bool(abs(one.gap - other.gap) < other.gap / 1000)


def _passed(items: list[Agreement | Fact], case: Case) -> Verdict:
    if not items:
        return Verdict(INCONCLUSIVE, "the check compared nothing")
    gaps = [item.gap for item in items if isinstance(item, Agreement)]
    facts = len(items) - len(gaps)
    digits = int(-gmpy2.log10(max(*gaps, case.arithmetic.epsilon))) if gaps else None
    parts = [f"{counted(len(gaps), 'value')} matched to {digits} digits or more"] * bool(gaps)
    parts += [f"{counted(facts, 'condition')} met"] * bool(facts)
    return Verdict(VERIFIED, "; ".join(parts), digits=digits)
