"""From rows of cells to a Table. Text files and spreadsheets share this step."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from oampverify.display import counted
from oampverify.errors import InputError
from oampverify.inputs.tables.cells import NumberFormat, is_number, is_word
from oampverify.inputs.tables.labels import has_row_names
from oampverify.inputs.tables.layout import Layout
from oampverify.inputs.tables.memory import require_room
from oampverify.inputs.tables.options import ReadOptions
from oampverify.inputs.tables.rows import Row
from oampverify.inputs.tables.table import Floats, Table, complete, label_of, quoted
from oampverify.inputs.tables.totals import without_totals


@dataclass
class Grid:
    """The rows read so far, by line number. First cells stay text, in `side`, until all can be judged."""

    layout: Layout
    numbers: NumberFormat
    buffer: Floats
    lines: list[int] = field(default_factory=list)
    side: list[str] = field(default_factory=list)

    @classmethod
    def from_rows(cls, rows: Iterable[Row], last_line: int, layout: Layout, numbers: NumberFormat) -> "Grid":
        shape = (last_line - layout.first_line + 1, layout.width)
        require_room(shape)
        grid = cls(layout, numbers, np.empty(shape))
        for row in rows:
            if row.line >= layout.first_line and not row.comment:
                grid._add(row)
        return grid

    def to_table(self, options: ReadOptions, *, vector: bool) -> Table:
        named = self._has_row_names(vector=vector) if options.row_names is None else options.row_names
        table = without_totals(self._with_row_names() if named else self._without_row_names())
        table = table.noting([*self.layout.notes, *self._remarks(table)])
        if vector and len(table.values) == 1 and options.missing == "mean":
            # The gaps of a vector take the mean of the vector, whichever way it was written.
            return complete(Table(table.values.T), "mean", lambda i, j: self._place(j, i + named))
        return complete(table, options.missing, lambda i, j: self._place(i, j + named))

    @property
    def values(self) -> Floats:
        return self.buffer[: len(self.lines)]

    def _add(self, row: Row) -> None:
        start, stop = self.layout.margin, self.layout.margin + self.layout.width
        if len(row.cells) < stop or row.end > stop or any(map(str.strip, row.cells[:start])):
            raise self._ragged(row)
        index, cells = len(self.lines), row.cells[start + 1 : stop]
        self.lines.append(row.line)
        self.side.append(row.cells[start].strip())
        values = self.numbers.parse_all(cells)
        if values is None:
            values = np.array([self._number(cell, index, column) for column, cell in enumerate(cells, 1)])
        self.buffer[index, 1:] = values

    def _has_row_names(self, *, vector: bool) -> bool:
        if self.layout.width == 1:
            return False
        sample = self.values[:50, 1:50]
        return has_row_names(
            self.side,
            self.layout.header[0] if self.layout.header else None,
            fractional=bool(np.mean(sample != np.floor(sample)) > 0.5),
            vector=vector and self.layout.width == 2 and len(self.lines) > 1,
        )

    def _with_row_names(self) -> Table:
        if self.layout.width == 1:
            raise InputError("--row-names leaves no column of numbers. Drop it, or check --delimiter.")
        header = tuple(self.layout.header[1:]) if self.layout.header else None
        return Table(self.values[:, 1:].copy(), tuple(self.side), header, ("column 1 holds row names",))

    def _without_row_names(self) -> Table:
        self.values[:, 0] = [self._number(cell, index, 0) for index, cell in enumerate(self.side)]
        return Table(self.values, None, tuple(self.layout.header) if self.layout.header else None)

    def _remarks(self, table: Table) -> list[str]:
        """What was read as the file has it, but may not be what the user meant."""
        notes = []
        if skipped := self.lines[-1] - self.lines[0] + 1 - len(self.lines):
            notes.append(f"skipped {counted(skipped, 'line')} without data inside the table")
        if min(table.values.shape) > 1:
            if not table.row_labels and _rises(table.values[:, 0]):
                notes.append("column 1 only rises; if it is an axis and not data, pass --row-names")
            if not table.column_labels and _rises(table.values[0]):
                notes.append("the first row only rises; if it is an axis and not data, pass --header")
        return notes

    def _place(self, row: int, column: int) -> str:
        name = label_of(self.side, row) if column and is_word(self.side[row]) else ""
        position = self.layout.margin + column + 1
        return f"line {self.lines[row]}{name}, column {position}{label_of(self.layout.header, column)}"

    def _number(self, cell: str, row: int, column: int) -> float:
        value = self.numbers.parse(cell)
        if value is not None:
            return value
        remedies = ["Correct it"]
        if is_number(cell) or NumberFormat(self.numbers.decimal, declared=True).parse(cell) is not None:
            remedies.append(f"pass --decimal (the mark in use is {self.numbers.decimal!r})")
        else:
            if row == 0 and not self.layout.header:
                remedies.append("pass --header if this line holds column names")
            if column == 0 and self.layout.width > 1:
                remedies.append("pass --row-names if this column holds labels")
            elif row == 0 and is_word(cell):
                remedies.append("remove the column if it holds text (only the first can)")
        raise InputError(
            f"{self._place(row, column)} holds {quoted(cell.strip())}, which is not a number. {', or '.join(remedies)}."
        )

    def _ragged(self, row: Row) -> InputError:
        margin, stop = self.layout.margin, self.layout.margin + self.layout.width
        name = label_of(row.filled, 0) if row.filled and is_word(row.filled[0]) else ""
        if len(row.cells) < stop:
            column = max(len(row.cells), margin)
            fault = f"ends before column {column + 1}{label_of(self.layout.header, column - margin)}"
        else:
            fault = f"has an extra cell in column {row.end if row.end > stop else row.indent + 1}"
        return InputError(
            f"line {row.line}{name} {fault}, but the table has {counted(self.layout.width, 'column')}. "
            "Correct or remove the line, or pass --delimiter if the cells are split wrongly."
        )


def _rises(values: Floats) -> bool:
    return len(values) >= 10 and bool(np.all(values[1:] > values[:-1]))
