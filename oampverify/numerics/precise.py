"""High-precision results: mpmath numbers that know their error, and the loop that certifies them.

A computation runs at two working precisions, with separately chosen nodes and truncations. Their difference
is the error estimate, and the precision is raised until it is small enough.
"""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import gmpy2
import mpmath

from oampverify.errors import InputError, PrecisionError
from oampverify.numerics.arithmetic import Arithmetic, Number, arithmetic_for, to_mpmath

MAX_DIGITS = 1000
GUARD_DIGITS = 10


class PreciseReal(mpmath.mpf):
    """An `mpmath.mpf` that prints only correct digits. `error` estimates its absolute error."""

    digits: int
    error: Any

    def __str__(self) -> str:
        shown = self.digits
        if self.error and self:
            shown = min(shown, int(mpmath.log10(abs(self) / self.error)))
        return str(mpmath.libmp.to_str(self._mpf_, shown)) if shown > 0 else "0.0"

    __repr__ = __str__

    def __reduce__(self) -> tuple[Any, ...]:
        return _real, (mpmath.mp.make_mpf(self._mpf_), self.error, self.digits)


class PreciseComplex(mpmath.mpc):
    """An `mpmath.mpc` whose parts are `PreciseReal`. Its digits are counted relative to its modulus."""

    parts: tuple[PreciseReal, PreciseReal]

    @property
    def real(self) -> PreciseReal:
        return self.parts[0]

    @property
    def imag(self) -> PreciseReal:
        return self.parts[1]

    @property
    def error(self) -> Any:
        return self.real.error + self.imag.error

    def __str__(self) -> str:
        imaginary = str(self.imag)
        return f"({self.real} {'-' if imaginary.startswith('-') else '+'} {imaginary.lstrip('+-')}j)"

    __repr__ = __str__

    def __reduce__(self) -> tuple[Any, ...]:
        return precise_complex, self.parts


def _real(value: Any, error: Any, digits: int) -> PreciseReal:
    result: PreciseReal = object.__new__(PreciseReal)
    result._mpf_, result.error, result.digits = value._mpf_, error, digits
    return result


def precise_complex(real: PreciseReal, imaginary: PreciseReal) -> PreciseComplex:
    result: PreciseComplex = object.__new__(PreciseComplex)
    result._mpc_, result.parts = (real._mpf_, imaginary._mpf_), (real, imaginary)
    return result


def over_pi(value: PreciseReal) -> PreciseReal:
    with mpmath.workdps(value.digits + 2 * GUARD_DIGITS):
        return _real(value / mpmath.pi, value.error / mpmath.pi, value.digits)


def check_digits(digits: Any) -> int:
    if isinstance(digits, bool) or not isinstance(digits, numbers.Integral):
        raise InputError(f"digits = {digits!r} is not a whole number. Ask for 1 to {MAX_DIGITS} digits.")
    if not 1 <= int(digits) <= MAX_DIGITS:
        raise InputError(f"digits = {digits} is outside the limit. Ask for 1 to {MAX_DIGITS} digits.")
    return int(digits)


def working_precisions(digits: int) -> Iterator[Arithmetic]:
    """The ladder of precisions tried for a result of `digits` digits."""
    base = max(digits, 12)
    for extra in (GUARD_DIGITS, 2 * GUARD_DIGITS, 45, 80 + base // 2, 120 + base):
        yield arithmetic_for(base + extra)


def refine_each(
    compute: Callable[[Arithmetic, list[int]], Sequence[Number]], count: int, digits: int, what: str
) -> list[Any]:
    """Certify `count` independent values; `compute` is asked only for those that are still open."""
    ladder = list(working_precisions(check_digits(digits)))
    results: dict[int, Any] = {}
    previous: dict[int, Number] = {}
    pending = list(range(count))
    for arithmetic in ladder:
        with arithmetic:
            values = dict(zip(pending, compute(arithmetic, pending), strict=True))
            for index in pending if previous else ():
                results[index] = _certify(previous[index], values[index], digits, arithmetic is ladder[-1])
        previous, pending = values, [index for index in pending if results.get(index) is None]
        if not pending:
            return [results[index] for index in range(count)]
    raise _not_reached(what, digits, ladder[-1])


def refine(compute: Callable[[Arithmetic], Number], digits: int, what: str) -> list[Any]:
    """Certify the values of one computation. Their number must agree between precisions too."""
    ladder = list(working_precisions(check_digits(digits)))
    previous: Sequence[Number] | None = None
    for arithmetic in ladder:
        with arithmetic:
            values = compute(arithmetic)
            if previous is not None and len(previous) == len(values):
                last = arithmetic is ladder[-1]
                results = [_certify(*pair, digits, last) for pair in zip(previous, values, strict=True)]
                if all(result is not None for result in results):
                    return results
        previous = values
    raise _not_reached(what, digits, ladder[-1])


def _not_reached(what: str, digits: int, arithmetic: Arithmetic) -> PrecisionError:
    return PrecisionError(
        f"{what} did not settle to {digits} digits, even with {arithmetic.digits} working digits. "
        "The input may lie on or next to a singularity; move away from it, or ask for fewer digits."
    )


def _certify(coarse: Number, fine: Number, digits: int, last_try: bool) -> Any:
    """The finer value with its error, or None while the two differ within the digits asked."""
    pairs = [(coarse.real, fine.real)]
    if isinstance(fine, gmpy2.mpc):
        pairs.append((coarse.imag, fine.imag))
    gaps = [abs(new - old) if new != old else gmpy2.mpfr(0) for old, new in pairs]
    if not all(map(gmpy2.is_finite, gaps)):
        return None
    size = sum(abs(new) for _, new in pairs if gmpy2.is_finite(new))
    unit = gmpy2.mpfr(10) ** -digits
    # An exact zero is computed as rounding noise, which shrinks as the precision grows.
    is_zero = last_try and sum(gaps) < unit * 1e-60 and size < 1e-10 * sum(gaps)
    if sum(gaps) > unit * size / 100 and not is_zero:
        return None
    parts = []
    for (_, new), gap in zip(pairs, gaps, strict=True):
        rounding = abs(new) * unit / 10**GUARD_DIGITS if gmpy2.is_finite(new) else 0
        value = new if abs(new) >= gap else gmpy2.mpfr(0)
        parts.append(_real(to_mpmath(value), to_mpmath(gmpy2.mpfr(gap + rounding, 53)), digits))
    return parts[0] if len(parts) == 1 else precise_complex(*parts)
