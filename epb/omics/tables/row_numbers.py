"""The row numbers that R and pandas save. They are used only if nothing else will do."""

import pyarrow as pa
import pyarrow.compute as pc

from epb.omics.formats.table import Table, key, matches
from epb.omics.tables.conventions import COUNTERS, ROW_NAMES

WHOLE_NUMBER = r"^(0|[1-9]\d{0,17})$"
# Filtering leaves larger numbers than there are rows. Entrez IDs are larger still.
_ROWS_PER_KEPT = 20


def has_row_numbers(table: Table) -> bool:
    return key(table.names[0]) in ROW_NAMES and counts_rows(table, 0)


def counts_rows(table: Table, column: int) -> bool:
    """Small and distinct whole numbers, in any order, without a title or under one such as No."""
    if key(table.names[column]) not in COUNTERS or not table.is_flat(column):
        return False
    text = table.text(column)
    if not matches(text, WHOLE_NUMBER).all():
        return False
    numbers = pc.unique(text.cast(pa.int64())).to_numpy()
    return numbers.size == len(text) and numbers.max() < _ROWS_PER_KEPT * numbers.size
