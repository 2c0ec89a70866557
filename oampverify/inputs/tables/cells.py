"""What the text of one cell means: a number, a gap or a word."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from oampverify.inputs.tables.table import Floats

GAPS = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", "--", "—", "?", "."})
NO_BREAK_SPACES = "\u00a0\u2007\u2009\u202f"
# Minus signs and dashes become "-", and marks of no width vanish.
TYPOGRAPHY = str.maketrans("−–‒‐‑－", "------", "\u200b\u200e\u200f\u2060\ufeff")

_GROUP_MARKS = NO_BREAK_SPACES + "'’"
_NUMBER = {
    decimal: re.compile(
        rf"(?P<whole>[+-]?(?:\d*|[1-9]\d{{0,2}}(?P<group>[{other} {_GROUP_MARKS}])\d{{3}}"
        rf"(?:(?P=group)\d{{3}})*))(?:[{decimal}](?P<fraction>\d{digits}))?(?:[eEdD](?P<power>[+-]?\d+))?"
    )
    for decimal, other, digits in ((".", ",", "*"), (",", ".", "+"))
}
_DATE_OR_TIME = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}|\d{4}-\d\d$|\d\d?:\d\d")


@dataclass(frozen=True)
class NumberFormat:
    """`declared` means the user gave the decimal mark, so the other mark can only group thousands."""

    decimal: str = "."
    declared: bool = False

    def parse(self, cell: str) -> float | None:
        """The number in a cell, NaN for a gap, and None for any other text."""
        if self._suits_float(cell):
            try:
                return float(cell.replace(self.decimal, "."))
            except ValueError:
                pass
        text = cell.translate(TYPOGRAPHY).strip()
        return math.nan if text.lower() in GAPS else self._parse_spelled(text)

    def parse_all(self, cells: Sequence[str]) -> Floats | None:
        """The fast path: a row of plain numbers, or None if some cell needs `parse`."""
        if self._suits_float("".join(cells)):
            plain = cells if self.decimal == "." else [cell.replace(",", ".") for cell in cells]
            with suppress(ValueError):
                return np.fromiter(map(float, plain), np.float64, len(plain))
        return None

    def _suits_float(self, text: str) -> bool:
        # float() would read the label 1_2 as 12.
        return "_" not in text and (self.decimal == "." or "." not in text)

    def _parse_spelled(self, text: str) -> float | None:
        match = _NUMBER[self.decimal].fullmatch(text)
        if not match or (match["group"] and not self._trusts_grouping(match)):
            return None
        whole = match["whole"].replace(match["group"] or " ", "")
        try:
            return float(f"{whole}.{match['fraction'] or ''}e{match['power'] or 0}")
        except ValueError:
            return None

    def _trusts_grouping(self, match: re.Match[str]) -> bool:
        """Alone, 1,234 may be a slip for 1.234, and 1 234.5 may be two numbers."""
        if self.declared or match["group"] in _GROUP_MARKS:
            return True
        if match["group"] == " ":
            return self.decimal == "," and bool(match["fraction"])
        return bool(match["fraction"]) or match["whole"].count(match["group"]) > 1


_POINT, _COMMA = NumberFormat("."), NumberFormat(",")


def loose_value(cell: str) -> float | None:
    """Like `NumberFormat.parse`, for use before the decimal mark is known."""
    value = _POINT.parse(cell)
    if value is None and not cell.rstrip().endswith(","):
        return _COMMA.parse(cell)
    return value


def is_number(cell: str) -> bool:
    value = loose_value(cell)
    return value is not None and not math.isnan(value)


def is_text(cell: str) -> bool:
    return loose_value(cell) is None


def is_integer(cell: str) -> bool:
    """Written as an integer: 3 is, and 3.0 is not."""
    return re.fullmatch(r"\s*[+-]?\d{1,18}\s*", cell) is not None


def is_word(cell: str) -> bool:
    """Text that can be a name: not a damaged number like 1.2x, O.5 or 12%, nor an error like #REF!."""
    text = cell.strip()
    if not is_text(text) or re.fullmatch(r"#[A-Z/0]+[!?]", text):
        return False
    if _DATE_OR_TIME.match(text) or not re.search(r"\d", text) or re.fullmatch(r"\d+(_\d+)+", text):
        return True
    letters = sum(map(str.isalpha, re.sub(r"(?<=\d)[eE](?=[+-]?\d)", "", text)))
    if re.search(r"\d[.,]|[.,]\d", text):
        return letters > 1 and text[0] not in "+-.0123456789"
    return letters > 1 or (letters == 1 and text[0].isalpha()) or text[0] == "#"
