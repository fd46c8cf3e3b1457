"""Tables with a row for each sample: which columns are features, and what those are called."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from epb._support.arrays import Floats
from epb._support.checks import listing
from epb._support.numerals import NUMBER_LIKE
from epb.errors import InputError, caution
from epb.omics.formats.table import Table, key, matches, words_of
from epb.omics.tables import annotation, conventions
from epb.omics.tables.long import SampleRows
from epb.omics.tables.numbers import is_mostly_numbers, read_numbers
from epb.omics.tables.options import Reading

# At most so many columns at either edge describe the samples, and so many others are compared.
_MOST_FACTS, _SAMPLED_FEATURES = 50, 100
# So few counts can run 0, 1, 2, 3 by chance.
_FEW_ROWS = 4
# Rounded measurements are exactly 1 less often than this.
_CHANCE_OF_ONE = 0.002
# Counts that have this share of zeros also have features with a read or none.
_SPARSE_SHARE = 0.2
_FACT_AMONG_FEATURES = (
    ". A column that describes the samples belongs in the sample sheet: move or delete this one, "
    "and any other such, since numbers would be tested as a feature"
)


def transposed(table: Table, rows: SampleRows, in_sheet: Sequence[str], reading: Reading) -> Table:
    """The IDs come first in the new table, and the samples last."""
    names_at, row_sample, samples = rows
    top = [table.names, *table.head(min(int(np.argmax(row_sample >= 0)), annotation.MOST_ROWS))]
    table, row_sample = table.keep(row_sample >= 0), row_sample[row_sample >= 0]
    headers = _headers(table, top, names_at, reading)
    ids = next(iter(headers.values()))
    # A sheet that holds the whole table says nothing of which columns are features.
    others = {key(name) for c, name in enumerate(table.names) if c != names_at}
    named = [] if others <= set(map(key, in_sheet)) else in_sheet
    skipped, unsure = describing_columns(replace(table, names=ids), names_at, named, reading)
    used = sorted(set(range(len(ids))) - {*skipped, names_at})
    if not used:
        seen = f"{table.source} has a row for each sample, but no column of values"
        raise InputError(f"{seen}; give the file that holds the measurements as the matrix")
    values = read_numbers(table, used, reading, logs=True, advice=lambda _: _FACT_AMONG_FEATURES)
    # Below several header rows, the last names the columns that describe the samples.
    upwards = [ids, *(row for row in reversed(top) if _is_text(row, top[0]))]
    titles = [next((row[c] for row in upwards if row[c]), "") for c in (names_at, *skipped)]
    text = f"{table.source} has its samples in rows, named in column {titles[0] or names_at + 1!r}"
    facts = listing(filter(None, titles[1:]))
    reading.remark(f"{text}, so it was transposed." + (f" Not features: {facts}." if facts else ""))
    unsure = sorted({*unsure, *_among_text(table, used, reading), *_flags(values, used)})
    if unsure:
        seen = f"{listing((ids[c] for c in unsure), _MOST_FACTS)} may describe the samples"
        advice = "delete it, or give the sample sheet one of that name"
        caution(f"{seen}, but got tested. To set a column aside, {advice}.")
    about = [[row[c] for c in used] for row in headers.values()]
    columns = [pa.chunked_array([own]) for own in (*about, *values[:, np.argsort(row_sample)].T)]
    return Table(table.source, [*headers, *samples], columns, np.array(used) + 1, "column")


def _among_text(table: Table, used: list[int], reading: Reading) -> list[int]:
    """Numbers that stand before or among the columns of text, apart from most features."""
    others = sorted(set(range(len(table.names))) - set(used))
    texts = [column for column in others if _holds_labels(table, column, reading)]
    runs = [run.tolist() for run in np.split(np.array(used), np.searchsorted(used, texts))]
    longest = max(range(len(runs)), key=lambda position: len(runs[position]))
    # What follows the last column of text may be a further panel of features.
    apart = [c for position, run in enumerate(runs[:-1]) if position != longest for c in run]
    return apart if len(apart) <= conventions.MOST_LEADING_COLUMNS else []


def _holds_labels(table: Table, column: int, reading: Reading) -> bool:
    """A feature that was seldom detected is text too, but of words such as <LOD."""
    if not table.is_flat(column) or is_mostly_numbers(table, column, reading.missing):
        return False
    words = [cell for cell in table.text(column).to_pylist() if not re.match(NUMBER_LIKE, cell)]
    return not all(re.fullmatch(conventions.COULD_BE_MISSING, word) for word in words if word)


def _flags(values: Floats, used: list[int]) -> list[int]:
    """Columns of 0 and 1 alone, unless the other features are counts that often have 0 or 1."""
    ones, zeros = (values == 1).sum(axis=1), (values == 0).sum(axis=1)
    is_flag = (ones > 0) & (zeros > 0) & (ones + zeros == np.isfinite(values).sum(axis=1))
    if is_flag.all() or ones[~is_flag].mean() > _CHANCE_OF_ONE * values.shape[1]:
        return []
    if zeros[~is_flag].mean() > _SPARSE_SHARE * values.shape[1]:
        return []
    return np.array(used)[is_flag].tolist()


def _headers(
    table: Table, top: list[list[str]], names_at: int, reading: Reading
) -> dict[str, list[str]]:
    """The rows above the samples that say what the features are, by label, with the IDs first."""
    wanted = [key(reading.id or ""), *conventions.FEATURE_ROWS]
    header, top = top[0], [*top, *(row for row in table.asides if len(row) == len(top[0]))]
    places = [
        (wanted.index(key(cell)), position, column)
        for position, row in enumerate(top)
        for column, cell in enumerate(row[: conventions.MOST_LEADING_COLUMNS])
        if key(cell) and key(cell) in wanted
        # In the header itself, a row's label stands over a column that the samples leave empty.
        if position or not any(table.text(column).to_pylist())
    ]
    rank, position, column = min(places, default=(-1, 0, names_at))
    if reading.id and rank and key(reading.id) != key(table.names[names_at]):
        caution(f"--id has no effect: no header row of {table.source} is called {reading.id!r}.")
    if not places:
        # Several header rows of which the first says little, such as a panel's name.
        telling = (row for row in top if len(set(row)) > len(row) / 2 and _is_text(row, header))
        return {"id": next(telling, header)}
    rows = [top[position], *(row for row in top if row[column] and _is_text(row, header))]
    return {row[column]: [""] * (column + 1) + row[column + 1 :] for row in rows}


def _is_text(row: list[str], header: list[str]) -> bool:
    words = sum(bool(re.search("(?i)[a-df-z]", cell)) for cell in row)
    return row is header or words > len(row) / 2


def describing_columns(
    table: Table, names_at: int, named: Sequence[str], reading: Reading
) -> tuple[list[int], list[int]]:
    """The columns that are not features, and those that may not be.

    Beside the features, a column's name can suggest a fact, and so can whole numbers where the
    features have fractions. Both together settle it.
    """
    about = {*map(key, named), *annotation.label_keys(reading), *conventions.ROW_NAMES}
    sure = {column for column, name in enumerate(table.keys) if name in about}
    sure |= {c for c in range(len(table.names)) if not is_mostly_numbers(table, c, reading.missing)}
    rest = [c for c in range(len(table.names)) if c not in sure and c != names_at]
    middle = rest[len(rest) // 3 : -(len(rest) // 4) or None][:_SAMPLED_FEATURES]
    tests = [partial(test, table) for test in (_is_whole, is_named_as_fact)]
    tests = [test for test in tests if len(middle) > 2 and not any(map(test, middle))]
    unsure: set[int] = set()
    for side in (rest[:_MOST_FACTS], rest[: -_MOST_FACTS - 1 : -1]):
        for column in side:
            if not (signs := sum(test(column) for test in tests) or _counts_rows(table, column)):
                break
            (unsure if signs == 1 else sure).add(column)
    return sorted(sure - {names_at}), sorted(unsure)


def _is_whole(table: Table, column: int) -> bool:
    text = table.text(column)
    return bool(matches(text, "[1-9]").any() and not matches(text, r"[.,]\d*[1-9]|e-").any())


def _counts_rows(table: Table, column: int) -> bool:
    """Among features of whole numbers too, one that runs 1, 2, 3 in any order stands out."""
    cells, n = set(table.text(column).to_pylist()), table.rows.size
    return n > _FEW_ROWS and any(cells == set(map(str, range(i, n + i))) for i in (0, 1))


def is_named_as_fact(table: Table, column: int) -> bool:
    return bool(set(words_of(table.names[column])) & conventions.FACT_WORDS)
