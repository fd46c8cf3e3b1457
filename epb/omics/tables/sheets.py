"""Sample sheets and design matrices."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from epb._support.arrays import Mask
from epb._support.checks import listing
from epb._support.numerals import NUMBER, NUMBER_LIKE
from epb.errors import InputError, caution
from epb.omics.formats.reading import open_file
from epb.omics.formats.table import NEVER_CALCULATED, Table, key, matches
from epb.omics.tables import own_column
from epb.omics.tables.conventions import (
    MOST_LEADING_COLUMNS,
    QIIME_TYPES,
    ROW_NAMES,
    SAMPLE_COLUMNS,
)
from epb.omics.tables.matching import Naming
from epb.omics.tables.numbers import read_numbers
from epb.omics.tables.options import Reading
from epb.omics.tables.row_numbers import counts_rows, has_row_numbers

# "None" and "null" are left out: they are plausible levels of a treatment.
_MISSING = r"(?i)^(|NA|NaN|#?N/A)$"


def read_sheet_table(path: str, reading: Reading) -> Table:
    keys = {*map(key, reading.variables or ()), *SAMPLE_COLUMNS, key(reading.sample_column or "")}
    with open_file(path, reading) as read:
        return read(lambda cell: key(cell) in keys - {""}, lambda _: False)


def namings(table: Table, reading: Reading) -> dict[int, Naming]:
    """The columns that might name the samples: the sheet's own, its reserves, and the others."""
    table = without_types(table)

    def naming(column: int, is_reserve: bool = False) -> Naming:
        return Naming(
            table.names[column],
            table.labels(column).to_pylist(),
            reading.pattern,
            column=column,
            counts_rows=counts_rows(table, column),
            is_reserve=is_reserve,
            has_lanes=own_column.names_libraries(table, column),
        )

    if reading.sample_column:
        own = table.find(reading.sample_column)
        return {own: naming(own)}
    own, *reserves = table.titled(SAMPLE_COLUMNS)[:1] or own_column.with_reserves(table)
    found = {own: naming(own)} | {column: naming(column, is_reserve=True) for column in reserves}
    for column, title in enumerate(table.keys[:MOST_LEADING_COLUMNS]):
        with suppress(InputError):
            other = naming(column)
            is_first = column == has_row_numbers(table)
            may_repeat = len(other.samples) > 1 and (is_first or title in SAMPLE_COLUMNS)
            # Behind new row numbers, the old index may be the names.
            is_index = (
                title in ROW_NAMES and other.are_numbers and (other.counts_rows or not column)
            )
            if all(other.names) and (other.is_unique or may_repeat) and not is_index:
                found.setdefault(column, other)
    return found


def without_types(table: Table) -> Table:
    return table.keep(~matches(table.text(0), "(?i)^#q2:"))


def sample_names(table: Table, column: int) -> pd.Index:
    names = pd.Index(table.labels(column).to_pylist(), name="sample")
    table.refuse(
        np.asarray(names == ""), column, "is not a sample name; write one, or delete that row"
    )
    return names


def title_in_design(table: Table, column: int, reading: Reading) -> str | None:
    """The column's title as the design spells it, if the design may use it."""
    name, variables = table.names[column], reading.variables or ()
    if name in variables:
        return name
    for spelling in variables:
        if key(spelling) and key(spelling) == key(name) and spelling not in table.names:
            return spelling
    return name if "." in variables else None


def as_sheet(table: Table, names_at: int, reading: Reading) -> pd.DataFrame:
    """The sheet indexed by sample. A column of plain numbers is numeric, and any other is text."""
    types = table.keep(matches(table.text(0), f"(?i)^{QIIME_TYPES}$")).head(1)
    labels = {column for row in types for column, kind in enumerate(row) if kind == "categorical"}
    table = without_types(table)
    columns = [column for column in range(len(table.names)) if column != names_at]
    build = _for_any_design if reading.variables is None else _for_design
    sheet, used = build(table, columns, labels, sample_names(table, names_at), reading)
    sheet = _merged(sheet, used, table, names_at, reading)
    return sheet.rename(columns=lambda c: title_in_design(table, c, reading) or table.names[c])


