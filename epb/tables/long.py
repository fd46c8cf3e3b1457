"""Long tables, with a row for each feature and sample."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from epb._support import limits
from epb._support.checks import listing
from epb.errors import InputError
from epb.formats.table import Table, combined, constant_within, encode
from epb.tables import features
from epb.tables.conventions import ID_COLUMNS, LONG_VALUES, PLAIN_VALUES, PROTEIN_COLUMNS, ROW_NAMES
from epb.tables.numbers import is_mostly_numbers, read_numbers
from epb.tables.options import Reading
from epb.tables.row_numbers import has_row_numbers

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
        raise InputError(f"{table.source} is a long table; choose with --values among {titles}")
    (values_at,), id_at = candidates, _feature_column(table, names_at, candidates, reading)
    if id_at is None:
        raise InputError(f"{table.source} is a long table without a column of features")
    (values,) = read_numbers(table, [values_at], reading, logs=True)
    feature, ids = encode(table.labels(id_at))
    limits.require(8 * len(ids) * len(samples), limits.UNPACKED_BYTES, "the matrix's bytes")
    wide, seen = np.full((len(samples), len(ids)), np.nan), ~np.isnan(values)
    wide[row_sample[seen], feature[seen]] = values[seen]
    # A protein's quantity is repeated for each of its precursors.
    if (differs := seen & (wide[row_sample, feature] != values)).any():
        name = ids[feature[differs.argmax()]].as_py()
        flags = _remedies(table.keep(seen), names_at, id_at, values_at)
        table.refuse(differs, values_at, f"differs from another of {name!r} in its sample; {flags}")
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


def _remedies(table: Table, names_at: int, id_at: int, values_at: int) -> str:
    """Offer the columns that, as the features or as the samples, would leave one value each."""
    flags = []
    for column in filter(table.is_flat, range(len(table.names))):
        if column == values_at or len(encode(table.text(column))[1]) > table.rows.size / 2:
            continue
        if constant_within(table, combined(table, [column, names_at]), [values_at]):
            flags.append(f"--id {table.title(column)}")
        if constant_within(table, combined(table, [column, id_at]), [values_at]):
            flags.append(f"--sample-column {table.title(column)}")
    if not flags:
        return f"the features are in {table.title(id_at)}, and --id names a finer column, if any"
    return f"there is one value each with {' or '.join(flags)}"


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
    return features.find_id_column(table, reading.id, taken)
