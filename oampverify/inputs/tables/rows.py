"""From lines of text to rows of cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

from oampverify.errors import InputError
from oampverify.inputs.tables.cells import NO_BREAK_SPACES, is_text
from oampverify.inputs.tables.options import WHITESPACE

_TOKEN = re.compile(r'"((?:[^"\\]|\\.)*)"|([^ \t\f\v]+)')


@dataclass(frozen=True)
class Row:
    """`line` counts from 1, as an editor does. The cells of a comment lack its mark."""

    line: int
    cells: list[str]
    comment: bool = False

    @property
    def end(self) -> int:
        """The number of cells, not counting empty ones at the end."""
        end = len(self.cells)
        while end and not self.cells[end - 1].strip():
            end -= 1
        return end

    @property
    def indent(self) -> int:
        """The number of empty cells at the start."""
        return next((index for index, cell in enumerate(self.cells) if cell.strip()), 0)

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell.strip()]


def split_rows(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    """Yield the rows that are not empty. A quoted cell may run over several lines."""
    numbered = enumerate(lines, start=1)
    for number, line in numbered:
        if is_comment(line, delimiter):
            row = Row(number, split_line(line.lstrip().lstrip("#%/ "), delimiter), comment=True)
        elif delimiter != WHITESPACE and line.count('"') % 2:
            row = Row(number, _split_record(line, numbered, delimiter, number))
        else:
            row = Row(number, split_line(line, delimiter))
        if row.end or line == '""':  # which is how a one-column CSV file writes a gap
            yield row


def is_comment(line: str, delimiter: str) -> bool:
    """A mark glued to the first cell of a row of numbers, as in #N/A or #12, is no comment."""
    text = line[:1000].lstrip()
    if not text.startswith(("#", "%", "//")):
        return False
    if re.match(r"[#%/]+(\s|$)", text):
        return not text[1:].startswith("\t") or any(map(is_text, text[1:].split()[:20]))
    cells = split_line(text, delimiter)[:20]
    if re.fullmatch(r"#N/A|#[A-Z/0]+[!?]", cells[0].strip()):
        return False
    return len(cells) == 1 or all(is_text(cell) or not cell.strip() for cell in cells[1:3])


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == WHITESPACE:
        return _split_words(line)
    if '"' not in line:
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _split_words(line: str) -> list[str]:
    if line.isascii() and '"' not in line:
        return line.split()
    cells = []
    for inside_quotes, bare in _TOKEN.findall(line):
        if not bare:
            cells.append(inside_quotes)
        elif any(space in bare for space in NO_BREAK_SPACES) and not is_text(bare):
            cells.extend(filter(None, [bare.strip()]))
        else:
            cells.extend(bare.split())
    return cells


def _split_record(line: str, rest: Iterator[tuple[int, str]], delimiter: str, number: int) -> list[str]:
    lines = (text + "\n" for text in chain([line], (text for _, text in rest)))
    try:
        return next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error as error:
        raise InputError(f"line {number} has a quotation mark without a partner. Add or remove one.") from error
