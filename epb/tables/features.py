"""The rows of a table: what they are called, and which of them are not features."""

import re
from collections.abc import Collection, Sequence
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from epb._support.arrays import Mask
from epb._support.checks import listing
from epb.errors import InputError, caution
from epb.formats.table import NUMBER_LIKE, Reading, Table, key, matches
from epb.tables import conventions

_MOST_ANNOTATION_ROWS = 50


def _key(name: str) -> str:
    return key(re.sub(conventions.PERSEUS_TYPE, "", name))


def find_id_column(table: Table, named: str | None, taken: Collection[int]) -> int | None:
    if named:
        return table.find(named)
    free = sorted(set(range(len(table.names))) - set(taken))
    known = [position for position in free if _key(table.names[position]) in conventions.ID_COLUMNS]
    if 0 in free and key(table.names[0]) in ("", "unnamed0"):
        only_numbering = known and matches(table.text(0), r"^(0|[1-9]\d*)$").all()
        return known[0] if only_numbering else 0
    # A column of fractions is a measurement, however it is placed.
    others = (c for c in free if not matches(table.text(c)[:1000], r"^-?\d*[.,]\d+$").any())
    return known[0] if known else next(others, None)


def read_ids(table: Table, column: int | None, reading: Reading) -> tuple[pd.Index, str]:
    """The IDs as text, and where they came from."""
    if column is None:
        return pd.Index(np.arange(1, table.rows.size + 1).astype(str), name="id"), "row numbers"
    text = table.labels(column)
    ids, totals = pd.Index(text.to_pandas(), name="id"), np.zeros(len(text), dtype=bool)
    totals[-1:] = matches(text[-1:], r"(?i)^((grand )?totals?|sum|mean|average):?$")
    table.refuse(totals, column, "looks like a summary of the rows above; delete that row")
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
        unique = [table.names[c] for c in table.text_columns() if not surplus(c)]
        reading.remark(
            f"{repeats:,} IDs repeat an earlier one; each row is tested on its own. "
            + (f"--id {unique[0]!r} gives unique ones." if unique else "--id names another column.")
        )


def without_annotation(
    table: Table, id_column: int | None, samples: Sequence[int], reading: Reading
) -> Table:
    """Drop the rows just below the header that describe the samples."""
    size = min(table.rows.size, _MOST_ANNOTATION_ROWS + table.annotation_rows)
    names = [""] * size if id_column is None else table.text(id_column)[:size].to_pylist()
    missing = {*conventions.MISSING, *conventions.TOOL_MISSING, *map(str.lower, reading.missing)}

    @cache
    def cells(row: int) -> list[str]:
        texts = (str(table.columns[column][row].as_py()).strip().lower() for column in samples)
        return [text.removesuffix(".0") for text in texts if text not in missing]

    def is_text(row: int) -> bool:
        value = rf"[<>]?\s*{NUMBER_LIKE[1:]}|{conventions.UNDETECTED}|\{{?=.*"
        return len(cells(row)) > 1 and not any(re.fullmatch(value, cell) for cell in cells(row))

    def is_whole(row: int) -> bool:
        return all(map(str.isdecimal, cells(row)))

    def is_codes(row: int) -> bool:
        return is_whole(row) and 1 < len(set(cells(row))) <= len(samples) / 2 + 0.5

    def stands_out(row: int) -> bool:
        """Whole numbers above rows of fractions."""
        return is_whole(row) and not any(map(is_whole, range(row + 3, min(row + 8, size))))

    count = table.annotation_rows
    while count < size and (
        is_text(count)
        or (
            key(names[count]) in conventions.SAMPLE_LABELS
            and (is_codes(count) or stands_out(count))
        )
    ):
        count += 1
    if (
        count + 8 <= size
        and is_codes(count)
        and stands_out(count)
        and max(map(int, cells(count))) < 10
    ):
        caution(
            f"The first feature, {names[count]!r}, holds only "
            f"{listing(sorted(set(cells(count))))}. If those are the samples' classes, delete it, "
            "or name it Label."
        )
    if count == table.annotation_rows == 0 or count >= table.rows.size:
        return table
    reading.remark(
        f"Skipped {count} row{'s' * (count > 1)} below the header that describe"
        f"{'s' * (count == 1)} the samples: {listing(names[:count])}."
    )
    return table.keep(np.arange(table.rows.size) >= count)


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
    positions = (c for c in table.text_columns() if c not in taken and table.names[c])
    return {table.names[c]: table.text(c).to_pandas() for c in positions}
