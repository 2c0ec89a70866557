"""Two arithmetics behind one interface, so that a numerical method is written once.

`FLOAT64` works on ordinary numpy arrays. `Mpfr` works on object arrays of gmpy2 numbers, which are several
times faster than mpmath's; results become mpmath numbers in `precise`. Compute inside `with arithmetic:`,
which sets the working precision and restores the caller's.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, Self

import gmpy2
import mpmath
import numpy as np
from gmpy2 import mpc, mpfr, mpq

Number = Any
"""A scalar or an array in one of the two arithmetics."""

_ELEMENTARY = ("sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan")
_open = threading.local()


class Arithmetic:
    """What both arithmetics offer. Real functions give NaN outside their real domain."""

    digits: int
    bits: int
    dtype: type
    complex_dtype: type
    epsilon: Number
    pi: Number
    infinity: Number
    functions: dict[str, Callable[..., Number]]

    def __enter__(self) -> Self:
        stack = ExitStack()
        stack.enter_context(np.errstate(all="ignore"))
        if self.is_precise:
            stack.enter_context(gmpy2.context(precision=self.bits))
        _open.__dict__.setdefault("stacks", []).append(stack)
        return self

    def __exit__(self, *exception: object) -> None:
        _open.stacks.pop().close()

    def __reduce__(self) -> tuple[Any, ...]:
        return arithmetic_for, (self.digits if self.is_precise else None,)

    @property
    def is_precise(self) -> bool:
        return self.dtype is object

    @property
    def builder(self) -> Arithmetic:
        """The arithmetic that prepares coefficients for this one, so that float64 gets them rounded once."""
        return self if self.is_precise else arithmetic_for(22)

    def exact(self, value: Any) -> mpq:
        """A rational unchanged; an irrational constant rounded far below the working precision."""
        return to_rational(value, 4 * self.builder.bits)

    def like_constant(self, value: mpfr) -> mpq:
        """A computed irrational, rounded as `exact` would round it: two routes to √2 then give one point."""
        return mpq(mpfr(value, 4 * self.builder.bits))

    def number(self, value: Any) -> Number:
        raise NotImplementedError

    def array(self, values: Iterable[Any]) -> Number:
        return np.array([self.number(value) for value in values], dtype=self.dtype)

    def zeros(self, shape: Any, *, complex_values: bool = False) -> Number:
        zero = self.complex(self.number(0), self.number(0)) if complex_values else self.number(0)
        return np.full(shape, zero, dtype=self.complex_dtype if complex_values else self.dtype)

    def complex(self, real: Number, imaginary: Number) -> Number:
        return self.functions["complex"](real, imaginary)

    def real(self, value: Number) -> Number:
        return self.functions["real"](value)

    def imag(self, value: Number) -> Number:
        return self.functions["imag"](value)

    def sqrt(self, value: Number) -> Number:
        return self.functions["sqrt"](value)

    def exp(self, value: Number) -> Number:
        return self.functions["exp"](value)

    def log(self, value: Number) -> Number:
        return self.functions["log"](value)

    def is_finite(self, value: Number) -> Any:
        return np.asarray(self.functions["is_finite"](value), dtype=bool)


class _Float64(Arithmetic):
    def __init__(self) -> None:
        self.digits, self.bits = 16, 53
        self.dtype, self.complex_dtype = np.float64, np.complex128
        self.epsilon, self.pi, self.infinity = 2.0**-52, math.pi, math.inf
        self.functions = {name: getattr(np, name) for name in (*_ELEMENTARY, "real", "imag", "sign")}
        self.functions |= {"complex": _complex128, "is_finite": np.isfinite, "erf": _erf}

    def number(self, value: Any) -> Number:
        return np.float64(float(self.exact(value) if hasattr(value, "evalf") else value))


class Mpfr(Arithmetic):
    """`digits` decimal digits. Get one from `arithmetic_for`, so that caches can key on it."""

    def __init__(self, digits: int) -> None:
        self.digits, self.bits = digits, math.ceil(digits * math.log2(10)) + 8
        self.dtype = self.complex_dtype = object
        self.functions = _MPFR_FUNCTIONS
        with self:
            self.epsilon, self.pi, self.infinity = mpfr(10) ** -digits, gmpy2.const_pi(), gmpy2.inf()

    def number(self, value: Any) -> Number:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, mpmath.mpf) and not mpmath.isfinite(value):
            value = float(value)
        if not isinstance(value, (mpfr, mpq, int, float)):
            value = self.exact(value)
        return mpfr(value, self.bits)


def _complex128(real: Number, imaginary: Number) -> Number:
    """Unlike `real + 1j * imaginary`, this makes no NaN out of an infinite part."""
    result = np.empty(np.broadcast(real, imaginary).shape, dtype=np.complex128)
    result.real, result.imag = real, imaginary
    return result[()]


def _erf(value: Number) -> Number:
    from scipy.special import erf

    return erf(value)


def _periodic(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Reducing an astronomically large argument would take hours; give NaN instead."""
    limit = mpfr(2) ** 100_000
    return lambda value: function(value) if abs(value) < limit else gmpy2.nan()


