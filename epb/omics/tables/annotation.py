"""Rows below a matrix's header that describe its samples, and are not features."""

import re
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np
import pyarrow.compute as pc

from epb._support.checks import listing
from epb._support.numerals import FRACTION, NUMBER_LIKE
from epb.errors import caution
from epb.omics.formats.records import is_comment
from epb.omics.formats.table import Table, key, matches
from epb.omics.tables import conventions
from epb.omics.tables.options import Reading

MOST_ROWS = 50
# A row is compared with these below it. The next ones may describe the samples too.
_FURTHER_DOWN = range(3, 8)
# Classes are coded by one digit.
_LARGEST_CODE = 9


def gct_shape(table: Table) -> tuple[int, int] | None:
    """The numbers of samples and of annotation rows that a GCT 1.3 file declares."""
    words = " ".join(cell for cells in table.asides[:2] for cell in cells).split()
    if len(words) == 5 and words[0] == conventions.GCT_VERSION and "".join(words[1:]).isdecimal():
        return int(words[2]), int(words[4])
    return None


def label_keys(reading: Reading) -> set[str]:
    """The names under which numbers describe the samples."""
    variables = {key(name) for name in reading.variables or () if not name.isdecimal()}
    return {*conventions.SAMPLE_LABELS, *variables} - {""}


class _FirstRows:
    """The samples' cells by value, so that it is all one whether a parser read them as numbers."""

    def __init__(self, table: Table, samples: Sequence[int], reading: Reading) -> None:
        self._columns = [table.columns[column] for column in samples]
        words = (*conventions.MISSING, *conventions.TOOL_MISSING, *reading.missing)
        self._missing = {_value(word.lower()) for word in words}
        self.declared = (gct_shape(table) or (0, 0))[1]
        self.size = min(table.rows.size, MOST_ROWS + self.declared)
        self.cells = cache(self._cells)

    def _cells(self, row: int) -> list[float | str]:
        return self.values(column[row].as_py() for column in self._columns)

    def values(self, cells: Iterable[object]) -> list[float | str]:
        """Those that are not missing."""
        values = (_value(str(cell).strip().lower()) for cell in cells)
        return [value for value in values if value == value and value not in self._missing]

    def is_text(self, row: int) -> bool:
        value = rf"[<>]?\s*{NUMBER_LIKE[1:]}|{conventions.UNDETECTED}|\{{?=.*"
        words = (isinstance(c, str) and not re.fullmatch(value, c) for c in self.cells(row))
        return len(self.cells(row)) > 1 and all(words)

    def is_whole(self, row: int) -> bool:
        return all(isinstance(cell, float) and cell.is_integer() for cell in self.cells(row))

    def is_codes(self, row: int) -> bool:
        """Whole numbers, of which each occurs about twice or more."""
        return self.is_whole(row) and 1 < len(set(self.cells(row))) <= (len(self._columns) + 1) / 2

    def stands_out(self, row: int) -> bool:
        """Whole numbers above rows of fractions."""
        below = (row + step for step in _FURTHER_DOWN if row + step < self.size)
        return self.is_whole(row) and not any(map(self.is_whole, below))

    def lies_apart(self, row: int) -> bool:
        """A wide gap parts its values from all those of the features further down."""
        further = (c for at in range(row + _FURTHER_DOWN[0], self.size) for c in self.cells(at))
        own, below = (
            [cell for cell in _pointed(list(cells)) if isinstance(cell, float)]
            for cells in (self.cells(row), further)
        )
        if not own or not below:
            return False
        gap = max(min(below) - max(own), min(own) - max(below))
        return gap > (max(below) - min(below)) / 4


def _value(text: str) -> float | str:
    try:
        return float(text)
    except (TypeError, ValueError):
        return text


def describing_rows(
    table: Table, id_at: int | None, samples: Sequence[int], reading: Reading
) -> list[str]:
    """The names of such rows just below the header."""
    rows = _FirstRows(table, samples, reading)
    names = [""] * rows.size if id_at is None else table.text(id_at)[: rows.size].to_pylist()
    count = rows.declared
    while count < rows.size and _describes(rows, count, names[count], reading):
        count += 1
    return names[:count] if count < table.rows.size else []


def _describes(rows: _FirstRows, row: int, name: str, reading: Reading) -> bool:
    if rows.is_text(row) or _repeats_the_sheet(rows, row, name, reading):
        return True
    if key(name) not in label_keys(reading):
        return False
    if reading.sheet is None:
        return name in (reading.variables or ()) or rows.stands_out(row) or rows.is_codes(row)
    # With a sheet, a variable may well bear the name of a gene.
    return rows.stands_out(row) or (key(name) in conventions.SAMPLE_LABELS and rows.is_codes(row))


