"""Which character separates cells, and which marks decimals."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import median_high

from oampverify.errors import InputError
from oampverify.inputs.tables.cells import TYPOGRAPHY, NumberFormat, is_integer, is_number, is_text
from oampverify.inputs.tables.options import WHITESPACE, ReadOptions
from oampverify.inputs.tables.rows import Row, is_comment, split_line
from oampverify.inputs.tables.table import quoted

# Ties go to the earlier one: commas and spaces also occur inside cells.
_DELIMITERS = ("\t", ";", "|", ",", WHITESPACE)
_DECIMAL_COMMA = re.compile(r"([+-]?\d+)(,\d+)?([eEdD][+-]?\d+)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def take_declared_delimiter(lines: list[str]) -> str | None:
    """Read Excel's first line `sep=;`, and blank it so that line numbers stay right."""
    match = re.fullmatch(r'"?sep=([^\w".+-])"?[,;\s]*', lines[0], re.IGNORECASE) if lines else None
    if match:
        lines[0] = ""
    return match[1] if match else None


def detect_delimiter(lines: Sequence[str], options: ReadOptions, *, vector: bool) -> str:
    """The delimiter under which a typical line has the largest share of numbers."""
    content = [line for line in lines if line.strip(" \t,;") and not is_comment(line, ",")]
    lower_half = content[len(content) // 2 :]
    sample = [line[:1000] for line in lower_half[:: len(lower_half) // 15 + 1]]
    present = [mark for mark in _DELIMITERS if 2 * sum(mark in line for line in sample) >= len(sample)]
    if not sample:
        return ","
    if not present:
        return WHITESPACE
    best = max(present, key=lambda mark: median_high(_share_of_numbers(line, mark) for line in sample))
    return WHITESPACE if best == "," and _is_one_column(content, options, vector=vector) else best


def _share_of_numbers(line: str, delimiter: str) -> float:
    cells = [cell for cell in split_line(line, delimiter)[1:30] if cell.strip()]
    return sum(not is_text(cell) for cell in cells) / max(len(cells), 1)


def _is_one_column(lines: Sequence[str], options: ReadOptions, *, vector: bool) -> bool:
    """Whether lines such as 1,5 are single numbers and not pairs of integers."""
    if options.decimal == "." or not (vector or options.decimal):
        return False
    matches = [_DECIMAL_COMMA.fullmatch(line.translate(TYPOGRAPHY).strip()) for line in lines]
    start = next((index for index, match in enumerate(matches) if match), None)
    if start is None or any(
        not match and "," in line for match, line in zip(matches[start:], lines[start:], strict=True)
    ):
        return False
    if options.decimal:
        return True
    if start and re.fullmatch(r"[^,]*,(?! )[^,]+", lines[start - 1]):
        return False
    wholes = [match[1] for match in matches if match]
    if len(wholes) == 1 or any(wholes == [str(i + base) for i in range(len(wholes))] for base in (0, 1)):
        raise InputError(
            f"{quoted(lines[start])} may be one number with a decimal comma, or two cells. "
            "Pass --decimal comma for the first, or --delimiter comma for the second."
        )
    return True


def detect_decimal(rows: Iterable[Row], delimiter: str) -> str:
    """The mark used by most of the cells that can be read in one way only."""
    votes: Counter[str] = Counter()
    doubtful: dict[str, str] = {}
    marked_cells, has_integers = 0, False
    for count, row in enumerate(rows):
        if row.comment:
            continue
        has_integers = has_integers or any(map(is_integer, row.cells[1:30]))
        for column, text in _marked_cells(row):
            marked_cells += 1
            if _EITHER_WAY.fullmatch(text):
                doubtful.setdefault(text[-4], f"line {row.line}, column {column} holds {quoted(text)}")
            elif is_number(text):
                votes["," if NumberFormat(".").parse(text) is None else "."] += 1
        if count >= 4 and (votes.total() >= 100 or marked_cells >= 50_000):
            break
    if votes:
        return votes.most_common(1)[0][0]
    # 1.234 is a thousand in a European export, which has semicolons, or tabs and smaller integers too.
    european = delimiter == ";" or (has_integers and delimiter not in (",", WHITESPACE))
    if example := doubtful.get(",") or (european and doubtful.get(".")):
        raise InputError(
            f"{example}, and no cell shows whether that mark starts decimals or groups thousands. "
            "Name the decimal mark with --decimal comma or --decimal point."
        )
    return "."


def _marked_cells(row: Row) -> list[tuple[int, str]]:
    return [
        (column, cell.translate(TYPOGRAPHY).strip())
        for column, cell in enumerate(row.cells, start=1)
        if "." in cell or "," in cell
    ]
