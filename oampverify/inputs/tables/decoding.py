"""From bytes to lines of text, whatever the encoding and the line ends."""

import codecs
import io
import re
from typing import IO

from oampverify.errors import InputError
from oampverify.inputs.tables import memory

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_LINE_OVERHEAD = 64


def read_lines(stream: IO[bytes], encoding: str | None) -> tuple[list[str], list[str]]:
    """The lines of a seekable stream, without their ends, and notes on what was assumed."""
    known = encoding or marked_encoding(stream.read(4096))
    candidates = [known] if known else ["utf-8", "cp1252"]
    for candidate in candidates:
        try:
            lines = _decode(stream, candidate)
        except UnicodeError:
            continue
        if any(_CONTROL.search(line[:1000]) for line in lines[:20]):
            break
        guessed = candidate != candidates[0]
        return lines, ["not UTF-8, so read as cp1252; if labels look wrong, pass --encoding"] * guessed
    raise InputError(
        f"the file is not {' or '.join(candidates)} text, nor a known binary format. "
        "If it is text and complete, name its encoding with --encoding."
    )


def marked_encoding(start: bytes) -> str | None:
    """The encoding shown by a byte-order mark, or by the zero bytes of ASCII in UTF-16."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(stream: IO[bytes], encoding: str) -> list[str]:
    # Counted while reading, because a gzip file does not say how large it will become.
    room = memory.available_memory() // 2
    stream.seek(0)
    text = io.TextIOWrapper(stream, encoding=encoding)
    lines = []
    try:
        while line := text.readline(room // 4 + 1):
            if len(line) > room // 4:
                raise InputError("the text does not fit in memory. Save the matrix as .npy, or a part of it.")
            room -= len(line) + _LINE_OVERHEAD
            lines.append(line.lstrip("\ufeff").rstrip("\n\x1a"))
            room = max(room, 0)
    finally:
        text.detach()
    return lines
