"""Tables whose samples run down a column, turned into ones with a column for each sample."""

from collections.abc import Collection
from contextlib import suppress

import numpy as np
import pyarrow as pa

from epb._support import limits
from epb._support.checks import listing
from epb.errors import InputError
from epb.formats.table import Reading, Table, encode, key
from epb.tables import conventions, features
from epb.tables.matching import SampleMatcher, one_each
from epb.tables.numbers import read_numbers

_MOST_LEADING_COLUMNS = 100


def sample_rows(table: Table, matcher: SampleMatcher) -> tuple[int, np.ndarray] | None:
    """The column that names the samples, and each row's sample or else -1."""
    keys, candidates = list(map(key, table.names)), {}
    named = [keys.index(name) for name in conventions.RUN_COLUMNS if name in keys]
    are_numbers = all(map(str.isdecimal, matcher.samples))
    others = range(min(len(keys), _MOST_LEADING_COLUMNS)) if are_numbers else [0]
    for column in dict.fromkeys([*named, *table.text_columns(), *others]):
        with suppress(InputError):
            codes, distinct = encode(table.text(column))
            if len(distinct) <= limits.SAMPLES:
                candidates[column] = matcher.match(distinct.to_pylist(), table.source), codes
    most = max((len(match.found) for match, _ in candidates.values()), default=0)
    if most < 2:
        return None
    best = [column for column, (match, _) in candidates.items() if len(match.found) == most]
    column = min(best, key=lambda c: (not candidates[c][0].is_exact, c not in named))
    match, codes = candidates[column]
    if absent := [sample for sample in matcher.samples if sample not in match.found]:
        raise InputError(
            f"{table.source} names its samples down the column {table.names[column]!r}, "
            f"but not {listing(absent)}"
        )
    row_sample = _assign(one_each(match.found, table.source), codes, matcher)
    for rival in best if column not in named else []:
        own, codes = candidates[rival]
        first_hits = {sample: hits[0] for sample, hits in own.found.items()}
        is_as_good = own.is_exact == match.is_exact
        if is_as_good and (_assign(first_hits, codes, matcher) != row_sample).any():
            raise InputError(
                f"{table.source} could name its samples in {table.names[column]!r} or in "
                f"{table.names[rival]!r}, which disagree; call the right column 'sample'"
            )
    return column, row_sample


def _assign(positions: dict[str, int], codes: np.ndarray, matcher: SampleMatcher) -> np.ndarray:
    sample_of = np.full(codes.max() + 1, -1)
    sample_of[[positions[sample] for sample in matcher.samples]] = range(len(positions))
    return sample_of[codes]


def transposed(
    table: Table,
    names_at: int,
    row_sample: np.ndarray,
    samples: Collection[str],
    sheet_columns: Collection[str],
    reading: Reading,
) -> Table:
    """From a row for each sample. Text, and columns named as in the sheet, are not features."""
    table, row_sample = table.keep(row_sample >= 0), row_sample[row_sample >= 0]
    about = {*map(key, sheet_columns), *conventions.SAMPLE_LABELS, "", "unnamed0"}
    skipped = {c for c, name in enumerate(table.names) if key(name) in about}
    # One word among numbers is a fault in a feature, and is reported as such.
    skipped |= {
        c for c in range(len(table.names)) if not table.text_share(c, reading.missing) <= 0.5
    }
    skipped.discard(names_at)
    used = sorted(set(range(len(table.names))) - skipped - {names_at})
    if not used:
        raise InputError(f"{table.source} has a row for each sample, but no column of values")
    values = read_numbers(table, used, reading, logs=True)[:, np.argsort(row_sample)]
    reading.remark(
        f"{table.source} has its samples in rows, named in {table.names[names_at]!r}, so it was "
        "transposed."
        + (f" Not features: {listing(table.names[c] for c in sorted(skipped))}." * bool(skipped))
    )
    columns = [pa.chunked_array([own]) for own in ([table.names[c] for c in used], *values.T)]
    return Table(table.source, ["id", *samples], columns, np.array(used) + 1, "column")


def pivoted(
    table: Table,
    names_at: int,
    row_sample: np.ndarray,
    samples: Collection[str],
    named: tuple[str | None, str | None],
    reading: Reading,
) -> Table:
    """From a row for each feature and sample. `named` are the user's columns of IDs and values.

    The IDs come first in the new table. It keeps the columns that do not vary within a feature.
    """
    table, row_sample = table.keep(row_sample >= 0), row_sample[row_sample >= 0]
    id_at, values_at = _long_columns(table, names_at, *named)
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
    kept = [id_at]
    for column in sorted(set(range(len(table.names))) - {id_at, values_at, names_at}):
        with suppress(InputError):
            codes, _ = encode(table.text(column))
            kept += [column] * np.array_equal(codes[first][feature], codes)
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
    numeric = {c for c in range(len(keys)) if c != names_at and table.text_share(c) <= 0.5}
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