_SCALAR_FUNCTIONS = {name: getattr(gmpy2, name) for name in (*_ELEMENTARY, "erf", "is_finite")} | {
    **{name: _periodic(getattr(gmpy2, name)) for name in ("sin", "cos", "tan")},
    "real": lambda value: value.real,
    "imag": lambda value: value.imag,
    "sign": lambda value: value if gmpy2.is_nan(value) else mpfr(gmpy2.sign(value)),
}
_MPFR_FUNCTIONS: dict[str, Callable[..., Number]] = {
    name: np.frompyfunc(function, 1, 1) for name, function in _SCALAR_FUNCTIONS.items()
} | {"complex": np.frompyfunc(mpc, 2, 1)}

FLOAT64: Arithmetic = _Float64()


@cache
def arithmetic_for(digits: int | None) -> Arithmetic:
    """float64 for `None`, otherwise that many digits."""
    return FLOAT64 if digits is None else Mpfr(digits)


def to_rational(value: Any, bits: int) -> mpq:
    """A real number of Python, gmpy2, mpmath or sympy as a rational, good to `bits` if it is irrational."""
    if isinstance(value, (mpq, int, float, Fraction, mpfr)):
        return mpq(value)
    if getattr(value, "is_Rational", False):
        return mpq(int(value.p), int(value.q))
    if hasattr(value, "evalf"):
        return _rounded_constant(value, bits)
    return mpq(*mpmath.libmp.to_rational(value._mpf_))


@lru_cache(maxsize=4096)
def _rounded_constant(value: Any, bits: int) -> mpq:
    rounded = value.evalf(math.ceil(bits * math.log10(2)) + 5)
    return mpq(mpfr(mpq(*mpmath.libmp.to_rational(rounded._mpf_)), bits)) if rounded else mpq(0)


def to_mpmath(value: Number) -> Any:
    """A real scalar as an `mpmath.mpf`, with all its bits whatever mpmath's precision is."""
    if not isinstance(value, mpfr) or not gmpy2.is_regular(value):
        return mpmath.mp.make_mpf(mpmath.libmp.from_float(float(value)))
    mantissa, exponent = value.as_mantissa_exp()
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(int(mantissa), int(exponent)))


def is_complex(values: Number) -> bool:
    """Whether an array, of either arithmetic, holds complex numbers."""
    if values.dtype != object:
        return bool(values.dtype.kind == "c")
    return bool(values.size) and isinstance(values.flat[0], mpc)


def call_user_function(arithmetic: Arithmetic, function: Callable[..., Any], *arguments: Number) -> Number:
    """Apply a user's real function: to whole float64 arrays, or to one `mpmath.mpf` at a time."""
    if not arithmetic.is_precise:
        return np.broadcast_to(np.asarray(function(*arguments), dtype=float), np.shape(arguments[0]))

    def at_point(*point: Number) -> Number:
        value = function(*map(to_mpmath, point))
        if isinstance(value, (mpmath.mpc, complex)):
            return gmpy2.nan() if value.imag else arithmetic.number(value.real)
        return arithmetic.number(value)

    with mpmath.workprec(arithmetic.bits):
        return np.frompyfunc(at_point, len(arguments), 1)(*arguments)
