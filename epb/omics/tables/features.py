"""The rows of a table: what they are called, and which of them are not features."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from epb._support.arrays import Mask
from epb._support.checks import listing
from epb._support.numerals import FRACTION
from epb.errors import InputError, caution
from epb.omics.formats.table import Table, key, matches, words_of
from epb.omics.tables import conventions
from epb.omics.tables.numbers import text_columns, text_share
from epb.omics.tables.options import Reading
from epb.omics.tables.row_numbers import WHOLE_NUMBER, has_row_numbers

# Row names below this may be what strict filtering has left of row numbers.
_LARGEST_ROW_NUMBER = 100_000
# Unsorted row names beyond so many times the rows are as likely to be IDs.
_ROWS_PER_SORTED = 5
# A prefix that nearly all IDs have is part of their names, as cont_ is for contigs.
_MOST_MARKED = 0.9
# So few IDs, each with so many rows, are likelier the levels of a flag or the chromosomes.
_FEW_IDS, _ROWS_PER_LEVEL = 25, 5


def _key(name: str) -> str:
    return key(re.sub(conventions.PERSEUS_TYPE, "", name))


def find_id_column(table: Table, named: str | None, taken: Collection[int]) -> int | None:
    if named:
        return table.find(named)
    free = sorted(set(range(len(table.names))) - set(taken))
    known = [position for position in free if _key(table.names[position]) in conventions.ID_COLUMNS]
    if 0 in free and key(table.names[0]) in conventions.ROW_NAMES:
        if len(free) == 1 or not matches(table.text(0), WHOLE_NUMBER).all():
            return 0
        return known[0] if known else _beside_whole_row_names(table, free[1:])
    # A column of fractions is a measurement, however it is placed.
    others = (c for c in free if not matches(table.text(c)[:1000], FRACTION).any())
    return known[0] if known else next(others, None)


def _beside_whole_row_names(table: Table, columns: Sequence[int]) -> int:
    """Row numbers yield to any column of names. Larger numbers may be IDs, so fewer will do."""
    names = (column for column in columns if _holds_names(table, column))
    numbers = table.text(0).cast(pa.int64()).to_numpy()
    are_rising = (np.diff(numbers) > 0).all()
    if has_row_numbers(table):
        if not are_rising and numbers.max() >= _ROWS_PER_SORTED * numbers.size:
            names = (column for column in names if _tells_rows_apart(table, column))
        return next(names, 1 if columns[0] == 1 and _holds_numbered_ids(table, 1) else 0)
    if numbers.max() >= _LARGEST_ROW_NUMBER:
        return 0
    for column in names:
        is_prose = "description" in words_of(table.names[column])
        if not is_prose and (are_rising or is_titled_as_ids(table.names[column])):
            return column
    return 0


def is_titled_as_ids(title: str) -> bool:
    ending = key(title).removesuffix("s").endswith(conventions.ID_ENDINGS)
    return ending or bool(set(words_of(title)) & conventions.ID_WORDS)


def _holds_names(table: Table, column: int) -> bool:
    is_text = text_share(table, column) > 0.9
    return is_text and len(pc.unique(table.text(column))) > table.rows.size / 2


def _tells_rows_apart(table: Table, column: int) -> bool:
    is_distinct = len(pc.unique(table.text(column))) > 0.9 * table.rows.size
    return is_distinct or is_titled_as_ids(table.names[column])


def _holds_numbered_ids(table: Table, column: int) -> bool:
    """Distinct whole numbers, which only their title tells from lengths, masses or counts."""
    title = table.names[column]
    is_titled = key(title) in conventions.ID_ENDINGS or set(words_of(title)) & conventions.ID_WORDS
    return bool(is_titled) and _holds_distinct_numbers(table, column)


def _holds_distinct_numbers(table: Table, column: int) -> bool:
    text = table.text(column)
    return bool(matches(text, r"^\d+$").all()) and len(pc.unique(text)) == len(text)


def about_row_numbers(table: Table, id_at: int | None, taken: Collection[int]) -> None:
    """Numbers under a title that says nothing may be IDs as well as lengths."""
    is_next_spare = id_at == 0 and 1 not in taken and len(table.names) > 2
    if is_next_spare and has_row_numbers(table) and _holds_distinct_numbers(table, 1):
        title = table.title(1)
        caution(f"The IDs are the row numbers. If {title} names the features, give --id {title}.")


def with_regions(table: Table, id_at: int | None, taken: Collection[int]) -> Table:
    """If the IDs would be chromosomes, and positions follow, make them chr1:1000-1400."""
    if id_at is None:
        return table
    keys, start = list(map(_key, table.names)), table.text(id_at)[:1000]
    named = [c for c, name in enumerate(keys) if name in conventions.CHROMOSOME_COLUMNS]
    # A BED file's column of names may hold nothing but dots.
    at = named[0] if named and len(pc.unique(start)) == 1 else id_at
    is_chromosome = at in named or matches(start, r"(?i)^chr[\dXYMIV]+$").mean() > 0.9
    if not is_chromosome or len(pc.unique(table.text(at))) == table.rows.size:
        return table
    parts = [at]
    for column in range(at + 1, min(at + 3, len(keys))):
        if column in taken or not matches(table.text(column), r"^\d+(\.0|(\.\d+)?e\+?\d+)?$").all():
            break
        parts.append(column)
    if len(parts) == 1:
        return table
    place = pc.binary_join_element_wise(*map(table.text, parts[1:]), "-")
    ids = pc.binary_join_element_wise(table.text(at), place, ":")
    name = f"{table.names[at]}:{'-'.join(table.names[c] for c in parts[1:])}"
    return table.with_column(id_at, name, ids)


def read_ids(table: Table, column: int | None, reading: Reading) -> tuple[pd.Index, str]:
    """The IDs as text, and where they came from."""
    if column is None:
        return pd.Index(np.arange(1, table.rows.size + 1).astype(str), name="id"), "row numbers"
    text = table.labels(column)
    ids, totals = pd.Index(text.to_pandas(), name="id"), np.zeros(len(text), dtype=bool)
    totals[-1:] = matches(text[-1:], r"(?i)^((grand )?totals?|sum|mean|average):?$")
    table.refuse(totals, column, "looks like a summary of the rows above; delete that row")
    if empty := np.count_nonzero(pc.equal(text, "")):
        reading.remark(f"{empty:,} rows have no ID.")
    if (dates := matches(text, r"^(\d{4}-\d\d-\d\d|\d\d?-(Mar|Sep|Oct|Dec))$")).any():
        seen = f"{dates.sum():,} IDs look like dates, such as {ids[dates][0]!r}"
        reading.remark(f"{seen}: a spreadsheet may have converted gene names.")
    return ids, repr(table.names[column]) if table.names[column] else "row names"


def about_repeats(table: Table, column: int | None, reading: Reading) -> None:
    def n_distinct(position: int) -> int:
        return len(pc.unique(table.text(position)))

    n_ids = table.rows.size if column is None else n_distinct(column)
    pa.default_memory_pool().release_unused()
    if column is None or n_ids == table.rows.size:
        return
    sizes = {table.names[c]: n_distinct(c) for c in text_columns(table) if table.names[c]}
    finest = max(sizes, key=sizes.__getitem__, default="")
    is_unique = sizes.get(finest) == table.rows.size
    seen = f"{table.rows.size - n_ids:,} IDs repeat an earlier one; each is tested on its own."
    reading.remark(seen + (f" --id {finest!r} gives unique ones." if is_unique else ""))
    are_few = n_ids <= min(_FEW_IDS, table.rows.size / _ROWS_PER_LEVEL)
    is_finer = sizes.get(finest, 0) > n_ids
    is_meant = reading.id or (_key(table.names[column]) in conventions.ID_COLUMNS and not is_finer)
    if are_few and not is_meant:
        seen = f"The IDs, from {table.title(column)}, take only {n_ids} different values"
        advice = f"give --id {finest!r}" if is_finer else "add a column called 'id'"
        caution(f"{seen}. If those are not the features' names, {advice}.")


def without_artefacts(table: Table, id_column: int | None, reading: Reading) -> Table:
    """Drop read tallies, decoys and contaminants, and on request proteins known only by a site."""
    dropped = _decoys_and_contaminants(table, id_column, reading)
    dropped |= _only_by_site(table, ~dropped, reading)
    dropped |= _tallies(table, id_column, reading)
    if dropped.all():
        raise InputError(f"every row of {table.source} is a decoy, a contaminant or a tally")
    return table.keep(~dropped)


def _decoys_and_contaminants(table: Table, id_column: int | None, reading: Reading) -> Mask:
    decoy = _flagged(table, conventions.DECOY_COLUMNS)
    contaminant = _flagged(table, conventions.CONTAMINANT_COLUMNS)
    for column, name in enumerate(table.names):
        if column == id_column or _key(name) in conventions.PROTEIN_COLUMNS:
            decoy |= _prefixed(text := table.text(column), conventions.DECOY_PREFIXES)
            contaminant |= _prefixed(text, conventions.CONTAMINANT_PREFIXES)
    contaminant &= ~decoy
    if reading.keep_contaminants or not contaminant.any():
        if decoy.any():
            reading.remark(f"Dropped {decoy.sum():,} decoy rows.")
        return decoy
    reading.remark(f"Dropped {(decoy | contaminant).sum():,} decoy and contaminant rows.")
    reading.remark(f"--keep-contaminants keeps the {contaminant.sum():,} contaminants.")
    return decoy | contaminant


def _prefixed(ids: pa.ChunkedArray, prefixes: Collection[str]) -> Mask:
    found = matches(ids, f"^({'|'.join(map(re.escape, prefixes))})")
    return found & (found.mean() <= _MOST_MARKED)


def _flagged(table: Table, titles: Collection[str]) -> Mask:
    found = np.zeros(table.rows.size, dtype=bool)
    for flags in (table.text(c) for c, name in enumerate(table.names) if _key(name) in titles):
        if not matches(flags, r"^(-|[2-9]|\d\d+)$").any():  # Otherwise a strand, or a count.
            found |= matches(flags, r"(?i)^(\+|true|1)$")
    return found


def _only_by_site(table: Table, left: Mask, reading: Reading) -> Mask:
    by_site = _flagged(table, [conventions.SITE_ONLY]) & left
    rows = f"{by_site.sum():,} rows marked 'Only identified by site'"
    if by_site.any():
        kept = f"Kept {rows}; --drop-site-only drops them, as is customary."
        reading.remark(f"Dropped {rows}." if reading.drop_site_only else kept)
    elif reading.drop_site_only and conventions.SITE_ONLY not in map(_key, table.names):
        caution(f"--drop-site-only has no effect: {table.source} marks no such rows.")
    return by_site & reading.drop_site_only


def _tallies(table: Table, id_column: int | None, reading: Reading) -> Mask:
    """They are named in the first column, whichever holds the IDs."""
    found = np.zeros(table.rows.size, dtype=bool)
    for text in (table.text(c) for c in {id_column or 0, 0} if not table.is_numeric(c)):
        if (tally := pc.is_in(text, pa.array(conventions.TALLY_ROWS)).to_numpy() & ~found).any():
            names = listing(pc.unique(text.filter(pa.array(tally))).to_pylist())
            reading.remark(f"Dropped {tally.sum()} tallies of unassigned reads: {names}.")
            found |= tally
    return found


def carried_columns(
    table: Table, names: Sequence[str] | None, taken: Collection[int | None]
) -> dict[str, pd.Series]:
    """Annotation as it was written: the named columns, or for no names all that hold text."""
    if names is None:
        return {}
    if names:
        return {name: table.text(table.find(name)).to_pandas() for name in names}
    positions = (c for c in text_columns(table) if c not in taken and table.names[c])
    return {table.names[c]: table.text(c).to_pandas() for c in positions}
