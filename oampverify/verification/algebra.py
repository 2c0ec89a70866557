"""Deciding whether an expression is identically zero."""

from __future__ import annotations

from collections import Counter
from functools import cache, lru_cache
from typing import Any

import sympy

_SIMPLIFY_UP_TO = 150
_MAX_TERMS = 5_000_000
"""A product of polynomials past this many term pairs is not attempted."""


def _is_root(node: sympy.Expr) -> bool:
    return bool((node.is_Pow and not node.exp.is_Integer) or isinstance(node, (sympy.Abs, sympy.sign)))


@lru_cache(maxsize=4096)
def tidy_roots(node: sympy.Expr) -> sympy.Expr:
    """Factor under each root and modulus, so that sympy takes out whatever it knows to be positive."""
    arguments = tuple(map(tidy_roots, node.args))
    if _is_root(node):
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
    return bool(sympy.count_ops(expression) <= _SIMPLIFY_UP_TO and sympy.simplify(expression) == 0)


def _square_of(node: sympy.Expr) -> tuple[sympy.Expr, int] | None:
    """(b, k) if the node is rᵏ for some r with r² = b."""
    if node is sympy.I:
        return sympy.S.NegativeOne, 1
    if node.is_Pow and node.exp.is_Rational and node.exp.q % 2 == 0:
        return node.base ** sympy.Rational(2, node.exp.q), node.exp.p
    if isinstance(node, sympy.Abs) and node.args[0].is_real:
        return node.args[0] ** 2, 1
    if isinstance(node, sympy.sign) and node.args[0].is_real:
        return sympy.S.One, 1
    return None


Factored = dict[Any, int]
"""A rational function as a product of powers of polynomials. Common factors cancel with no gcd."""


class _Reducer:
    """Exact arithmetic in which each root r = √b is an unknown with r² = b, and any other function a free one.

    What vanishes here vanishes whichever branch each root takes.
    """

    def __init__(self, expression: sympy.Expr) -> None:
        self._expression = expression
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
        elif root := _square_of(node):
            self._collect(root[0])
            self._unknowns.setdefault((root[0],), len(self._unknowns))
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
        root = _square_of(node)
        return {self._ring.gens[self._unknowns[(root[0],) if root else node]]: root[1] if root else 1}

    def _product(self, powers: Factored) -> Any:
        result = self._ring.one
        for factor, power in sorted(powers.items(), key=lambda item: len(item[0])):
            for _ in range(power):
                if len(result) * len(factor) > _MAX_TERMS:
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
            if isinstance(key, tuple) and polynomial.degree(index) > 1:
                square = self._factored(key[0])
                top = self._product({factor: power for factor, power in square.items() if power > 0})
                bottom = self._product({factor: -power for factor, power in square.items() if power < 0})
                polynomial = polynomial.prem(bottom * self._ring.gens[index] ** 2 - top, index)
        return not polynomial

    def vanishes(self) -> bool:
        """Some factor of the numerator is 0, and none of the denominator."""
        powers = self._factored(self._expression)
        return {power > 0 for factor, power in powers.items() if self._is_zero(factor)} == {True}