def _repeats_the_sheet(rows: _FirstRows, row: int, name: str, reading: Reading) -> bool:
    if reading.sheet is None or not key(name) or not rows.cells(row):
        return False
    columns = (cells for title, cells in reading.sheet.items() if key(title) == key(name))
    if not any(_pointed(rows.values(cells)) == _pointed(rows.cells(row)) for cells in columns):
        return False
    # A sheet may also hold a copy of a true feature.
    is_fact = key(name) in {*conventions.FACT_WORDS, *conventions.COUNTERS, *label_keys(reading)}
    return is_fact or rows.lies_apart(row)


def _pointed(cells: list[float | str]) -> list[float | str]:
    return [_value(str(cell).replace(",", ".")) for cell in cells]


def _is_index_name(table: Table, id_at: int, samples: Sequence[int], has_levels: bool) -> bool:
    """Below a header of several levels, pandas gives the name of the index a line of its own."""
    above = [cells for cells in table.asides if not is_comment(cells)][-1:]
    has_levels |= any(cells[c].strip() for cells in above for c in samples if c < len(cells))
    if not has_levels or table.rows.size < 2 or key(table.names[id_at]) in conventions.ID_ENDINGS:
        return False
    first_cells = (table.columns[column][0].as_py() for column in samples)
    if any(cell is not None and str(cell).strip() for cell in first_cells):
        return False
    # A feature can lack all its values too, but most of their names have a digit.
    first = table.head(1)[0]
    return bool(re.fullmatch(r"\D+", first[id_at])) and not any(first[c] for c in samples)


def without_describing_rows(
    table: Table, id_at: int | None, samples: Sequence[int], reading: Reading
) -> Table:
    if names := describing_rows(table, id_at, samples, reading):
        rows = "1 row that describes" if len(names) == 1 else f"{len(names)} rows that describe"
        named = listing(filter(None, names)) or "without names"
        reading.remark(f"Below the header, skipped {rows} the samples: {named}.")
    if shape := gct_shape(table):
        for column in filter(table.is_flat, range(1, len(table.names) - shape[0])):
            text = table.text(column)
            text = pc.if_else(matches(text, conventions.GCT_MISSING), "", text)
            table = table.with_column(column, table.names[column], text)
    table = table.keep(np.arange(table.rows.size) >= len(names))
    if id_at is not None and _is_index_name(table, id_at, samples, has_levels=bool(names)):
        title = table.text(id_at)[0].as_py()
        reading.remark(f"Skipped {table.row_word} {table.rows[0]}, which holds only {title!r}.")
        table = table.with_column(id_at, title, table.columns[id_at])
        table = table.keep(np.arange(table.rows.size) > 0)
    _about_codes(table, id_at, _FirstRows(table, samples, reading))
    return table


def _about_codes(table: Table, id_at: int | None, rows: _FirstRows) -> None:
    if rows.size <= _FURTHER_DOWN[-1] or not (rows.is_codes(0) and rows.stands_out(0)):
        return
    codes = sorted(map(float, set(rows.cells(0))))
    if codes[0] >= 0 and codes[-1] <= _LARGEST_CODE:
        name = "1" if id_at is None else table.text(id_at)[0].as_py()
        seen = f"The first feature, {name!r}, holds only {listing(f'{code:g}' for code in codes)}"
        caution(f"{seen}. If those are the samples' classes, delete it, or name it Label.")


def rows_to_delete(table: Table, id_at: int | None, samples: Sequence[int], row: int) -> str:
    """Advice for a word among the values, if it stands in a block of rows that are no features."""
    texts = [table.text(column) for column in samples]
    n_numbers = sum(matches(text, NUMBER_LIKE).astype(int) for text in texts)
    n_filled = sum(matches(text, ".").astype(int) for text in texts)
    has_words = np.asarray(n_numbers <= n_filled / 2)
    if not has_words[row] or len(samples) < 2:
        return ""
    has_fractions = np.any([matches(text, FRACTION) for text in texts], axis=0)
    is_feature = ~has_words & (has_fractions | (has_fractions.mean() < 0.5))
    if id_at is not None:
        is_feature &= matches(table.text(id_at), ".")
    block = table.rows[(np.cumsum(is_feature) == is_feature[:row].sum()) & ~is_feature]
    lines = f"s {block[0]} to {block[-1]}" if block.size > 1 else f" {block[0]}"
    titles = "copy any columns' titles up into the header, and " if "" in table.names else ""
    advice = f"If they describe the samples, {titles}delete {table.row_word}{lines}"
    return f", nor are most beside it. {advice}"
