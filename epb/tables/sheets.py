"""Sample sheets and design matrices."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from epb._support.checks import listing
from epb.errors import InputError
from epb.formats.reading import open_table
from epb.formats.table import Reading, Table, key, matches
from epb.tables.conventions import SAMPLE_COLUMNS
from epb.tables.numbers import read_numbers

# "None" and "null" are left out: they are plausible levels of a treatment.
_MISSING = r"(?i)^(|NA|NaN|#?N/A)$"
_NUMBER = r"^[-+−]?((0|[1-9]\d*)([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?$"


def read_sample_sheet(
    path: str,
    variables: Collection[str],
    factors: Collection[str],
    sample_column: str | None,
    reading: Reading,
) -> pd.DataFrame:
    """The sheet indexed by sample. Columns among `variables` take that spelling, and become
    numeric if they are written as numbers and are not among `factors`. "." stands for all."""
    spellings = {key(name): name for name in variables if key(name)}
    expected = {*spellings, *SAMPLE_COLUMNS, key(sample_column or "sample")} - {""}
    with open_table(path, lambda cell: key(cell) in expected, reading) as table:
        position, samples = _sample_names(table, sample_column)
        names: list[str] = []
        columns, used_at = [], []
        for column, name in enumerate(table.names):
            if column == position:
                continue
            used = name if name in variables else spellings.get(key(name))
            if used != name and used in table.names:
                used = None
            used = used or (name if "." in variables else None)
            used_at += [len(names)] * bool(used)
            names.append(used or name)
            as_text = table.text(column).to_pylist()
            columns.append(_values(table, column, used in factors, reading) if used else as_text)
    sheet = pd.DataFrame(dict(enumerate(columns)), index=samples)
    return _merged(sheet, used_at, table, position, reading).set_axis(names, axis=1)


def read_design_matrix(path: str, sample_column: str | None, reading: Reading) -> pd.DataFrame:
    """One row for each sample and one numeric column for each coefficient."""
    with open_table(path, lambda cell: key(cell) in SAMPLE_COLUMNS, reading) as table:
        position, samples = _sample_names(table, sample_column)
        columns = [i for i, name in enumerate(table.names) if i != position and name]
        design = pd.DataFrame(read_numbers(table, columns, reading).T, samples)
    design = _merged(design, list(design), table, position, reading)
    return design.set_axis([table.names[i] for i in columns], axis=1)


def _sample_names(table: Table, named: str | None) -> tuple[int, pd.Index]:
    keys = [key(name) for name in table.names]
    known = [keys.index(name) for name in SAMPLE_COLUMNS if name in keys]
    position = table.find(named) if named else next(iter(known), 0)
    names = pd.Index(table.labels(position).to_pylist(), name="sample")
    table.refuse(np.asarray(names == ""), position, "is not a sample name")
    return position, names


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


def _values(table: Table, column: int, is_factor: bool, reading: Reading) -> np.ndarray:
    text = table.labels(column)
    missing, numeric = matches(text, _MISSING), matches(text, _NUMBER)
    if not is_factor and (missing | numeric).all():
        (values,) = read_numbers(table, [column], reading)
        return (
            values.astype(int) if (values % 1 == 0).all() and abs(values).max() < 1e15 else values
        )
    labels = np.array(text.to_pylist(), dtype=object)
    levels = pd.Index(labels[~missing]).unique()
    if (twins := levels.str.casefold().duplicated(keep=False)).any():
        raise InputError(
            f"{table.source}, column {table.names[column]!r} has levels that differ only in case: "
            f"{listing(levels[twins])}; spell them alike, or make them clearly different"
        )
    odd = ~missing & ~matches(text, r"^[-+−]?[\d.,]+$") & ~numeric
    if not is_factor and odd.mean() < numeric.mean():
        name = table.names[column]
        table.refuse(
            odd, column, f"stands among numbers; correct it, or write C({name}) for a factor"
        )
    labels[missing] = None
    return labels
