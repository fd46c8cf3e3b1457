"""Which column of a sheet names its samples, if no title says so."""

from functools import partial
from itertools import takewhile

import pyarrow.compute as pc

from epb._support.numerals import FRACTION, NUMBER
from epb.omics.formats.table import Table, constant_within, encode, key, matches, words_of
from epb.omics.tables.conventions import (
    LANE_WORDS,
    MEASURE_WORDS,
    MOST_LEADING_COLUMNS,
    NAME_WORDS,
    ROW_NAMES,
)
from epb.omics.tables.row_numbers import counts_rows

# Row numbers that were read and saved again, and a run order in one word.
_NEVER_NAMES = (*ROW_NAMES, "x", "index", "idx", "row", "runorder")
# Above this share of distinct names, those that repeat are reruns.
_ONCE_EACH = 0.75


def with_reserves(table: Table) -> list[int]:
    """The first column that could name each row, then a first that repeats, then row numbers."""
    columns = _leading(table)
    counters = list(takewhile(partial(counts_rows, table), columns))
    rest = columns[len(counters) :]
    if rest and not counters and _n_distinct(table, rest[0]) == table.rows.size:
        return rest[:1]
    candidates = [column for column in rest if _holds_distinct_names(table, column)]
    own = _by_claim(table, candidates, rest[0]) if candidates else []
    if own and counters and _holds_numbers(table, own[0]) and not _is_named(table, own[0]):
        # Mice that are numbered as the rows are have two claims.
        rows = table.text(counters[0])
        own = [c for c in candidates if _is_named(table, c) and table.text(c).equals(rows)] + own
    repeating = [column for column in rest[:1] if not counters or _could_name_lanes(table, column)]
    return list(dict.fromkeys([*own, *repeating, *reversed(counters)])) or [0]


def _by_claim(table: Table, candidates: list[int], first: int) -> list[int]:
    """The first candidate, unless it is numbers that stand further right, as covariates do."""
    numeric = [column for column in candidates if _holds_numbers(table, column)]
    if candidates[0] == first or candidates[0] not in numeric:
        return candidates[:1]
    named = [c for c in numeric if _is_named(table, c)]
    if len(named or numeric) == 1:
        return [*named, *numeric]
    # None is the own column, so they are tried together as other columns, and must agree.
    return [first, *named, *numeric]


def names_libraries(table: Table, column: int) -> bool:
    """Whether numbers, such as a mouse's, repeat for lanes or a few reruns, and not for samples."""
    n_names, n_rows = _n_distinct(table, column), table.rows.size
    if n_names == n_rows or not (
        _holds_numbers(table, column) and _could_name_lanes(table, column)
    ):
        return False
    if n_names > _ONCE_EACH * n_rows:
        return True
    others = [c for c in _leading(table) if not counts_rows(table, c)]
    varying = set(others) - set(constant_within(table, encode(table.text(column))[0], others))
    lanes = {c for c in varying if LANE_WORDS.intersection(words_of(table.names[c]))}
    runs = lanes | {c for c in varying if _is_named(table, c) and _is_named(table, column)}
    return bool(runs) and all(_n_distinct(table, c) == n_rows for c in varying - runs)


def _leading(table: Table) -> list[int]:
    return list(filter(table.is_flat, range(min(len(table.names), MOST_LEADING_COLUMNS))))


def could_name_rows(table: Table, column: int) -> bool:
    return _holds_distinct_names(table, column) and not counts_rows(table, column)


def _holds_distinct_names(table: Table, column: int) -> bool:
    return _n_distinct(table, column) == table.rows.size and _holds_names(table, column)


def _is_named(table: Table, column: int) -> bool:
    return not NAME_WORDS.isdisjoint(words_of(table.names[column]))


def _holds_numbers(table: Table, column: int) -> bool:
    return bool(matches(table.text(column), NUMBER).all())


def _could_name_lanes(table: Table, column: int) -> bool:
    """Each lane repeats the name of its library. Two names alone are groups."""
    return _n_distinct(table, column) > 2 and _holds_names(table, column)


def _holds_names(table: Table, column: int) -> bool:
    """A name is neither empty nor a measurement."""
    title = table.names[column]
    is_measure = MEASURE_WORDS.intersection(words_of(title)) or key(title) in _NEVER_NAMES
    if is_measure and _holds_numbers(table, column):
        return False
    return not matches(table.text(column), f"^$|{FRACTION}").any()


def _n_distinct(table: Table, column: int) -> int:
    return len(pc.unique(table.text(column)))
