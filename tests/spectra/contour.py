"""An oracle that shares nothing with the package: the tanh-sinh rule on an arc above the support.

For z on or below the axis the integral over the support equals that over the arc, where nothing is singular.
Use everything here inside `with precision()`.
"""

from functools import cache

import gmpy2
import numpy as np
import sympy
from gmpy2 import mpc, mpfr

_STEPS, _REACH = 380, 5.15
"""A pole 1e-12 from an end then costs exp(−π²·380/28) = 1e-58, and the arc stops 1e-117 short of each end."""


def precision():
    return gmpy2.context(precision=430)


@cache
def constant(text):
    with precision():
        return mpfr(str(sympy.N(sympy.sympify(text, rational=True), 165)))


@cache
def _arc():
    """Points and weights on a path from 0 to 1 that leaves both ends at a right angle."""
    pi, nodes = gmpy2.const_pi(), []
    for k in range(-int(_REACH * _STEPS), int(_REACH * _STEPS)):
        t = mpfr(k) / _STEPS
        s, rest = (1 / (1 + gmpy2.exp(sign * pi * gmpy2.sinh(t))) for sign in (-1, 1))
        weight = pi * gmpy2.cosh(t) * s * rest / _STEPS
        nodes.append((mpc(s * s * (3 - 2 * s), s * rest), weight * mpc(6 * s * rest, rest - s)))
    return nodes


@cache
def _nodes(case):
    total, nodes = sum(constant(term.weight) for term in case.terms), []
    for term in case.terms:
        raw = []
        for lower, upper, shape in term.branches:
            a, width = constant(lower), constant(upper) - constant(lower)
            raw += [(x := a + width * place, width * weight * shape(x)) for place, weight in _arc()]
        factor = constant(term.weight) / total / sum(mass for _, mass in raw)
        nodes += [(x, mass * factor) for x, mass in raw]
    return nodes


def moment(case, order):
    """Every fifth node is plenty for a polynomial."""
    nodes = _nodes(case)[::5]
    return sum(mass * x**order for x, mass in nodes) / sum(mass for _, mass in nodes)


@cache
def _columns(case):
    with gmpy2.context(precision=250):
        return np.array([[+x.real, +x.imag, +mass.real, +mass.imag] for x, mass in _nodes(case)]).T


def transforms(case, z):
    """S and S′ at z, on or below the axis. Real arithmetic is several times faster than complex."""
    x, y, real, imaginary = _columns(case)
    with gmpy2.context(precision=250):
        across, up = z.real - x, y - z.imag
        norm = across * across + up * up
        u, v = across / norm, up / norm
        real, imaginary = real * u - imaginary * v, real * v + imaginary * u
        return mpc(real.sum(), imaginary.sum()), -mpc(real @ u - imaginary @ v, real @ v + imaginary @ u)


def printed(value):
    """The digits that a user sees."""
    return mpc(mpfr(str(value.real)), mpfr(str(value.imag)))
