"""Deciding whether an expression is identically zero."""

from __future__ import annotations

from collections import Counter
from functools import cache, lru_cache
from typing import Any, NamedTuple

import sympy

from oampverify.inputs.expressions import RealPower

_SIMPLIFY_UP_TO = 150
_MAX_DEGREE = 12
_MAX_WORK = 4_000_000
"""Products of terms, in all. A proof that needs more is given up."""


@lru_cache(maxsize=4096)
def _degree(node: sympy.Expr) -> float:
    """The largest product of nested exponents."""
    inner = max(map(_degree, node.args), default=1)
    return inner * max(1, abs(float(node.exp))) if node.is_Pow and node.exp.is_Rational else inner


def is_small(expression: sympy.Expr) -> bool:
    """Whether sympy's own factoring and simplifying can be expected to finish."""
    return bool(_degree(expression) <= _MAX_DEGREE and sympy.count_ops(expression) <= _SIMPLIFY_UP_TO)


@lru_cache(maxsize=4096)
def tidy_roots(node: sympy.Expr) -> sympy.Expr:
    """Factor under each root, modulus and extremum, so that sympy can use what it knows to be positive."""
    arguments = tuple(map(tidy_roots, node.args))
    can_factor = _degree(node) <= 4 * _MAX_DEGREE
    if can_factor and isinstance(node, (sympy.Min, sympy.Max)):
        return node.func(*map(sympy.factor, arguments))
    if isinstance(node, RealPower) and all(max(abs(r.p), r.q) <= 100 for r in arguments[1].atoms(sympy.Rational)):
        power = arguments[0] ** arguments[1]
        return tidy_roots(power) if power.is_Pow else power
    if can_factor and ((node.is_Pow and not node.exp.is_Integer) or isinstance(node, (sympy.Abs, sympy.sign))):
        arguments = (sympy.factor(arguments[0]), *arguments[1:])
    return node if arguments == node.args else node.func(*arguments)


def reduces_to_zero(expression: sympy.Expr) -> bool:
    """True is a proof. False only says that none was found."""
    expression = tidy_roots(expression)
    try:
        if expression == 0 or _Reducer(expression).vanishes():
            return True
    except (OverflowError, ZeroDivisionError):
        return False
    return is_small(expression) and bool(sympy.simplify(expression) == 0)


class _Root(NamedTuple):
    """An unknown r with r² = square. Principal roots of one square are one unknown; signs are all different."""

    square: sympy.Expr
    sign_of: sympy.Expr | None = None


def _as_root(node: sympy.Expr) -> tuple[_Root, int] | None:
    """(r, k) if the node is rᵏ."""
    if node is sympy.I:
        return _Root(sympy.S.NegativeOne), 1
    if node.is_Pow and node.exp.is_Rational and node.exp.q % 2 == 0:
        return _Root(node.base ** sympy.Rational(2, node.exp.q)), node.exp.p
    if isinstance(node, sympy.Abs) and node.args[0].is_real:
        return _Root(node.args[0] ** 2), 1
    if isinstance(node, sympy.sign) and node.args[0].is_real:
        return _Root(sympy.S.One, node.args[0]), 1
    return None


Factored = dict[Any, int]
"""A rational function as a product of powers of polynomials. Common factors cancel with no gcd."""


class _Reducer:
    """Exact arithmetic in which each root r = √b is an unknown with r² = b, and any other function a free one.

    What vanishes here vanishes whichever branch each root takes.
    """

    def __init__(self, expression: sympy.Expr) -> None:
        self._expression, self._work = expression, 0
        self._unknowns: dict[Any, int] = {}
        self._collect = cache(self._collect_once)
        self._collect(expression)
        self._ring = sympy.ring([sympy.Dummy() for _ in range(len(self._unknowns) or 1)], sympy.QQ)[0]
        self._factored = cache(self._factored_once)

    def _collect_once(self, node: sympy.Expr) -> None:
        """Number the unknowns. A root comes after those under it."""
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
            for argument in node.args:
                self._collect(argument)
        elif root := _as_root(node):
            self._collect(root[0].square)
            self._unknowns.setdefault(root[0], len(self._unknowns))
        elif node.is_Atom and node.is_number and not node.is_finite:
            raise ZeroDivisionError
        elif not node.is_Rational:
            self._unknowns.setdefault(node, len(self._unknowns))

    def _factored_once(self, node: sympy.Expr) -> Factored:
        if node.is_Rational:
            return {self._ring(sympy.QQ(node.p, node.q)): 1}
        if node.is_Add:
            return self._sum([self._factored(term) for term in node.args])
        if node.is_Mul:
            powers: Counter[Any] = Counter()
            for factor in node.args:
                powers.update(self._factored(factor))
            return dict(powers)
        if node.is_Pow and node.exp.is_Integer:
            base = self._factored(node.base)
            if self._ring.zero in base and node.exp < 0:
                raise ZeroDivisionError
            return {factor: power * int(node.exp) for factor, power in base.items()}
        root = _as_root(node)
        return {self._ring.gens[self._unknowns[root[0] if root else node]]: root[1] if root else 1}

    def _product(self, powers: Factored) -> Any:
        result = self._ring.one
        for factor, power in sorted(powers.items(), key=lambda item: len(item[0])):
            for _ in range(power):
                self._work += len(result) * len(factor)
                if self._work > _MAX_WORK:
                    raise OverflowError
                result = result * factor
        return result

    def _sum(self, terms: list[Factored]) -> Factored:
        terms = [term for term in terms if self._ring.zero not in term]
        factors = {factor for term in terms for factor in term}
        common = {factor: min(term.get(factor, 0) for term in terms) for factor in factors}
        rests = ({factor: term.get(factor, 0) - common[factor] for factor in factors} for term in terms)
        total = sum(map(self._product, rests), self._ring.zero)
        if not total:
            return {total: 1}
        powers = Counter(common)
        powers.update([self._ring(total.LC), total.monic()])
        return {factor: power for factor, power in powers.items() if power}

    def _is_zero(self, polynomial: Any) -> bool:
        """Modulo the relations, outermost root first."""
        for key, index in reversed(self._unknowns.items()):
            if isinstance(key, _Root) and polynomial.degree(index) > 1:
                square = self._factored(key.square)
                top = self._product({factor: power for factor, power in square.items() if power > 0})
                bottom = self._product({factor: -power for factor, power in square.items() if power < 0})
                polynomial = polynomial.prem(bottom * self._ring.gens[index] ** 2 - top, index)
        return not polynomial

    def vanishes(self) -> bool:
        """Some factor of the numerator is 0, and none of the denominator."""
        powers = self._factored(self._expression)
        return {power > 0 for factor, power in powers.items() if self._is_zero(factor)} == {True}
