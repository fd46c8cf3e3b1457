"""The rows of a table: what they are called, and which of them are not features."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from epb._support.arrays import Mask
from epb._support.checks import listing
from epb.errors import InputError, caution
from epb.formats.table import Table, key, matches
from epb.tables import conventions
from epb.tables.numbers import text_columns, text_share
from epb.tables.options import Reading

# What is left of a table's row numbers after filtering stays below this; Entrez IDs do not.
_LARGEST_ROW_NUMBER = 100_000


def _key(name: str) -> str:
    return key(re.sub(conventions.PERSEUS_TYPE, "", name))


def find_id_column(table: Table, named: str | None, taken: Collection[int]) -> int | None:
    if named:
        return table.find(named)
    free = sorted(set(range(len(table.names))) - set(taken))
    known = [position for position in free if _key(table.names[position]) in conventions.ID_COLUMNS]
    if 0 in free and key(table.names[0]) in ("", "unnamed0"):
        if len(free) == 1 or not matches(table.text(0), r"^(0|[1-9]\d{0,17})$").all():
            return 0
        largest = pc.max(table.text(0).cast(pa.int64())).as_py()
        may_count_rows = largest < max(_LARGEST_ROW_NUMBER, 20 * table.rows.size)
        better = (c for c in free[1:] if may_count_rows and _looks_like_ids(table, c))
        return known[0] if known else next(better, 0)
    # A column of fractions is a measurement, however it is placed.
    others = (c for c in free if not matches(table.text(c)[:1000], r"^-?\d*[.,]\d+$").any())
    return known[0] if known else next(others, None)


def _looks_like_ids(table: Table, column: int) -> bool:
    is_text = text_share(table, column) > 0.9
    return is_text and len(pc.unique(table.text(column))) > table.rows.size / 2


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
        reading.remark(f"{empty:,} rows have no ID; --id names another column.")
    if (dates := matches(text, r"^(\d{4}-\d\d-\d\d|\d\d?-(Mar|Sep|Oct|Dec))$")).any():
        reading.remark(
            f"{dates.sum():,} IDs look like dates, such as {ids[dates][0]!r}: a spreadsheet "
            "may have converted gene names. They are kept as they are."
        )
    return ids, repr(table.names[column]) if table.names[column] else "row names"


def about_repeats(table: Table, column: int | None, reading: Reading) -> None:
    def surplus(position: int) -> int:
        return table.rows.size - len(pc.unique(table.text(position)))

    repeats = 0 if column is None else surplus(column)
    pa.default_memory_pool().release_unused()
    if repeats:
        unique = [table.names[c] for c in text_columns(table) if not surplus(c)]
        reading.remark(
            f"{repeats:,} IDs repeat an earlier one; each row is tested on its own. "
            + (f"--id {unique[0]!r} gives unique ones." if unique else "--id names another column.")
        )


def without_artefacts(table: Table, id_column: int | None, reading: Reading) -> Table:
    """Drop read tallies, decoys and contaminants, and on request proteins known only by a site."""
    keys = list(map(_key, table.names))
    named = [c for c, k in enumerate(keys) if c == id_column or k in conventions.PROTEIN_COLUMNS]

    ids = {position: table.text(position) for position in named}

    def marked(columns: Collection[str], prefixes: Collection[str] = ()) -> Mask:
        found = np.zeros(table.rows.size, dtype=bool)
        for text in ids.values() if prefixes else []:
            found |= matches(text, f"^({'|'.join(map(re.escape, prefixes))})")
        for flags in (table.text(c) for c, k in enumerate(keys) if k in columns):
            if not matches(flags, r"^(-|[2-9]|\d\d+)$").any():  # Otherwise a strand, or a count.
                found |= matches(flags, r"(?i)^(\+|true|1)$")
        return found

    decoy = marked(conventions.DECOY_COLUMNS, conventions.DECOY_PREFIXES)
    contaminant = marked(conventions.CONTAMINANT_COLUMNS, conventions.CONTAMINANT_PREFIXES) & ~decoy
    dropped = decoy if reading.keep_contaminants else decoy | contaminant
    if dropped.any():
        kinds = "decoy" if reading.keep_contaminants else "decoy and contaminant"
        reading.remark(f"Dropped {dropped.sum():,} {kinds} rows.")
    if contaminant.any() and not reading.keep_contaminants:
        reading.remark(f"--keep-contaminants keeps the {contaminant.sum():,} contaminants.")
    if reading.drop_site_only and not set(keys) & set(conventions.SITE_ONLY_COLUMNS):
        caution(f"--drop-site-only has no effect: {table.source} marks no such rows.")
    if (by_site := marked(conventions.SITE_ONLY_COLUMNS) & ~dropped).any():
        rows = f"{by_site.sum():,} rows marked 'Only identified by site'"
        kept = f"Kept {rows}; --drop-site-only drops them, as is customary."
        reading.remark(f"Dropped {rows}." if reading.drop_site_only else kept)
        dropped = dropped | (by_site & reading.drop_site_only)
    for position in {id_column or 0, 0} - {c for c in [0] if table.is_numeric(c)}:
        text = ids[position] if position in ids else table.text(position)
        if (tally := pc.is_in(text, pa.array(conventions.TALLY_ROWS)).to_numpy() & ~dropped).any():
            names = listing(pc.unique(text.filter(pa.array(tally))).to_pylist())
            reading.remark(f"Dropped {tally.sum()} tallies of unassigned reads: {names}.")
            dropped = dropped | tally
    if dropped.all():
        raise InputError(f"every row of {table.source} is a decoy, a contaminant or a tally")
    return table.keep(~dropped)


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