def _for_design(
    table: Table, columns: list[int], labels: set[int], names: pd.Index, reading: Reading
) -> tuple[pd.DataFrame, list[int]]:
    """The design's columns are checked, and are those that matter. The rest stay text."""
    cells, used = {}, []
    for column in columns:
        if title := title_in_design(table, column, reading):
            is_label = title in reading.labels or column in labels
            _check(table, column, is_label)
            cells[column] = _values(table, column, is_label, reading)
            used.append(column)
        else:
            cells[column] = table.text(column).to_pylist()
    return pd.DataFrame(cells, names), used


def _for_any_design(
    table: Table, columns: list[int], labels: set[int], names: pd.Index, reading: Reading
) -> tuple[pd.DataFrame, list[int]]:
    """Any column may matter and none must, so none stops the reading."""
    cells = {}
    for column in columns:
        try:
            cells[column] = _values(table, column, column in labels, reading)
        except InputError:
            cells[column] = _values(table, column, True, reading)
    sheet = pd.DataFrame(cells, names)
    if names.has_duplicates:
        columns = [c for c in sheet if sheet[c].groupby(level=0).nunique(dropna=False).max() == 1]
        if varying := [table.names[c] for c in sheet if c not in columns and table.names[c]]:
            reading.remark(f"Left out {listing(varying)}, in which a sample's rows disagree.")
    return sheet[columns], columns


def as_design_matrix(table: Table, names_at: int, reading: Reading) -> pd.DataFrame:
    """One row for each sample and one numeric column for each coefficient."""
    columns = [i for i, name in enumerate(table.names) if i != names_at and name]
    design = pd.DataFrame(read_numbers(table, columns, reading).T, sample_names(table, names_at))
    design = _merged(design, list(design), table, names_at, reading)
    return design.set_axis([table.names[i] for i in columns], axis=1)


def _merged(
    sheet: pd.DataFrame, used: list[int], table: Table, names_at: int, reading: Reading
) -> pd.DataFrame:
    """One row for each sample. A sequencing sheet has one for each lane or run."""
    if not sheet.index.has_duplicates:
        return sheet
    distinct = sheet.index[~sheet[used].reset_index().duplicated().to_numpy()]
    if distinct.has_duplicates:
        names = listing(distinct[distinct.duplicated()].unique())
        seen = f"{table.source} lists samples more than once under {table.title(names_at)}"
        advice = "Give each sample a name of its own, or make its rows agree"
        titled = (c for c, title in enumerate(table.names) if title and table.is_flat(c))
        if others := [table.title(c) for c in titled if own_column.could_name_rows(table, c)]:
            advice += f". If {others[0]} names the samples, give --sample-column {others[0]}"
        raise InputError(f"{seen}, in rows that disagree: {names}. {advice}")
    reading.remark(f"Merged the {len(sheet):,} rows of {table.source} by sample.")
    return sheet[~sheet.index.duplicated()]


def _are_numbers(text: pa.ChunkedArray) -> Mask:
    """With either decimal mark. 01 is a label."""
    plain = pc.replace_substring(pc.replace_substring(text, ",", "."), "−", "-")
    return matches(plain, NUMBER) & ~matches(plain, r"^[-+]?0\d")


def _values(table: Table, column: int, is_label: bool, reading: Reading) -> np.ndarray:
    text = table.text(column)
    missing = matches(text, _MISSING)
    if not is_label and (missing | _are_numbers(text)).all():
        (values,) = read_numbers(table, [column], reading)
        is_whole = (values % 1 == 0).all() and abs(values).max() < 1e15
        return values.astype(int) if is_whole else values
    if (uncalculated := table.uncalculated(column)).any():
        caution(f"The column {table.title(column)} of {table.source} {NEVER_CALCULATED}.")
    labels = np.array(text.to_pylist(), dtype=object)
    labels[missing | uncalculated] = None
    return labels


def _check(table: Table, column: int, is_label: bool) -> None:
    table.refuse(table.uncalculated(column), column, NEVER_CALCULATED)
    text, name = table.text(column), table.names[column]
    missing, numeric = matches(text, _MISSING), _are_numbers(text)
    levels = pd.Index(text.filter(~missing & ~numeric).to_pylist(), dtype=object).unique()
    if (twins := levels.map(str.casefold).duplicated(keep=False)).any():
        seen = f"{table.source}, column {name!r} has levels that differ only in case"
        raise InputError(f"{seen}: {listing(levels[twins])}; spell them alike, or clearly apart")
    odd = ~missing & (~matches(text, NUMBER_LIKE) | matches(text, "inf"))
    if not is_label and odd.mean() < numeric.mean():
        table.refuse(odd, column, f"stands among numbers; correct it, or write C({name})")
