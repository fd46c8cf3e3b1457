"""The sample sheet of a file that describes its own samples."""

import re
from dataclasses import replace

import numpy as np

from epb._support.checks import listing
from epb.errors import InputError
from epb.formats.table import Table, constant_within, encode, key, matches, text_table
from epb.tables import annotation, conventions, features
from epb.tables.numbers import text_share
from epb.tables.options import Reading

Columns = list[tuple[str, list[str]]]


def own_sheet(table: Table, reading: Reading) -> Table:
    """The samples' names come first, as the file writes them."""
    for find in () if reading.sample_column else (_geo, _perseus, _label_rows):
        if columns := find(table, reading):
            sheet = text_table(f"the annotation of {table.source}", columns, "sample")
            return replace(sheet, delimiter=table.delimiter)
    if sheet_of_rows := _sample_rows(table, reading):
        return sheet_of_rows
    raise InputError(
        f"{table.source} does not describe its samples, so give a sample sheet (--samples and "
        f"--design); its columns are {listing(table.names)}"
    )


def _geo(table: Table, _: Reading) -> Columns:
    """A characteristic is written "name: value", and may stand in another row for each sample."""
    samples = table.names[1:]
    columns: dict[str, list[str]] = {}
    for label, *cells in table.asides:
        if not (found := re.fullmatch(conventions.GEO_ROW, label)):
            continue
        for position, cell in enumerate(cells[: len(samples)]):
            name, colon, value = cell.partition(":")
            if not colon or not found[1].startswith("characteristics"):
                name, value = found[1], cell
            elif not found[1].endswith("1"):
                name += found[1][-4:]  # A second channel.
            if value.strip():
                own = columns.setdefault(name.strip(), [""] * len(samples))
                own[position] = "; ".join(filter(None, [own[position], value.strip()]))
    # The rows above follow the accessions above, whatever the table's order.
    above = (cells[1:] for cells in table.asides if cells[0] == conventions.GEO_ACCESSIONS)
    names = next((own for own in above if sorted(own) == sorted(samples)), samples)
    return [("sample", names), *columns.items()] if columns else []


def _perseus(table: Table, _: Reading) -> Columns:
    rows = {}
    for first, *cells in table.asides:
        if found := re.fullmatch(conventions.PERSEUS_ROW, first):
            if any(cells[len(table.names) - 1 :]):
                raise InputError(f"{table.source} has more fields in {first!r} than in its header")
            rows[found[1]] = [*map(str.strip, [found[2], *cells]), *[""] * len(table.names)]
    main = [position for position, kind in enumerate(rows.pop("Type", [])) if kind == "E"]
    if not rows or not main:
        return []
    return [
        (name, [row[c] for c in main]) for name, row in [("sample", table.names), *rows.items()]
    ]


def _label_rows(table: Table, reading: Reading) -> Columns:
    shape, width = annotation.gct_shape(table), len(table.names)
    body = table.keep(np.arange(table.rows.size) >= min(table.rows.size // 2, annotation.MOST_ROWS))
    numeric = [c for c in range(width) if text_share(body, c, reading.missing) <= 0.5]
    if shape:
        samples = list(range(width - shape[0], width))
    else:  # Whole numbers in the first column are IDs.
        samples = [c for c in numeric if c or matches(body.text(0), r"^-?\d*[.,]\d+$").any()]
    id_at = features.find_id_column(table, reading.id, samples)
    first = table.head(1)[0]
    samples = [c for c in samples if c != id_at and (shape or first[c])]
    names, _ = annotation.describing_rows(table, id_at, samples, reading)
    if len(samples) < 2 or not names:
        return []
    # Whichever column names the features, a row's label stands in the first that is no sample.
    label_at = min(set(range(width)) - set(samples), default=0)
    head = table.head(len(names))
    labels = [row[label_at] or name or "label" for row, name in zip(head, names, strict=True)]
    rows = [("sample", table.names), *zip(labels, head, strict=True)]
    return [(name, [row[c] for c in samples]) for name, row in rows]


def _sample_rows(table: Table, reading: Reading) -> Table | None:
    """From a row for each sample, or from a long table."""
    keys = list(map(key, table.names))
    usual = (*conventions.RUN_COLUMNS, *conventions.SAMPLE_COLUMNS)
    named = [keys.index(name) for name in usual if name in keys]
    named = [table.find(reading.sample_column)] if reading.sample_column else named
    names_at = [*named, 0][0]
    codes, distinct = encode(table.labels(names_at))
    first = np.unique(codes, return_index=True)[1]
    labelled = set(keys) & annotation.label_keys(reading)
    if len(distinct) == table.rows.size:
        sure, unsure = annotation.describing_columns(table, names_at, (), reading)
        about = sorted(sure + unsure)
        of_features = keys[0] in conventions.ID_COLUMNS - {"id", "name"}
        if not named and (of_features or not (labelled or table.rows.size < len(keys))):
            return None
    elif named or (labelled and reading.variables):
        about = constant_within(table, codes, range(len(keys)))
    else:
        return None
    if not (about := [c for c in about if c != names_at and keys[c]]):
        return None
    table = table.keep(np.isin(np.arange(table.rows.size), first))
    columns = [names_at, *about]
    names = [table.names[c] for c in columns]
    return replace(table, names=names, columns=[table.text(c) for c in columns], reread=None)
