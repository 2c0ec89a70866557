"""Where the table lies among the first rows of a file: titles, header, margins and width."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from oampverify.display import counted
from oampverify.errors import InputError
from oampverify.inputs.tables.cells import is_integer, is_number, is_text, is_word
from oampverify.inputs.tables.labels import are_names, counts_from, header_doubt, is_numeric_header
from oampverify.inputs.tables.options import ReadOptions
from oampverify.inputs.tables.rows import Row
from oampverify.inputs.tables.table import quoted

_SAMPLE_ROWS = 40
_SAMPLE_CELLS = 30
_LONGEST_PREAMBLE = 2000


@dataclass(frozen=True)
class Layout:
    """Data starts at `first_line` and spans `width` cells, row names included, after `margin` empty ones.

    `header` has `width` entries; the first is empty if the file names no first column.
    """

    first_line: int
    margin: int
    width: int
    header: list[str] | None
    notes: list[str]


def find_layout(rows: Iterable[Row], options: ReadOptions, *, spaced: bool) -> Layout:
    """`spaced` says that white space separates cells, so that the words of a title look like cells."""
    sample = _sample(rows)
    above, body = _split_preamble(sample)
    margin = _margin(above, body)
    above = [replace(row, cells=row.cells[min(margin, row.indent) :]) for row in above]
    body = [replace(row, cells=row.cells[margin:]) for row in body]
    width = _width(above, body)
    header = _find_header(above, body, width, options, spaced=spaced)
    if header is body[0]:
        body = body[1:]
    elif header is not None:
        body = [*(row for row in above if row.line > header.line and not row.comment), *body]
    elif above and _is_damaged_data(above[-1], width):
        body = [above.pop(), *body]
    if not body:
        raise InputError("the file has a header but no rows of numbers.")
    titles = [row for row in above if row is not header]
    notes = [f"skipped {counted(len(titles), 'line')} of title or comment above the table"] * bool(titles)
    notes += [f"skipped {counted(margin, 'empty column')} left of the table"] * bool(margin)
    if header is None:
        return Layout(body[0].line, margin, width, None, notes)
    names = _column_names(header, body, width)
    return Layout(body[0].line, margin, len(names), names, [*notes, f"line {header.line} is the header"])


def _sample(rows: Iterable[Row]) -> list[Row]:
    sample, found = [], 0
    for row in rows:
        sample.append(row)
        found += _is_numeric(row)
        if found >= _SAMPLE_ROWS or len(sample) >= _LONGEST_PREAMBLE:
            break
    if all(row.comment for row in sample):
        raise InputError("the file is empty: it has no rows of numbers.")
    return sample


def _is_numeric(row: Row) -> bool:
    """At least half of the cells after a possible row name are numbers or gaps."""
    cells = row.filled[:_SAMPLE_CELLS] or [""]
    rest = cells[1:] if len(cells) > 1 and is_text(cells[0]) else cells
    return not row.comment and 2 * sum(map(is_text, rest)) <= len(rest) and not are_names(rest)


def _split_preamble(sample: list[Row]) -> tuple[list[Row], list[Row]]:
    """The rows above the first row of numbers, and the rows from there on."""
    numeric = [row for row in sample if _is_numeric(row)]
    numeric = numeric or [row for row in sample if not row.comment and any(map(is_number, row.cells))]
    if not numeric:
        last = sample[-1]
        raise InputError(
            f"no numbers were found: line {last.line}, column {last.end} holds {quoted(last.filled[-1])}. "
            "If the cells are split wrongly, pass --delimiter."
        )
    usual = Counter(row.end for row in reversed(numeric)).most_common(1)[0][0]
    typical = next(row for row in numeric if row.end == usual)
    start = next(row for row in numeric if not _is_caption(row, typical, sample))
    index = sample.index(start)
    return sample[:index], [row for row in sample[index:] if not row.comment]


def _is_caption(row: Row, typical: Row, sample: Sequence[Row]) -> bool:
    """Whether a line with some numbers, such as "Run 3", is a title and not a ragged first row."""
    if row.end == typical.end:
        return False
    between = (other for other in sample if row.line < other.line < typical.line and not other.comment)
    if any(other.end >= typical.end - 1 and are_names(other.cells) for other in between):
        return not row.filled or is_text(row.filled[0])
    if not row.filled or not is_word(row.filled[0]):
        return False
    if row.line == typical.line - 1 and any(is_number(cell) and not is_integer(cell) for cell in row.cells):
        return False
    if is_text(typical.cells[typical.indent]):
        return any(map(is_word, row.filled[1:]))
    return len(row.cells) != len(typical.cells) or 2 * row.end <= typical.end


def _margin(above: Sequence[Row], body: Sequence[Row]) -> int:
    rows = [*body, *(row for row in above[-1:] if len(row.filled) > 1)]
    return min(row.indent for row in rows) if len(rows) > 1 else 0


def _width(above: Sequence[Row], body: Sequence[Row]) -> int:
    """The usual number of cells in a row, less the separators that end every row."""
    counts = Counter(len(row.cells) for row in body)
    heading = len(above[-1].cells) if above else None
    # Of two rows that disagree, the shorter is more often the damaged one, or is a header without a corner.
    usual = max(counts, key=lambda length: (counts[length], length == heading, length))
    ends = sorted(row.end for row in body if len(row.cells) == usual)
    stray = len(ends) > 3 and ends[0] == ends[-2] and not (above and above[-1].end == ends[-1])
    return max(1, ends[-2] if stray else ends[-1])


def _find_header(
    above: Sequence[Row], body: Sequence[Row], width: int, options: ReadOptions, *, spaced: bool
) -> Row | None:
    if options.header is False:
        return None
    plain = [row for row in above if not row.comment]
    for row in [*above[-1:], *plain[-1:]]:
        if _heads_columns(row, body, width, options, spaced=spaced):
            if options.header is None and not row.comment:
                _check_text_header(row, plain[:-1], width, spaced=spaced)
            return row
    if options.header or is_numeric_header(body[0], body[1:], width):
        return body[0]
    # Whatever follows a header is data, however damaged it is.
    if earlier := [row for row in plain if row.end == width and are_names(row.cells)]:
        return earlier[-1]
    if plain and not spaced and _is_misfit_header(plain[-1], body[0]):
        raise InputError(
            f"line {plain[-1].line} has {counted(plain[-1].end, 'name')}, but line {body[0].line} has "
            f"{counted(width, 'cell')}. Correct the header, check --delimiter, "
            "or pass --no-header if that line is a title."
        )
    return None


def _heads_columns(row: Row, body: Sequence[Row], width: int, options: ReadOptions, *, spaced: bool) -> bool:
    """Whether a line of text has the shape of this table's header."""
    if not row.end:
        return False
    if row.comment and not options.header and (spaced or width == 1 or not are_names(row.cells)):
        return False
    if row.end == width:
        return options.header is not None or not _is_damaged_data(row, width) or any(map(is_word, row.cells))
    if len(row.cells) == len(body[0].cells):
        return row.end > width or 2 * len(row.filled) > width
    if row.end != width - 1:
        return False
    side = [other.cells[0] for other in body]
    if options.row_names is not None or are_names(side) or counts_from(side, 0, 1):
        return options.row_names is not False
    if all(map(is_integer, side)) and len(set(side)) == len(side):
        raise InputError(
            f"line {row.line} has one name fewer than line {body[0].line} has cells. "
            "Pass --row-names if the first column holds labels, or --no-header if that line is a title."
        )
    return False


