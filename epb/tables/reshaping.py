"""Tables whose samples run down a column, turned into ones with a column for each sample."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pyarrow as pa

from epb._support import limits
from epb._support.checks import listing
from epb.errors import InputError, caution
from epb.formats.table import Table, constant_within, encode, key
from epb.tables import annotation, conventions, features
from epb.tables.numbers import read_numbers, text_share
from epb.tables.options import Reading

_MOST_LEADING_COLUMNS = 100


def transposed(
    table: Table,
    names_at: int,
    row_sample: np.ndarray,
    samples: Collection[str],
    sheet_columns: Collection[str],
    reading: Reading,
) -> Table:
    """From a row for each sample. The IDs come first in the new table, and the samples last."""
    top = [table.names, *table.head(min(int(np.argmax(row_sample >= 0)), annotation.MOST_ROWS))]
    table, row_sample = table.keep(row_sample >= 0), row_sample[row_sample >= 0]
    headers = _headers(table, top, names_at, reading)
    ids = next(iter(headers.values()))
    # A sheet that holds the whole table says nothing of which columns are features.
    others = {key(name) for c, name in enumerate(table.names) if c != names_at}
    named = [] if others <= set(map(key, sheet_columns)) else sheet_columns
    skipped, unsure = annotation.describing_columns(
        replace(table, names=ids), names_at, named, reading
    )
    used = sorted(set(range(len(ids))) - {*skipped, names_at})
    if not used:
        raise InputError(f"{table.source} has a row for each sample, but no column of values")
    values = read_numbers(table, used, reading, logs=True)[:, np.argsort(row_sample)]
    # Below several header rows, the last names the columns that describe the samples.
    titles = [ids[c] or top[-1][c] or top[0][c] for c in (names_at, *skipped)]
    facts = listing(filter(None, titles[1:]))
    reading.remark(
        f"{table.source} has its samples in rows, named in {titles[0]!r}, so it was transposed."
        + f" Not features: {facts}." * bool(facts)
    )
    if unsure:
        caution(
            f"{listing(ids[c] for c in unsure)} may describe the samples, but got tested as "
            "features. To set a column aside, give the sample sheet one of that name."
        )
    about = [[row[c] for c in used] for row in headers.values()]
    columns = [pa.chunked_array([own]) for own in (*about, *values.T)]
    return Table(table.source, [*headers, *samples], columns, np.array(used) + 1, "column")


def _headers(
    table: Table, top: list[list[str]], names_at: int, reading: Reading
) -> dict[str, list[str]]:
    """The rows above the samples that say what the features are, by label, with the IDs first."""
    wanted = [key(reading.id or ""), *conventions.FEATURE_ROWS]
    header, top = top[0], [*top, *(row for row in table.asides if len(row) == len(top[0]))]
    places = [
        (wanted.index(key(cell)), position, column)
        for position, row in enumerate(top)
        for column, cell in enumerate(row[:_MOST_LEADING_COLUMNS])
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


def pivoted(
    table: Table,
    names_at: int,
    row_sample: np.ndarray,
    samples: Collection[str],
    reading: Reading,
) -> Table:
    """From a row for each feature and sample.

    The IDs come first in the new table. It keeps the columns that do not vary within a feature.
    """
    table, row_sample = table.keep(row_sample >= 0), row_sample[row_sample >= 0]
    id_at, values_at = _long_columns(table, names_at, reading.id, reading.values)
    (values,) = read_numbers(table, [values_at], reading, logs=True)
    feature, ids = encode(table.labels(id_at))
    limits.require(8 * len(ids) * len(samples), limits.UNPACKED_BYTES, "the matrix's bytes")
    wide, seen = np.full((len(samples), len(ids)), np.nan), ~np.isnan(values)
    wide[row_sample[seen], feature[seen]] = values[seen]
    # A protein's quantity is repeated for each of its precursors.
    table.refuse(
        seen & (wide[row_sample, feature] != values),
        values_at,
        f"differs from another value for the same sample and {table.names[id_at]!r}; name a "
        "finer column of features with --id, or other values with --values",
    )
    first = np.unique(feature, return_index=True)[1]
    others = sorted(set(range(len(table.names))) - {id_at, values_at, names_at})
    kept = [id_at, *constant_within(table, feature, others)]
    reading.remark(
        f"{table.source} is a long table: samples = {table.names[names_at]!r}, features = "
        f"{table.names[id_at]!r}, values = {table.names[values_at]!r}. --id and --values name "
        "others. No row was filtered by its quality."
    )
    columns = [table.text(column).take(first) for column in kept]
    columns += [pa.chunked_array([own]) for own in wide]
    names = [*(table.names[column] for column in kept), *samples]
    return Table(table.source, names, columns, table.rows[first], table.row_word, table.delimiter)


def _long_columns(
    table: Table, names_at: int, id_name: str | None, values_name: str | None
) -> tuple[int, int]:
    keys = list(map(key, table.names))
    numeric = {c for c in range(len(keys)) if c != names_at and text_share(table, c) <= 0.5}
    numeric -= {
        c for c in numeric if keys[c] in conventions.ID_COLUMNS or table.names[c] == id_name
    }
    known = [keys.index(name) for name in conventions.LONG_VALUES if name in keys][:1]
    plain = [column for column, name in enumerate(keys) if name in conventions.PLAIN_VALUES]
    candidates = [table.find(values_name)] if values_name else known or plain or sorted(numeric)
    if len(candidates) != 1:
        raise InputError(
            f"{table.source} is a long table, with its samples down the column "
            f"{table.names[names_at]!r}; name its column of values with --values. The numeric "
            f"columns are {listing((table.names[c] for c in sorted(numeric)), 30) or 'none'}"
        )
    (values_at,) = candidates
    usual = [*conventions.LONG_VALUES.get(keys[values_at], ()), *conventions.PROTEIN_COLUMNS]
    id_name = id_name or next((table.names[keys.index(k)] for k in usual if k in keys), None)
    id_at = features.find_id_column(table, id_name, [names_at, values_at])
    if id_at is None:
        raise InputError(f"{table.source} is a long table; name its column of features with --id")
    return id_at, values_at
