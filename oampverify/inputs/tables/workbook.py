"""Excel workbooks (.xlsx)."""

import warnings
from contextlib import closing
from typing import IO, Any

from oampverify.errors import InputError
from oampverify.inputs.tables.cells import NumberFormat, is_number
from oampverify.inputs.tables.choice import choose
from oampverify.inputs.tables.dialect import detect_decimal
from oampverify.inputs.tables.grid import Grid
from oampverify.inputs.tables.layout import find_layout
from oampverify.inputs.tables.memory import require_room
from oampverify.inputs.tables.options import ReadOptions
from oampverify.inputs.tables.rows import Row
from oampverify.inputs.tables.table import Table, quoted


def read_workbook(stream: IO[bytes], options: ReadOptions, *, vector: bool) -> Table:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        name, notes, cells = _load_sheet(stream, options.key)
    decimal = options.decimal or _decimal_mark(cells)
    rows = _as_rows(cells, decimal)
    if not rows:
        raise InputError(f"sheet {quoted(name)} is empty.")
    layout = find_layout(rows, options, spaced=False)
    numbers = NumberFormat(decimal, declared=options.decimal is not None)
    return Grid.from_rows(rows, rows[-1].line, layout, numbers).to_table(options, vector=vector).noting(notes)


def _open(stream: IO[bytes], *, results: bool) -> Any:
    try:
        import openpyxl
    except ImportError as error:
        raise InputError(
            "reading .xlsx needs openpyxl. Run pip install 'oampverify[files]', or save the sheet as CSV."
        ) from error
    return closing(openpyxl.load_workbook(stream, read_only=True, data_only=results, keep_links=False))


def _load_sheet(stream: IO[bytes], key: str | None) -> tuple[str, list[str], list[tuple[int, list[Any]]]]:
    """The chosen sheet's name, notes on the choice, and its rows with their numbers."""
    with _open(stream, results=False) as book:
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers state a wrong size, which would cut the table short
        names = {sheet.title: sheet.sheet_state for sheet in book.worksheets}
        filled = [sheet.title for sheet in book.worksheets if _shows_numbers(sheet)]
        name, notes = choose("sheet", names, filled, key)
        rows = [list(row) for row in book[name].iter_rows(values_only=True)]
    if any(_is_formula(cell) for row in rows for cell in row):
        _insert_results(stream, name, rows)
    return name, notes, [(line, row) for line, row in enumerate(rows, start=1) if row]


def _shows_numbers(sheet: Any) -> bool:
    cells = (cell for row in sheet.iter_rows(values_only=True) for cell in row if cell is not None)
    return sheet.sheet_state == "visible" and any(_is_formula(cell) or is_number(str(cell)) for cell in cells)


def _is_formula(cell: object) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else type(cell).__name__.endswith("Formula")


def _insert_results(stream: IO[bytes], name: str, rows: list[list[Any]]) -> None:
    """Replace formulas by their saved results. One that was never calculated stays text, not a gap."""
    with _open(stream, results=True) as book:
        book[name].reset_dimensions()
        for row, results in zip(rows, book[name].iter_rows(), strict=True):
            for column, result in enumerate(results):
                if result.value is not None or result.data_type == "str":
                    row[column] = result.value


def _decimal_mark(cells: list[tuple[int, list[Any]]]) -> str:
    """Only numbers stored as text have a mark."""
    in_place = [Row(line, [cell if isinstance(cell, str) else "" for cell in row]) for line, row in cells]
    return detect_decimal(in_place, delimiter="\t")


def _as_rows(cells: list[tuple[int, list[Any]]], decimal: str) -> list[Row]:
    rows = [Row(line, [_text(cell, decimal) for cell in row]) for line, row in cells]
    rows = [row for row in rows if row.end]
    width = max((row.end for row in rows), default=0)
    require_room((len(rows), width))
    return [Row(row.line, row.cells[:width] + [""] * (width - len(row.cells))) for row in rows]


def _text(cell: object, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).replace(".", decimal)
    return "" if cell is None else str(cell)
