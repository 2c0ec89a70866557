"""Deciding whether an expression is identically zero."""

from __future__ import annotations

from typing import Any

import sympy

_SIMPLIFY_UP_TO = 150


def tidy_roots(expression: sympy.Expr) -> sympy.Expr:
    """Factor under each root and modulus, so that sympy takes out whatever it knows to be positive."""

    def is_root(node: sympy.Expr) -> bool:
        return bool((node.is_Pow and not node.exp.is_Integer) or isinstance(node, (sympy.Abs, sympy.sign)))

    return expression.replace(is_root, lambda node: node.func(sympy.factor(node.args[0]), *node.args[1:]))


def reduces_to_zero(expression: sympy.Expr) -> bool:
    """True is a proof. False only says that none was found."""
    expression = tidy_roots(expression)
    if expression.has(sympy.nan, sympy.zoo):
        return False
    if expression == 0 or _numerator_vanishes(expression):
        return True
    return bool(sympy.count_ops(expression) <= _SIMPLIFY_UP_TO and sympy.simplify(expression) == 0)


def _numerator_vanishes(expression: sympy.Expr) -> bool:
    """Put all over one denominator, and reduce the numerator modulo r² − b for each root r = √b.

    Anything else that is not rational becomes an unknown. That is sound whichever branch each root takes.
    """
    unknowns: dict[sympy.Expr, sympy.Dummy] = {}
    squares: dict[sympy.Dummy, sympy.Expr] = {}

    def rational(node: sympy.Expr) -> sympy.Expr:
        if node.is_Rational:
            return node
        if node.is_Add or node.is_Mul:
            return node.func(*map(rational, node.args))
        if node.is_Pow and node.exp.is_Integer:
            return rational(node.base) ** node.exp
        if node.is_Pow and node.exp.is_Rational and node.exp.q % 2 == 0:
            return root(node.base ** sympy.Rational(2, node.exp.q)) ** node.exp.p
        if isinstance(node, sympy.Abs) and node.args[0].is_real:
            return root(node.args[0] ** 2)
        return root(sympy.S.NegativeOne) if node is sympy.I else unknowns.setdefault(node, sympy.Dummy())

    def root(square: sympy.Expr) -> sympy.Dummy:
        key = sympy.Tuple(square)
        if key not in unknowns:
            inner = rational(square)
            unknowns[key] = sympy.Dummy()
            squares[unknowns[key]] = inner
        return unknowns[key]

    top, bottom = sympy.fraction(sympy.together(rational(expression)))
    ring = sympy.ring([*unknowns.values()] or [sympy.Dummy()], sympy.QQ)[0]

    def reduced(polynomial: sympy.Expr) -> Any:
        result = ring.from_expr(polynomial)
        for name, square in reversed(squares.items()):
            above, below = sympy.fraction(sympy.together(square))
            if result.degree(ring(name)) > 1:
                result = result.prem(ring.from_expr(below * name**2 - above), ring(name))
        return result

    return not reduced(top) and all(reduced(factor.as_base_exp()[0]) for factor in sympy.Mul.make_args(bottom))
