"""Whether the first row, or the first column, holds labels.

Labels need evidence. Without any, the cells are data, so that a typo is reported as a typo.
With evidence both ways, the user is asked.
"""

import re
from collections.abc import Sequence
from itertools import pairwise

from oampverify.errors import InputError
from oampverify.inputs.tables.cells import is_integer, is_number, is_word
from oampverify.inputs.tables.rows import Row
from oampverify.inputs.tables.table import quoted

_INDEX_NAME = re.compile(r"(.*[ _.])?(id|idx|index)|row([ _.]?names?)?|no\.?|nr\.?|#|unnamed: 0", re.I)


def header_doubt(row: Row, cause: str) -> InputError:
    return InputError(
        f"line {row.line} ({_preview(row.cells)}) {cause}. "
        "Pass --header if it holds column names, or --no-header if it does not."
    )


def are_names(cells: Sequence[str]) -> bool:
    """Mostly words. A few labels of a long list may happen to read as numbers."""
    words, numbers = sum(map(is_word, cells)), sum(map(is_number, cells))
    return 2 * words > sum(bool(cell.strip()) for cell in cells) and 10 * numbers < words


def counts_from(cells: Sequence[str], *starts: int) -> bool:
    return any(all(cell.strip() == str(i) for i, cell in enumerate(cells, start)) for start in starts)


def is_numeric_header(row: Row, below: Sequence[Row], width: int) -> bool:
    """Whether a first row of numbers is a header, like the 0,1,2,… of pandas."""
    if not below or not row.end:
        return False
    cells, side = row.cells[: row.end], [other.cells[0] for other in below]
    named = are_names(side)
    if len(cells) == width - 1 and len(row.cells) < len(below[0].cells):
        return (named and is_number(cells[0])) or (counts_from(cells, 0) and counts_from(side, 0))
    if len(cells) != width:
        return False
    if not cells[0].strip() and width > 1:
        return _has_empty_corner(row, side)
    labels = cells[1:] if is_word(cells[0]) else cells
    fractional = _mostly_fractional([cell for other in below[:10] for cell in other.cells[-width:][:30]])
    if len(labels) > 1 and counts_from(labels, 0) and fractional:
        return True
    from_zero = bool(labels) and counts_from(labels, 0) and (len(labels) > 1 or fractional)
    if from_zero or _resembles_index(labels, fractional):
        raise header_doubt(row, "may be data or may number the columns")
    return False


def _has_empty_corner(row: Row, side: Sequence[str]) -> bool:
    cells = row.cells[1 : row.end]
    indexed = are_names(side) or counts_from(side, 0, 1)
    if (counts_from(cells, 0) and (indexed or len(cells) > 1)) or (indexed and _increasing_integers(cells)):
        return True
    if indexed and (len(side) > 1 or are_names(side)):
        raise header_doubt(row, "starts with an empty cell and goes on with numbers")
    return False


def has_row_names(side: Sequence[str], corner: str | None, *, fractional: bool, vector: bool) -> bool:
    """Judge the first column, `side`, of a table that has further columns.

    `corner` is the header's cell above it, if any; `fractional` says that the other columns are
    mostly not integers; `vector` that exactly one column of data is expected beside an index.
    """
    if corner == "" or are_names(side):
        return True
    if vector and counts_from(side, 0, 1):
        return True
    if corner and _INDEX_NAME.fullmatch(corner) and all(is_integer(cell) or is_word(cell) for cell in side):
        return True
    if _resembles_index(side, fractional):
        raise InputError(
            f"column 1 ({_preview(side)}) may be data or may number the rows. "
            "Pass --row-names if it holds labels, or --no-row-names if it is data."
        )
    return False


def _resembles_index(cells: Sequence[str], among_fractions: bool) -> bool:
    """Rising integers stand out among fractions; among integers it takes a longer run in steps of 1."""
    if len(cells) < 3 or not _increasing_integers(cells):
        return False
    return among_fractions or (len(cells) >= 5 and int(cells[-1]) - int(cells[0]) == len(cells) - 1)


def _increasing_integers(cells: Sequence[str]) -> bool:
    return all(map(is_integer, cells)) and all(int(a) < int(b) for a, b in pairwise(cells))


def _mostly_fractional(cells: Sequence[str]) -> bool:
    numbers = [cell for cell in cells if is_number(cell)]
    return 2 * sum(map(is_integer, numbers)) < len(numbers)


def _preview(cells: Sequence[str]) -> str:
    return ", ".join(quoted(cell.strip()) for cell in cells[:3]) + (", …" if len(cells) > 3 else "")
