"""Which column of a sheet names its samples, if no title says so."""

from functools import partial
from itertools import takewhile

import pyarrow.compute as pc

from epb._support.numerals import FRACTION
from epb.omics.formats.table import Table, matches
from epb.omics.tables.conventions import MOST_LEADING_COLUMNS
from epb.omics.tables.row_numbers import counts_rows


def with_reserves(table: Table) -> list[int]:
    """The first column that could name each row, then a first that repeats, then row numbers."""
    columns = list(filter(table.is_flat, range(min(len(table.names), MOST_LEADING_COLUMNS))))
    counters = list(takewhile(partial(counts_rows, table), columns))
    rest = columns[len(counters) :]
    if rest and not counters and _n_distinct(table, rest[0]) == table.rows.size:
        return rest[:1]
    own = [column for column in rest if could_name_rows(table, column)][:1]
    repeating = [column for column in rest[:1] if not counters or _could_name_lanes(table, column)]
    return list(dict.fromkeys([*own, *repeating, *reversed(counters)])) or [0]


def could_name_rows(table: Table, column: int) -> bool:
    is_unique = _n_distinct(table, column) == table.rows.size
    return is_unique and _holds_names(table, column) and not counts_rows(table, column)


def _could_name_lanes(table: Table, column: int) -> bool:
    """Each lane repeats the name of its library. Two names alone are groups."""
    return _n_distinct(table, column) > 2 and _holds_names(table, column)


def _holds_names(table: Table, column: int) -> bool:
    """A name is neither empty nor a measurement."""
    return not matches(table.text(column), f"^$|{FRACTION}").any()


def _n_distinct(table: Table, column: int) -> int:
    return len(pc.unique(table.text(column)))
