"""Exact integrals over the Marchenko–Pastur bulk, by residues.

Every symbol here is positive and otherwise free, so sympy itself settles the branch of each root.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import sympy

from oampverify.verification import symbols
from oampverify.verification.algebra import tidy_roots

delta, theta, lam = symbols("delta theta lam")
_q, _p, _excess = (sympy.Dummy(name, positive=True) for name in "qpe")

ROOT = 1 / (1 + _q)
"""√δ for any δ in (0, 1)."""
RATIO = 1 + _excess
"""Any number above 1."""


def joukowski(root: Any, t: Any) -> Any:
    """Maps t > 1 onto the axis above the bulk, and t < −1 onto the axis below it."""
    return 1 + root**2 + root * (t + 1 / t)


def inside(root: Any) -> Any:
    """Any point of the bulk, whose edges are the images of t = ∓1."""
    return (joukowski(root, sympy.S.NegativeOne) + joukowski(root, sympy.S.One) * _p**2) / (1 + _p**2)


def density(root: Any) -> Any:
    """The law as Marchenko and Pastur gave it, in λ."""
    return sympy.sqrt(4 * root**2 - (lam - 1 - root**2) ** 2) / (2 * sympy.pi * root**2 * lam)


def signal_strengths(root: Any) -> dict[str, Any]:
    """Any θ with θ⁴ > δ, and any with θ⁴ < δ."""
    return {"above": sympy.sqrt(root * RATIO), "below": sympy.sqrt(root / RATIO)}


@lru_cache(maxsize=256)
def integral(integrand: Any, root: Any) -> Any:
    """∫ over the bulk of a rational function of λ times √((λ₊ − λ)(λ − λ₋)).

    In p that is an even rational function on (0, ∞) with simple poles, or a multiple one at p = i.
    """
    point, square = inside(root), sympy.Dummy()
    function = sympy.factor(tidy_roots(integrand.xreplace({lam: point})) * point.diff(_p)).subs(_p**2, square)
    if function.has(_p) or not function.is_rational_function(square):
        raise NotImplementedError("the integrand is not of the form that residues can do")
    total = 0
    for factor in sympy.Mul.make_args(sympy.denom(function)):
        base, order = factor.as_base_exp()
        if base.has(square):
            slope, constant = sympy.Poly(base, square).all_coeffs()
            height = tidy_roots(sympy.sqrt(constant / slope))
            if not height.is_positive:
                raise NotImplementedError("the integrand has a pole that may lie in the bulk")
            x = sympy.Dummy()
            rest = (function * factor / slope**order).subs(square, -(x**2)) / (-(x + height)) ** order
            total -= sympy.pi * rest.diff(x, order - 1).subs(x, height) / sympy.factorial(order - 1)
    return total
