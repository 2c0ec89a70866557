"""A noise law given by any density. Its kinks, its edge exponents and its normalisation are found here."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy
from gmpy2 import mpq

from oampverify.errors import InputError
from oampverify.inputs.expressions import parse_expression
from oampverify.inputs.numbers import exact, show
from oampverify.numerics.arithmetic import FLOAT64, Arithmetic, Number
from oampverify.spectra.base import Spectrum
from oampverify.spectra.families import check_interval
from oampverify.spectra.fitting import Stretch, fit_piece
from oampverify.spectra.landmarks import find_landmarks
from oampverify.spectra.piece import End, Piece, Shape, distance
from oampverify.spectra.sources import Source, works_in_mpmath

_X = sympy.Symbol("x", real=True)
_PROBES = 64


class Density(Spectrum):
    """A density on [lower, upper], normalised for the caller.

    `density` is an expression in x, or a function of one number. A function written with mpmath gives any
    number of digits (write its constants as fractions: a float 2.3 is not 23/10). Any other function gives
    float64 only. The kinks of an expression are found; list a function's in `breaks`, which saves time.
    """

    def __init__(self, density: str | Callable[[Any], Any], lower: Any, upper: Any, breaks: Sequence[Any] = ()) -> None:
        self.lower, self.upper = check_interval(lower, upper)
        self.breaks = tuple(exact(point, "A break") for point in breaks)
        if not all(self.lower < point < self.upper for point in self.breaks):
            raise InputError(f"The breaks {list(breaks)} do not all lie inside the support.")
        a, b = FLOAT64.exact(self.lower), FLOAT64.exact(self.upper)
        function: Any = density
        if callable(density) and not isinstance(density, sympy.Expr):
            self.float64_only = not works_in_mpmath(density, float(a), float(b))
            name, self._landmarks = getattr(density, "__name__", "function"), []
        else:
            name = str(density).strip()
            function = parse_expression(name, {"x": _X})
            self._landmarks = find_landmarks(function, a, b)
        self._source = Source(function, self.float64_only, b)
        self.label = f"density({name},{show(self.lower)},{show(self.upper)})" + " [float64 only]" * self.float64_only
        self._stretches(FLOAT64.builder)  # refuse a bad density now rather than at first use

    def _stretches(self, work: Arithmetic) -> list[Stretch]:
        a, b = work.exact(self.lower), work.exact(self.upper)
        kinks = {mark.position(work, b - a) for mark in self._landmarks if mark.is_break}
        points = sorted({a, b, *kinks, *map(work.exact, self.breaks)})
        steps = [] if self.float64_only else [(b - a) / 10**k for k in range(2, 14)]
        places = [a, b, *(mark.place for mark in self._landmarks)]
        close = {place + sign * step for place in places for step in steps for sign in (1, -1)}
        close |= {mark.place for mark in self._landmarks if not mark.is_break}
        surveys = []
        with work:
            for lower, upper in itertools.pairwise(points):
                even = [lower + (upper - lower) * mpq(1000 * k + 419, 1000 * _PROBES) for k in range(_PROBES)]
                probes = sorted({*even, *(point for point in close if lower < point < upper)})
                bulk = self._source(work, lower, work.array(point - lower for point in even)).mean()
                if self._source(work, lower, work.array(point - lower for point in probes)).any():
                    ends = (self._source.end(work, lower, upper - lower), self._source.end(work, upper, lower - upper))
                    surveys.append((ends, probes, bulk * (upper - lower) / (b - a)))
            if not surveys:
                raise InputError(f"The density is zero on all of [{show(self.lower)}, {show(self.upper)}].")
            typical = sum(mass for *_, mass in surveys)
            if self._landmarks:
                typical = max(typical, self._peak_mass(work, a, b, kinks) / (b - a))
        noise = FLOAT64.epsilon if self.float64_only else 0.0
        return [Stretch(self._source, *ends, typical, probes, noise) for ends, probes, _ in surveys]

    def _peak_mass(self, work: Arithmetic, a: mpq, b: mpq, kinks: set[mpq]) -> Number:
        """A rough lower bound on the mass in peaks that an even grid would step over."""
        steps = work.array(sign * (b - a) / 10**k for k in range(2, 14) for sign in (1, -1))
        masses = [work.number(0)]
        for place in {a, b, *kinks, *(mark.place for mark in self._landmarks if not mark.is_break)}:
            offsets = steps[(steps + place > a) & (steps + place < b)]
            masses.append((self._source(work, place, offsets) * abs(offsets)).max())
        return max(masses)

    def pieces(self, arithmetic: Arithmetic) -> list[Piece]:
        fitted = [fit_piece(arithmetic, stretch) for stretch in self._stretches(arithmetic.builder)]
        with arithmetic.builder:
            total = sum(mass for _, mass in fitted)
        return [_normalised(arithmetic, piece, total, self.float64_only) for piece, _ in fitted]


def _normalised(arithmetic: Arithmetic, piece: Piece, total: Number, float64_only: bool) -> Piece:
    shape = _extrapolated(piece) if float64_only else piece.shape
    with arithmetic.builder:
        return replace(piece, weight=1 / total, shape=shape)


def _extrapolated(piece: Piece) -> Shape:
    """A float64 function cannot be asked within rounding of an end. Follow its power law the last bit."""

    def shape(work: Arithmetic, anchor: mpq, offset: Number) -> Number:
        margin = 4 * FLOAT64.epsilon * float(piece.upper.position)
        inner = float(piece.lower.position) + margin, float(piece.upper.position) - margin
        asked = work.array(np.clip((offset + anchor).astype(float), *inner))
        values = piece.shape(work, mpq(0), asked)
        end: End
        for end in (piece.lower, piece.upper):
            ratio = distance(work, anchor, offset, end.position) / distance(work, mpq(0), asked, end.position)
            values = values * ratio ** work.number(end.exponent)
        return values

    return shape


def from_scipy(law: Any) -> Density:
    """A frozen continuous `scipy.stats` law with compact support."""
    lower, upper = map(float, law.support())
    if not hasattr(law, "pdf") or np.isnan(lower):
        raise InputError("The scipy.stats law must be continuous and frozen with valid parameters.")
    spectrum = Density(_FloatFunction(law.pdf), lower, upper)
    name = getattr(getattr(law, "dist", law), "name", type(law).__name__)
    spectrum.label = f"scipy.stats.{name} on [{lower:g}, {upper:g}] [float64 only]"
    return spectrum


class _FloatFunction:
    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function = function

    def __call__(self, x: Any) -> Any:
        return self.function(np.asarray(x, dtype=float))
