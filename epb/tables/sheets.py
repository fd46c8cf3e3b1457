"""Sample sheets and design matrices."""

from contextlib import suppress

import numpy as np
import pandas as pd

from epb._support.checks import listing
from epb.errors import InputError, caution
from epb.formats.reading import open_table
from epb.formats.table import NEVER_CALCULATED, Table, key, matches
from epb.tables.conventions import QIIME_TYPES, SAMPLE_COLUMNS
from epb.tables.numbers import read_numbers
from epb.tables.options import Reading
from epb.tables.placing import Naming

# "None" and "null" are left out: they are plausible levels of a treatment.
_MISSING = r"(?i)^(|NA|NaN|#?N/A)$"
_MOST_NAMINGS = 100
_NUMBER = r"^[-+−]?((0|[1-9]\d*)([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?$"


def read_sheet_table(path: str, reading: Reading) -> Table:
    keys = {*map(key, reading.variables or ()), *SAMPLE_COLUMNS, key(reading.sample_column or "")}
    with open_table(path, lambda cell: key(cell) in keys - {""}, reading) as table:
        return table


def namings(table: Table, reading: Reading, pattern: str | None) -> dict[int, Naming]:
    """The columns that might name the samples. The header suggests the first."""
    table = _without_types(table)
    first, keys = _names_column(table, reading.sample_column), list(map(key, table.names))
    found = {first: table.labels(first).to_pylist()}
    for column in range(min(len(keys), _MOST_NAMINGS) if reading.sample_column is None else 0):
        with suppress(InputError):
            names = table.labels(column).to_pylist()
            is_usual = column == 0 or keys[column] in SAMPLE_COLUMNS
            counts_rows = keys[column] in ("", "unnamed0") and all(map(str.isdecimal, names))
            if (
                all(names)
                and len(set(names)) >= (2 if is_usual else len(names))
                and not counts_rows
            ):
                found.setdefault(column, names)
    if len(found) == 1:
        table.refuse(np.array(found[first]) == "", first, "is not a sample name")
    return {c: Naming(table.names[c], names, pattern) for c, names in found.items()}


def as_sheet(table: Table, names_at: int, reading: Reading) -> pd.DataFrame:
    """The sheet indexed by sample. A column of plain numbers is numeric, and any other is text.

    If the design is known, its columns take its spelling and are checked, and the rest stay text.
    """
    directives = table.keep(matches(table.text(0), f"(?i)^{QIIME_TYPES}$")).head(1)
    table, variables = _without_types(table), reading.variables
    spellings = {key(name): name for name in variables or () if key(name)}
    names: list[str] = []
    columns, used_at = [], []
    for column, name in enumerate(table.names):
        if column == names_at:
            continue
        used = name if name in (variables or ()) else spellings.get(key(name))
        if used != name and used in table.names:
            used = None
        used = used or (name if "." in (variables or ()) else None)
        used_at += [len(names)] * bool(used)
        names.append(used or name)
        is_label = used in reading.labels or any(r[column] == "categorical" for r in directives)
        if used:
            _check(table, column, is_label)
        if used or variables is None:
            columns.append(_values(table, column, is_label, reading, is_needed=bool(used)))
        else:
            columns.append(table.text(column).to_pylist())
    sheet = pd.DataFrame(dict(enumerate(columns)), index=_samples(table, names_at))
    if variables is None and sheet.index.has_duplicates:
        used_at = [c for c in sheet if sheet[c].groupby(level=0).nunique(dropna=False).max() == 1]
        if varying := [names[c] for c in sheet if c not in used_at]:
            reading.remark(f"Left out {listing(varying)}, in which a sample's rows disagree.")
        sheet, names = sheet[used_at], [names[c] for c in used_at]
    return _merged(sheet, used_at, table, names_at, reading).set_axis(names, axis=1)


