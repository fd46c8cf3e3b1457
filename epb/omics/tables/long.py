"""Long tables, with a row for each feature and sample."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from epb._support import limits
from epb._support.checks import listing
from epb.errors import InputError
from epb.omics.formats.table import Table, combined, constant_within, encode
from epb.omics.tables import features
from epb.omics.tables.conventions import (
    ID_COLUMNS,
    LONG_VALUES,
    PLAIN_VALUES,
    PROTEIN_COLUMNS,
    ROW_NAMES,
)
from epb.omics.tables.numbers import is_mostly_numbers, read_numbers
from epb.omics.tables.options import Reading
from epb.omics.tables.row_numbers import has_row_numbers

# Even a sparse long table has most features in several samples.
_SAMPLES_PER_FEATURE = 1.2
# A tool may give so many columns of numbers for each feature and sample.
_MOST_MEASURES = 20


class SampleRows(NamedTuple):
    """`row_sample` is each row's position among the samples, or -1."""

    names_at: int
    row_sample: np.ndarray
    samples: list[str]


def is_long(table: Table, names_at: int, rows_each: np.ndarray, reading: Reading) -> bool:
    """Whether the samples recur because features do. `rows_each` counts each sample's rows."""
    if reading.values or np.mean(rows_each > 1) < 0.5:
        return bool(reading.values)
    candidates = value_columns(table, names_at, reading)
    id_at = _feature_column(table, names_at, candidates, reading)
    if id_at is None or not candidates:
        return len(candidates) == 1
    n_features = len(encode(table.text(id_at))[1])
    # In a wide table a feature has one row, and so lies with one sample. In a transposed one, the
    # columns of numbers outnumber whatever recurs down a column.
    recurs = combined(table, [id_at, names_at]).max() + 1 >= _SAMPLES_PER_FEATURE * n_features
    return recurs and len(candidates) <= max(n_features, _MOST_MEASURES)


def pivoted(table: Table, rows: SampleRows, reading: Reading) -> Table:
    """The IDs come first in the new table. It keeps the columns that are constant in a feature."""
    names_at, row_sample, samples = rows
    table, row_sample = table.keep(row_sample >= 0), row_sample[row_sample >= 0]
    candidates = value_columns(table, names_at, reading)
    if len(candidates) != 1:
        titles = listing(filter(None, (table.names[c] for c in candidates)), 30)
        advice = f"choose with --values among {titles}" if titles else "call its values 'value'"
        raise InputError(f"{table.source} is a long table; {advice}")
    (values_at,), id_at = candidates, _feature_column(table, names_at, candidates, reading)
    if id_at is None:
        seen = f"{table.source} is a long table without a column of features"
        raise InputError(f"{seen}; add one called 'feature', or give the one it has that title")
    (values,) = read_numbers(table, [values_at], reading, logs=True)
    feature, ids = encode(table.labels(id_at))
    limits.require(8 * len(ids) * len(samples), limits.UNPACKED_BYTES, "the matrix's bytes")
    wide, seen = np.full((len(samples), len(ids)), np.nan), ~np.isnan(values)
    wide[row_sample[seen], feature[seen]] = values[seen]
    # A protein's quantity is repeated for each of its precursors.
    if (differs := seen & (wide[row_sample, feature] != values)).any():
        row = int(differs.argmax())
        is_same = (feature == feature[row]) & (row_sample == row_sample[row])
        lines = table.rows[row], table.rows[is_same & seen & (values != values[row])][0]
        raise InputError(
            f"{table.source} has two values of {ids[feature[row]].as_py()!r} for the sample "
            f"{samples[row_sample[row]]!r}, in {table.row_word}s {min(lines)} and {max(lines)}. "
            + _remedies(table.keep(seen), names_at, id_at, values_at, reading)
        )
    first = np.unique(feature, return_index=True)[1]
    others = sorted(set(range(len(table.names))) - {id_at, values_at, names_at})
    kept = [id_at, *constant_within(table, feature, others)]
    reading.remark(
        f"{table.source} is a long table: samples = {table.title(names_at)}, features = "
        f"{table.title(id_at)}, values = {table.title(values_at)}. No row was filtered by quality."
    )
    columns = [table.text(column).take(first) for column in kept]
    columns += [pa.chunked_array([own]) for own in wide]
    names = [*(table.names[column] for column in kept), *samples]
    return Table(table.source, names, columns, table.rows[first], table.row_word, table.delimiter)


def _remedies(table: Table, names_at: int, id_at: int, values_at: int, reading: Reading) -> str:
    """Offer the columns that, as the features, the samples or part of either, leave one value."""

    def settles(*columns: int) -> bool:
        return bool(constant_within(table, combined(table, columns), [values_at]))

    others = [c for c in range(len(table.names)) if c != values_at and table.is_flat(c)]
    others = [c for c in others if len(encode(table.text(c))[1]) <= table.rows.size / 2]
    constant = constant_within(table, combined(table, [names_at, id_at]), others)
    varying = [column for column in others if column not in constant]
    flags = [f"--id {table.title(c)}" for c in varying if settles(c, names_at)]
    # Beside a sheet, --sample-column means the sheet's column.
    if reading.sheet is None:
        flags += [f"--sample-column {table.title(c)}" for c in varying if settles(c, id_at)]
    if flags:
        return f"There is one value each with {' or '.join(flags)}"
    telling = [c for c in varying if settles(c, names_at, id_at)][:1] or varying
    if not settles(names_at, id_at, *telling):
        return "No column tells them apart, so delete the wrong one, or average repeated readings"
    titles, names = " and ".join(map(table.title, telling)), table.title(names_at)
    listed = "" if reading.sheet is None else ", and list those in the sample sheet"
    return (
        f"{names} and {titles} together leave one value each. If they make a sample, join them "
        f"into one column of sample names{listed}; if {titles} is part of the feature, join it to "
        f"{table.title(id_at)}"
    )


def value_columns(table: Table, names_at: int, reading: Reading) -> list[int]:
    if reading.values:
        return [table.find(reading.values)]
    keys = table.keys
    plain = [column for column, name in enumerate(keys) if name in PLAIN_VALUES]
    if named := table.titled(LONG_VALUES)[:1] or plain:
        return named
    free = (c for c, name in enumerate(table.names) if c != names_at and name != reading.id)
    found = [c for c in free if keys[c] not in ID_COLUMNS and is_mostly_numbers(table, c)]
    return found[1:] if found[1:] and found[0] == 0 and has_row_numbers(table) else found


def _feature_column(table: Table, names_at: int, values: list[int], reading: Reading) -> int | None:
    of_tool = LONG_VALUES.get(table.keys[values[0]], ()) if values else ()
    usual = table.titled([*of_tool, *PROTEIN_COLUMNS])
    if usual and not reading.id:
        return usual[0]
    taken = constant_within(table, encode(table.text(names_at))[0], range(len(table.names)))
    if len(values) == 1:
        taken += [*values, *table.titled(ROW_NAMES)]
    elif has_row_numbers(table):
        taken.append(0)
    return features.find_id_column(table, reading.id, taken)
