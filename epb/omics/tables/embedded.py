"""The sample sheet of a file that describes its own samples."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from epb._support.checks import listing
from epb._support.numerals import FRACTION
from epb.errors import InputError, caution
from epb.omics.formats.table import Table, constant_within, encode, key, matches, text_table
from epb.omics.tables import annotation, conventions, features, transposed
from epb.omics.tables.long import is_long, value_columns
from epb.omics.tables.numbers import is_mostly_numbers, text_share
from epb.omics.tables.options import Reading
from epb.omics.tables.row_numbers import has_row_numbers

# Row numbers, and the samples, features and values of a long table.
_LONG_WIDTH = 4
Columns = list[tuple[str, list[str]]]


def own_sheet(table: Table, reading: Reading) -> tuple[Table, int | None]:
    """The sheet, with the samples' names first; and the table's column of them, if it has one."""
    rows = not reading.sample_column and (_geo(table) or _perseus(table) or _top(table, reading))
    if rows:
        sheet = text_table(f"the annotation of {table.source}", rows, "sample")
        return replace(sheet, delimiter=table.delimiter, has_formulas=table.has_formulas), None
    names_at = _names_column(table, reading)
    facts = _facts(table, names_at, reading)
    if about := [c for c in facts if c != names_at and key(table.names[c])]:
        if not names_at and has_row_numbers(table) and len(table.names) - len(about) <= _LONG_WIDTH:
            seen = f"Took each row of {table.source} for a sample, which leaves few features"
            flags = "--sample-column, --id and --values"
            caution(f"{seen}. If it is a long table, name its columns with {flags}.")
        first = np.unique(encode(table.text(names_at))[0], return_index=True)[1]
        table = table.keep(np.isin(np.arange(table.rows.size), first))
        names = [table.names[c] for c in (names_at, *about)]
        cells = [table.text(c) for c in (names_at, *about)]
        return replace(table, names=names, columns=cells, reread=None), names_at
    raise InputError(
        f"{table.source} does not describe its samples as epb reads them: by words in the first "
        "rows below its header, or beside a column of their names. If each row is a sample, add a "
        "column 'sample' with its name. Otherwise give a sample sheet with "
        f"--samples; the columns are {listing(filter(None, table.names))}"
    )


def _geo(table: Table) -> Columns:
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


def _perseus(table: Table) -> Columns:
    rows = {}
    for first, *cells in table.asides:
        if found := re.fullmatch(conventions.PERSEUS_ROW, first):
            if any(cells[len(table.names) - 1 :]):
                raise InputError(f"{table.source} has more fields in {first!r} than in its header")
            rows[found[1]] = [*map(str.strip, [found[2], *cells]), *[""] * len(table.names)]
    main = [position for position, kind in enumerate(rows.pop("Type", [])) if kind == "E"]
    return _at(main, table, rows.items()) if rows and main else []


def _at(samples: list[int], table: Table, rows: Iterable[tuple[str, list[str]]]) -> Columns:
    return [(name, [row[c] for c in samples]) for name, row in [("sample", table.names), *rows]]


def _top(table: Table, reading: Reading) -> Columns:
    """From rows of labels just below the header."""
    shape, width = annotation.gct_shape(table), len(table.names)
    body = table.keep(np.arange(table.rows.size) >= min(table.rows.size // 2, annotation.MOST_ROWS))
    numeric = [c for c in range(width) if is_mostly_numbers(body, c, reading.missing)]
    if shape:
        samples = list(range(width - shape[0], width))
    else:  # Whole numbers in the first column are IDs.
        samples = [c for c in numeric if c or matches(body.text(0), FRACTION).any()]
    id_at = features.find_id_column(table, reading.id, samples)
    first = table.head(1)[0]
    samples = [c for c in samples if c != id_at and (shape or first[c])]
    names = annotation.describing_rows(table, id_at, samples, reading)
    if len(samples) < 2 or not names:
        return []
    if len({table.names[c] for c in samples}) <= len(samples) / 2:
        seen = f"{table.source} repeats {table.title(samples[0])} in its header"
        advice = "If that row describes the samples, move it below their names; or give a sheet"
        raise InputError(f"{seen}. {advice}")
    # Whichever column names the features, a row's label stands in the first that is no sample.
    label_at = min(set(range(width)) - set(samples), default=0)
    head = table.head(len(names))
    if shape:
        head = [[re.sub(conventions.GCT_MISSING, "", cell) for cell in row] for row in head]
    labels = [row[label_at] or name or "label" for row, name in zip(head, names, strict=True)]
    return _at(samples, table, zip(labels, head, strict=True))


def _names_column(table: Table, reading: Reading) -> int:
    """As for a sheet: the one named, or with a usual title, or the first, or one of unique text."""
    if reading.sample_column:
        return table.find(reading.sample_column)
    if titled := table.titled(conventions.USUAL_TITLES):
        return titled[0]
    first = int(has_row_numbers(table) and len(table.names) > 1)
    sizes = np.bincount(encode(table.text(first))[0])
    is_measured = matches(table.text(first), FRACTION).any() and not text_share(table, first)
    if first:  # Numbers beside the row numbers may be a feature, unless the table is plainly long.
        is_plain = len(value_columns(table, 1, reading)) == 1
        names_samples = is_plain and is_long(table, 1, sizes, reading)
    else:
        names_samples = sizes.max() == 1 or is_long(table, 0, sizes, reading)
    if names_samples and not is_measured:
        return first
    words = (c for c in range(len(table.names)) if text_share(table, c, reading.missing) == 1)
    found = next((c for c in words if len(encode(table.text(c))[1]) == table.rows.size), 0)
    return 0 if first and table.keys[found] in conventions.FEATURE_COLUMNS else found


def _facts(table: Table, names_at: int, reading: Reading) -> list[int]:
    """The columns that describe the samples, with a row for each or in a long table."""
    keys, (codes, distinct) = table.keys, encode(table.labels(names_at))
    is_titled = reading.sample_column or keys[names_at] in conventions.USUAL_TITLES
    is_labelled = set(keys) & annotation.label_keys(reading)
    if not is_titled and keys[names_at] in conventions.FEATURE_COLUMNS:
        return []
    if len(distinct) < table.rows.size:
        if is_titled or (is_labelled and is_long(table, names_at, np.bincount(codes), reading)):
            return constant_within(table, codes, range(len(keys)))
        if is_labelled and table.rows.size < len(keys):
            raise InputError(f"{table.source} has no column of unique sample names; add one")
        return []
    if not (is_titled or is_labelled or table.rows.size < len(keys)):
        return []
    sure, unsure = transposed.describing_columns(table, names_at, (), reading)
    by_name = [table.names[c] for c in unsure if transposed.is_named_as_fact(table, c)]
    if by_name and "." not in (reading.variables or ()):
        seen = f"For a word in the name, {listing(by_name)} was taken to describe the samples"
        caution(f"{seen}. To test it as a feature, rename it, or give a sample sheet.")
    return sorted(sure + unsure)