def about_other_names(table: Table, first: int, chosen: int, reading: Reading) -> None:
    """Say so if the samples are named by another column than the header suggests."""
    if chosen == first:
        return
    table, title = _without_types(table), table.names[first]
    reading.remark(
        f"Took the samples' names from the column {table.names[chosen]!r} of {table.source}."
    )
    sizes = [len(set(table.text(column).to_pylist())) for column in (first, chosen)]
    if key(title) in SAMPLE_COLUMNS and len(table.rows) / 8 < sizes[0] < sizes[1]:
        caution(
            f"Several of the matrix's samples share one {title!r} in {table.source}. If they are "
            "lanes or runs of one library, they are not replicates: sum them, as in "
            f"docs/recipes.md, or add (1|{title}) to the design."
        )


def read_design_matrix(path: str, reading: Reading) -> pd.DataFrame:
    """One row for each sample and one numeric column for each coefficient."""
    table = read_sheet_table(path, reading)
    position = _names_column(table, reading.sample_column)
    columns = [i for i, name in enumerate(table.names) if i != position and name]
    design = pd.DataFrame(read_numbers(table, columns, reading).T, _samples(table, position))
    design = _merged(design, list(design), table, position, reading)
    return design.set_axis([table.names[i] for i in columns], axis=1)


def _without_types(table: Table) -> Table:
    return table.keep(~matches(table.text(0), "(?i)^#q2:"))


def _names_column(table: Table, named: str | None) -> int:
    keys = [key(name) for name in table.names]
    known = [keys.index(name) for name in SAMPLE_COLUMNS if name in keys]
    return table.find(named) if named else next(iter(known), 0)


def _samples(table: Table, column: int) -> pd.Index:
    names = pd.Index(table.labels(column).to_pylist(), name="sample")
    table.refuse(np.asarray(names == ""), column, "is not a sample name")
    return names


def _merged(
    sheet: pd.DataFrame, used: list[int], table: Table, names_at: int, reading: Reading
) -> pd.DataFrame:
    """One row for each sample. A sequencing sheet has one for each lane or run."""
    if not sheet.index.has_duplicates:
        return sheet
    distinct = sheet.index[~sheet[used].reset_index().duplicated().to_numpy()]
    if distinct.has_duplicates:
        raise InputError(
            f"{table.source} lists these samples more than once in column "
            f"{table.names[names_at]!r}, in rows that disagree: "
            f"{listing(distinct[distinct.duplicated()].unique())}. If another column names the "
            "samples, give --sample-column"
        )
    reading.remark(
        f"Merged the {len(sheet):,} rows of {table.source} into {len(distinct):,} samples: a "
        "sample's rows agree in the design's columns."
    )
    return sheet[~sheet.index.duplicated()]


def _values(
    table: Table, column: int, is_label: bool, reading: Reading, is_needed: bool
) -> np.ndarray:
    text = table.text(column)
    missing = matches(text, _MISSING)
    if not is_label and (missing | matches(text, _NUMBER)).all():
        with suppress(*[InputError] * (not is_needed)):
            (values,) = read_numbers(table, [column], reading)
            is_whole = (values % 1 == 0).all() and abs(values).max() < 1e15
            return values.astype(int) if is_whole else values
    if (uncalculated := _uncalculated(table, column)).any():
        caution(f"The column {table.names[column]!r} of {table.source} {NEVER_CALCULATED}.")
    labels = np.array(text.to_pylist(), dtype=object)
    labels[missing | uncalculated] = None
    return labels


def _uncalculated(table: Table, column: int) -> np.ndarray:
    return matches(table.text(column), r"^=.*[(\d]|^\{=") & (table.delimiter is None)


def _check(table: Table, column: int, is_label: bool) -> None:
    table.refuse(_uncalculated(table, column), column, NEVER_CALCULATED)
    text, name = table.text(column), table.names[column]
    missing, numeric = matches(text, _MISSING), matches(text, _NUMBER)
    levels = pd.Index(text.filter(~missing & ~numeric).to_pylist(), dtype=object).unique()
    if (twins := levels.map(str.casefold).duplicated(keep=False)).any():
        raise InputError(
            f"{table.source}, column {name!r} has levels that differ only in case: "
            f"{listing(levels[twins])}; spell them alike, or make them clearly different"
        )
    odd = ~missing & ~matches(text, r"^[-+−]?[\d.,]+$") & ~numeric
    if not is_label and odd.mean() < numeric.mean():
        table.refuse(
            odd, column, f"stands among numbers; correct it, or write C({name}) for a factor"
        )
