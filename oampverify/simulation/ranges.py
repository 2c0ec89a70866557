"""The values of one flag of a sweep: lists, ranges LO:HI:N, and ranges inside a form."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from oampverify.errors import InputError
from oampverify.inputs.expressions import MAX_LENGTH, quote
from oampverify.inputs.numbers import Exact, exact, show, whole_number

MAX_POINTS = 100_000
_UNSIGNED = r"[0-9.]+(?:[eE][-+]?[0-9]+)?(?:/[0-9.]+)?"
_RANGE_OR_FILE = re.compile(
    rf"eigenvalues\s*\([^)]*\)|(?P<range>(?:(?<=[(,*])\s*-)?(?<![0-9.]){_UNSIGNED}:-?{_UNSIGNED}(?::{_UNSIGNED})?)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Axis:
    """One direction of the grid. `name` is its column, and its values are all floats or all text."""

    name: str
    label: str
    values: tuple[Any, ...]

    @property
    def is_numeric(self) -> bool:
        return isinstance(self.values[0], float)


@dataclass(frozen=True)
class Span:
    """Evenly spaced exact numbers, which are not listed until the size of the grid has been checked."""

    low: Exact
    high: Exact
    count: int

    @classmethod
    def parse(cls, text: str, name: str) -> Span:
        parts = text.split(":")
        if len(parts) != 3:
            raise InputError(f"{name} = {quote(text)} is not a range. Write LO:HI:N for N values, as in 0.5:3:26.")
        low, high = (exact(part, f"An end of the range of {name}") for part in parts[:2])
        count = whole_number(parts[2], f"In {name} = {quote(text)}, the number of values N", 1, MAX_POINTS)
        if (count == 1) != (low == high):
            raise InputError(
                f"{name} = {quote(text)} asks for {count} of the values from {show(low)} to {show(high)}, both "
                "included. Give different ends and N ≥ 2, or a single number."
            )
        return cls(low, high, count)

    @property
    def values(self) -> list[Exact]:
        step = (self.high - self.low) / max(self.count - 1, 1)
        return [self.low + k * step for k in range(self.count)]


def as_list(given: Any, name: str) -> list[Any]:
    """One value, or an iterable of them."""
    is_many = isinstance(given, Iterable) and not isinstance(given, (str, bytes)) and getattr(given, "ndim", None) != 0
    values = list(itertools.islice(given, MAX_POINTS + 1)) if is_many else [given]
    if not values:
        raise InputError(f"{name} has no value. Give at least one.")
    return values


def number_spans(given: Any, name: str) -> list[Span]:
    """From numbers and from text such as "0.1,0.2" or "0.5:3:26"."""
    spans = []
    for value in as_list(given, name):
        for item in value.split(",") if isinstance(value, str) else [value]:
            if isinstance(item, str) and ":" in item:
                spans.append(Span.parse(item, name))
            else:
                spans.append(Span(number := exact(item, name), number, 1))
    return spans


@dataclass(frozen=True)
class Template:
    """A law as given. If it is text with ranges, `pieces` are the stretches around them."""

    given: Any
    pieces: tuple[str, ...] = ()
    spans: tuple[Span, ...] = ()

    @classmethod
    def parse(cls, given: Any, name: str) -> Template:
        if not isinstance(given, str) or len(given) > MAX_LENGTH:
            return cls(given)
        found = [match for match in _RANGE_OR_FILE.finditer(given) if match["range"]]
        cuts = [0, *(place for match in found for place in match.span()), len(given)]
        pieces = tuple(given[start:stop] for start, stop in zip(cuts[::2], cuts[1::2], strict=True))
        return cls(given, pieces, tuple(Span.parse(match[0], name) for match in found))

    @property
    def count(self) -> int:
        return math.prod(span.count for span in self.spans)

    def _filled(self, texts: Sequence[str]) -> str:
        return "".join(piece + text for piece, text in zip(self.pieces, [*texts, ""], strict=True))

    @property
    def forms(self) -> list[Any]:
        """Every combination; the last range runs fastest."""
        texts = [[show(v) if v.is_Integer and v >= 0 else f"({show(v)})" for v in span.values] for span in self.spans]
        return [self._filled(chosen) for chosen in itertools.product(*texts)] if texts else [self.given]

    def axes(self, name: str) -> list[Axis]:
        """One for each range."""
        marks = ["s"] if len(self.spans) == 1 else [f"s{k + 1}" for k in range(len(self.spans))]
        return [
            Axis(f"{name}_{mark}", f"{mark} in {self._filled(marks)}", tuple(map(float, span.values)))
            for mark, span in zip(marks, self.spans, strict=True)
        ]