def _check_text_header(row: Row, titles: Sequence[Row], width: int, *, spaced: bool) -> None:
    if not are_names(row.cells):
        # A damaged number says more about the cause than a row name does.
        column, cell = max(enumerate(row.cells, 1), key=lambda pair: (is_text(pair[1]), not is_word(pair[1])))
        raise header_doubt(row, f"mixes numbers and text, such as {quoted(cell)} in column {column}")
    if titles and titles[-1].line == row.line - 1 and width == titles[-1].end and (width <= 2 or not spaced):
        raise InputError(
            f"line {row.line}, column {row.end} holds {quoted(row.filled[-1])}, but line {titles[-1].line} "
            "already looks like a header. Correct the row, or pass --header to use it for column names."
        )


def _is_damaged_data(row: Row, width: int) -> bool:
    """A full row that is not the header is data, and its bad cells are reported like any others."""
    if row.comment:
        return False
    return (row.end == width and (width > 1 or not is_word(row.cells[0]))) or not any(map(is_word, row.cells))


def _is_misfit_header(row: Row, first: Row) -> bool:
    """Several names without the ", " of prose, or the padding that a spreadsheet gives a title."""
    prose = all(cell.startswith(" ") for cell in row.filled[1:])
    return not prose and len(row.cells) != len(first.cells) and are_names(row.cells)


def _column_names(header: Row, body: Sequence[Row], width: int) -> list[str]:
    names = [cell.strip() for cell in header.cells[: header.end]]
    if len(header.cells) == len(body[0].cells) or len(names) == width:
        return names + [""] * (width - len(names))
    if len(names) == width - 1:
        return ["", *names]
    raise InputError(
        f"the header on line {header.line} has {counted(len(names), 'name')}, "
        f"but line {body[0].line} has {counted(width, 'cell')}. Correct it, or check --delimiter."
    )
