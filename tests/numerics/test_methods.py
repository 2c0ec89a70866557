"""Each numerical method in both arithmetics."""

import mpmath
import pytest
import sympy
from gmpy2 import mpq

from oampverify.numerics.arithmetic import arithmetic_for, to_mpmath
from oampverify.numerics.chebyshev import chebyshev_grid, clenshaw
from oampverify.numerics.compiler import compile_expressions
from oampverify.numerics.gauss import gauss_rule, recurrence
from oampverify.numerics.roots import find_root, simplest_fraction


@pytest.fixture(params=[None, 40])
def work(request):
    with arithmetic_for(request.param) as arithmetic, mpmath.workdps(60):
        yield arithmetic


def close(work, value, truth):
    return abs(to_mpmath(value) - truth) < 100 * float(work.epsilon)


def test_chebyshev_interpolation_and_quadrature(work):
    grid = chebyshev_grid(work, 32)
    values = work.exp(grid.nodes)
    assert close(work, grid.weights @ values, mpmath.e - 1)
    assert close(work, clenshaw(grid.analysis @ values, work.number(0.5)), mpmath.exp(0.75))


def test_root_finding(work):
    root = find_root(work, lambda x: x**3 - 2, work.number(0), work.number(5), work.epsilon)
    assert close(work, root, mpmath.cbrt(2))


def test_gauss_rule_from_a_finer_rule(work):
    grid = chebyshev_grid(work, 32)
    nodes, weights = gauss_rule(work, recurrence(work, 2 * grid.nodes - 1, grid.weights, 3))
    assert close(work, nodes[2], mpmath.sqrt(mpmath.mpf(3) / 5))
    assert close(work, weights[1], mpmath.mpf(4) / 9)


def test_compiled_constants_keep_the_working_precision(work):
    x = sympy.Symbol("x")
    (value,) = compile_expressions((x / 3 + sympy.sqrt(2) * sympy.exp(-x),), work)({"x": work.number(1)})
    assert close(work, value, mpmath.mpf(1) / 3 + mpmath.sqrt(2) / mpmath.e)


def test_simplest_fraction():
    value = mpq(17, 10) + mpq(1, 10**20)
    assert simplest_fraction(value, 1e-15) == mpq(17, 10)
    assert simplest_fraction(value, 1e-25, digits=6) == value
