"""CSV, TSV and white-space text."""

from collections.abc import Iterator

import numpy as np

from oampverify.inputs.tables.cells import NumberFormat
from oampverify.inputs.tables.dialect import detect_decimal, detect_delimiter, take_declared_delimiter
from oampverify.inputs.tables.grid import Grid
from oampverify.inputs.tables.layout import Layout, find_layout
from oampverify.inputs.tables.memory import require_room
from oampverify.inputs.tables.options import WHITESPACE, ReadOptions
from oampverify.inputs.tables.rows import split_rows
from oampverify.inputs.tables.table import Table


def read_text(lines: list[str], options: ReadOptions, *, vector: bool) -> Table:
    # Each step splits the lines afresh: all cells as strings would take ten times the matrix's memory.
    declared = take_declared_delimiter(lines)
    delimiter = options.delimiter or declared or detect_delimiter(lines, options, vector=vector)
    layout = find_layout(split_rows(lines, delimiter), options, spaced=delimiter == WHITESPACE)
    decimal = options.decimal or _decimal_mark(lines, delimiter, layout.first_line)
    numbers = NumberFormat(decimal, declared=options.decimal is not None)
    grid = _read_clean(lines, delimiter, layout, numbers)
    if grid is None:
        grid = Grid.from_rows(split_rows(lines, delimiter), len(lines), layout, numbers)
    return grid.to_table(options, vector=vector).noting(["commas mark decimals"] * (decimal == ","))


def _decimal_mark(lines: list[str], delimiter: str, first_line: int) -> str:
    # Points alone raise no doubt in comma-separated or spaced text, which spares most files a pass.
    signs = {",": '"', WHITESPACE: ","}.get(delimiter, ".,")
    if not any(sign in line for line in lines for sign in signs):
        return "."
    return detect_decimal((row for row in split_rows(lines, delimiter) if row.line >= first_line), delimiter)


def _read_clean(lines: list[str], delimiter: str, layout: Layout, numbers: NumberFormat) -> Grid | None:
    """The fast path, through numpy. It gives None for any irregularity, and leaves it to be explained."""
    body = [(number, line) for number, line in enumerate(lines, 1) if number >= layout.first_line and line]
    if layout.margin or layout.width < 2 or numbers.decimal != ".":
        return None
    require_room((len(body), layout.width))
    separator = None if delimiter == WHITESPACE else delimiter
    side = []

    def numeric_lines() -> Iterator[str]:
        for _, line in body:
            first, rest = line.split(separator, 1)
            if '"' in first or first.lstrip().startswith(("#", "%", "//")):
                raise ValueError("the line may be quoted or a comment")
            if separator is None and not line.isascii():
                raise ValueError("a no-break space may be part of a number")
            side.append(first.strip())
            yield f"0{delimiter}{rest}"

    try:
        values = np.loadtxt(numeric_lines(), delimiter=separator, comments=None, ndmin=2)
    except ValueError:
        return None
    if values.shape != (len(body), layout.width):
        return None
    return Grid(layout, numbers, values, [number for number, _ in body], side)
