"""How a result describes itself: a title, one table and some notes, as text or as notebook HTML."""

from __future__ import annotations

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


def show_number(value: Any) -> str:
    """Floats to ten digits. A high-precision number prints all of its own."""
    if value is None:
        return "–"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def show_estimate(mean: float, standard_error: float | None) -> str:
    return f"{mean:.5f}" if standard_error is None else f"{mean:.5f} ± {standard_error:.5f}"


@dataclass(frozen=True)
class Summary:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str] = ()

    @property
    def cells(self) -> list[list[str]]:
        return [[show_number(value) for value in row] for row in self.rows]

    def text(self) -> str:
        lines = [list(self.header), *self.cells] if self.rows else []
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        table = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        return "\n".join([self.title, *table, *self.notes])

    def html(self) -> str:
        def line(cells: Sequence[str], tag: str) -> str:
            return "".join(f'<{tag} style="text-align:left">{html.escape(cell)}</{tag}>' for cell in cells)

        rows = [line(self.header, "th"), *(line(row, "td") for row in self.cells)] if self.rows else []
        table = "".join(f"<tr>{row}</tr>" for row in rows)
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        return f"<p><b>{html.escape(self.title)}</b></p><table>{table}</table>{notes}"


class Result:
    """Base of the results. Declare them with `@dataclass(frozen=True, repr=False)`."""

    def summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.summary().text()

    def _repr_html_(self) -> str:
        return self.summary().html()
