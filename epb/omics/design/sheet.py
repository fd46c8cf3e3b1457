"""The sample sheet: its samples' names, and the types of its columns."""

import re
from typing import Any

import numpy as np
import pandas as pd

from epb._support import limits
from epb._support.checks import listing
from epb._support.numerals import NUMBER
from epb.errors import InputError, caution

_LOGICALS = {"true": True, "t": True, "false": False, "f": False}


def is_numeric(column: pd.Series) -> bool:
    return pd.api.types.is_any_real_numeric_dtype(column.dtype)


def is_logical(column: pd.Series) -> bool:
    return all(isinstance(cell, bool | np.bool_) for cell in column.unique())


def spelt(name: str) -> str:
    """A column's name as a formula must write it."""
    return name if re.fullmatch(r"[^\W\d][\w.]*", name) else f"`{name}`"


def is_categorical(spec: Any, expression: str) -> bool:
    """Whether formulaic made a factor of it."""
    return getattr(spec.encoder_state.get(expression, [None])[0], "value", "") == "categorical"


def column_of(sheet: pd.DataFrame, name: str) -> pd.Series:
    """A complete column, as int64, float64 or labels whichever way pandas stored it."""
    if (count := np.count_nonzero(sheet.columns == name)) != 1:
        seen = f"the sample sheet has {'more than one' if count else 'no'} column {name!r}"
        advice = "Delete or rename all but one" if count else "Name one of those, or add it"
        raise InputError(f"{seen}; its columns are {listing(filter(None, sheet), 30)}. {advice}")
    column = sheet[name]
    if column.isna().any():
        samples = listing(sheet.index[column.isna()])
        seen = f"the sample sheet has no {name!r} for the samples {samples}"
        advice = "fill in those cells, or delete those samples from the sheet"
        if not is_numeric(column):
            advice += ". If no level applies to them, write a word such as 'none', as NA is empty"
        raise InputError(f"{seen}; {advice}")
    if is_numeric(column):
        is_whole = pd.api.types.is_integer_dtype(column.dtype) and column.max() < 2**63
        return column.astype("int64" if is_whole else "float64")
    if column.dtype == "category":
        return column
    return pd.Series(column.tolist(), sheet.index, object, name)


def as_values(column: pd.Series) -> pd.Series:
    """Text that is all numbers, or all TRUE and FALSE, as R would have read it."""
    if not all(isinstance(cell, str) for cell in column):
        return column.infer_objects()
    text = column.astype(object).str.strip().str.lower()
    if text.isin(_LOGICALS).all():
        return text.map(_LOGICALS).astype(bool)
    numbers = pd.to_numeric(text, errors="coerce")
    return column if numbers.isna().any() else numbers


def by_sample(table: pd.DataFrame, what: str) -> pd.DataFrame:
    """The table indexed by sample names as text."""
    advice = "take a subset, or if they are single cells, sum them by donor"
    limits.require(len(table), limits.SAMPLES, f"the samples of {what}", advice)
    if "sample" in table.columns and table.index.name != "sample":
        table = table.set_index("sample")
    table = table.set_axis(table.index.map(str))
    if table.index.has_duplicates:
        repeated = table.index[table.index.duplicated()].unique()
        seen = f"{what} lists these samples more than once: {listing(repeated)}"
        raise InputError(f"{seen}; keep one row for each, or correct the names")
    return table


def in_sheet_order(table: Any, samples: pd.DataFrame, what: str) -> pd.DataFrame:
    """Rows with one entry for each sample: matched by name if they bear names, else in order."""
    names = by_sample(samples, "the sample sheet").index
    is_labelled, table = hasattr(table, "iloc"), pd.DataFrame(table)
    if titled := [label for label in table if str(label).casefold() == "sample"]:
        table = table.set_index(titled[0]).rename_axis("sample")
    labels = table.index.map(str)
    named = is_labelled and len(table) == len(names) and set(labels) == set(names)
    # Row numbers prove nothing by their type: pandas turns the names 1, 2, 3 into a RangeIndex.
    numbered = table.index.equals(pd.RangeIndex(len(table)))
    from_sheet = table.index.name is None and table.index.equals(samples.index)
    unnamed = table.index.name is None and (numbered or from_sheet)
    if named and not (unnamed and "sample" in samples.columns):
        return table.set_axis(labels).loc[names]
    if not unnamed and not (isinstance(table.index, pd.RangeIndex) and table.index.name is None):
        unmatched = by_sample(table, what).index.symmetric_difference(names)
        seen = f"{what} and the sample sheet differ in {listing(unmatched)}"
        raise InputError(f"{seen}; index it by the sheet's samples, and by no others")
    if len(table) != len(names):
        seen = f"{what} has {len(table)} rows, but there are {len(names)} samples"
        raise InputError(f"{seen}; give one row for each, in the sample sheet's order")
    reordered = is_labelled and set(table.index) == set(samples.index) and not from_sheet
    if reordered or (named and not labels.equals(names)):
        caution(
            f"The rows of {what} were taken in the sample sheet's order, though their index "
            "suggests another. To match them by name, index them by sample, and name the index."
        )
    return table.set_axis(names)


def in_r_order(levels: list[str]) -> list[str]:
    """Numbers by value; words as in a dictionary, as R sorts them outside the C locale."""
    if all(re.match(NUMBER, level) for level in levels):
        return sorted(levels, key=float)
    return sorted(levels, key=lambda s: ([(c.isalnum(), c) for c in s.casefold()], s.swapcase()))
