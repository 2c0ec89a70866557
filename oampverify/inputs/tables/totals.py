"""A spreadsheet's closing row or column of totals, which would pass for a strong signal."""

import re
from dataclasses import replace

import numpy as np

from oampverify.inputs.tables.table import Floats, Table, quoted

_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)


def without_totals(table: Table) -> Table:
    """Drop a last row or column that is both named and computed as a total; note one only so named."""
    return _transposed(_without_total_row(_transposed(_without_total_row(table, "row")), "column"))


def _without_total_row(table: Table, kind: str) -> Table:
    labels = table.row_labels
    if not labels or len(labels) < 3 or not _SUMMARY.fullmatch(labels[-1]):
        return table
    name = f"the last {kind}, {quoted(labels[-1])},"
    if not _summarises(table.values[-1], table.values[:-1]):
        return table.noting([f"{name} is kept as data; remove it if it is a summary"])
    shorter = replace(table, values=table.values[:-1], row_labels=labels[:-1])
    return shorter.noting([f"dropped {name} which summarises the others"])


def _summarises(last: Floats, others: Floats) -> bool:
    with np.errstate(all="ignore"):
        total, size = np.nansum(others, axis=0), np.nansum(np.abs(others), axis=0)
        # Exports round what they show, so the match is to 1% of the terms' size.
        return any(np.all(np.abs(last * scale - total) <= size / 100) for scale in (1, len(others)))


def _transposed(table: Table) -> Table:
    return Table(table.values.T, table.column_labels, table.row_labels, table.notes)
