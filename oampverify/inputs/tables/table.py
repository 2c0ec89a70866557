"""The result of reading, and the last step of every reader: no gaps and no infinities."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oampverify.display import counted
from oampverify.errors import InputError
from oampverify.inputs.tables.options import Missing

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Table:
    """A finite float64 matrix with its labels. `notes` say what was assumed or changed."""

    values: Floats
    row_labels: tuple[str, ...] | None = None
    column_labels: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()

    def noting(self, notes: Sequence[str]) -> "Table":
        """The same table, with notes from an earlier step of reading put first."""
        return replace(self, notes=(*notes, *self.notes))


def complete(table: Table, missing: Missing, place: Callable[[int, int], str] | None = None) -> Table:
    """Refuse infinities, and refuse or fill (in place) NaNs. `place` names a cell from its indices."""
    values = table.values
    if np.isfinite(values).all():
        return table

    def first(mask: Any) -> str:
        row, column = divmod(int(mask.argmax()), mask.shape[1])
        return place(row, column) if place else cell_name(table, row, column)

    if (infinite := np.isinf(values)).any():
        raise InputError(f"{first(infinite)} is infinite or too large for float64. Correct or remove it.")
    gaps = np.isnan(values)
    cells = counted(int(gaps.sum()), "missing cell")
    if missing != "mean":
        raise InputError(
            f"{first(gaps)} has no value ({cells} in all). Fill the gaps, or pass --missing mean to use column means."
        )
    if (empty := gaps.all(axis=0, keepdims=True)).any():
        raise InputError(f"{first(empty)} is missing with its whole column, which has no mean. Remove it.")
    # Dividing before summing cannot overflow.
    means = np.nansum(values / (~gaps).sum(axis=0), axis=0)
    np.copyto(values, means, where=gaps)
    return replace(table, notes=(*table.notes, f"filled {cells} with column means"))


def cell_name(table: Table, row: int, column: int) -> str:
    return f"row {row + 1}{label_of(table.row_labels, row)}, column {column + 1}{label_of(table.column_labels, column)}"


def label_of(labels: Sequence[str] | None, index: int) -> str:
    return f" ({quoted(labels[index])})" if labels and labels[index] else ""


def quoted(text: str) -> str:
    """A user's text for a message: short, and with control characters escaped."""
    return repr(text if len(text) <= 40 else text[:39] + "…")
