"""Matrices and vectors from users' files, arrays and data frames."""

from oampverify.inputs.tables.arrays import as_table
from oampverify.inputs.tables.options import ReadOptions
from oampverify.inputs.tables.reader import read_table, read_vector
from oampverify.inputs.tables.table import Table

__all__ = ["ReadOptions", "Table", "as_table", "read_table", "read_vector"]
