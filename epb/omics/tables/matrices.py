"""Expression matrices, in whichever shape they come."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from epb._support.checks import listing
from epb.errors import InputError, caution
from epb.omics.formats.reading import open_file
from epb.omics.formats.records import Expected
from epb.omics.formats.table import Table, encode
from epb.omics.tables import annotation, features, mismatch
from epb.omics.tables.long import SampleRows, pivoted
from epb.omics.tables.matching import Naming
from epb.omics.tables.numbers import read_numbers
from epb.omics.tables.options import Reading
from epb.omics.tables.placing import place
from epb.omics.tables.searching import Placement, Search
from epb.omics.tables.transposed import transposed

# So few counts may equal the samples' numbers by chance.
_FEW_SAMPLES = 4


def read_matrix(
    path: str, samples: Sequence[str], reading: Reading, in_sheet: Sequence[str] = ()
) -> pd.DataFrame:
    """For samples whose names are settled."""
    with open_file(path, reading) as read:
        table, placement = find_samples(read, [Naming("", samples, reading.pattern)], reading)
        mismatch.require_complete(table, placement)
        return as_matrix(table, placement, reading, in_sheet)


def find_samples(
    read: Callable[[Expected, Expected], Table], namings: list[Naming], reading: Reading
) -> tuple[Table, Placement]:
    """The table, read with the header by which most samples are found, or else the closest."""

    def any_of(some: Sequence[Naming]) -> Expected:
        return lambda cell: any(naming.expects(cell) for naming in some)

    own, *others = namings
    words = [naming for naming in others if naming.is_unique_text]
    # Numbers can turn up in a row of counts, so they are the last to be looked for.
    clues = [words, [own]] if own.are_numbers else [[own], words]
    reserves = [naming for naming in others if naming.is_reserve]
    attempts: list[tuple[Table, Placement] | InputError] = []
    for some in [*filter(None, [*clues, reserves]), []]:
        # The last row of counts may have passed for the header, and left no table at all.
        if not some and not (own.are_numbers and all(isinstance(a, InputError) for a in attempts)):
            break
        try:
            table = read(any_of(some), any_of([own, *words, *reserves]))
        except InputError as error:
            attempts.append(error)
            continue
        placement = place(table, namings, reading)
        if _may_have_wrong_header(table, placement):
            with suppress(InputError):
                plain = read(any_of([]), any_of([own, *words, *reserves]))
                there = place(plain, namings, reading)
                if _fits_better(there, placement, Search(plain, namings, reading)):
                    table, placement = plain, there
        # A line of groups may stand above the samples' names.
        if placement.finds_most and (placement.naming.is_unique or not placement.repeated):
            return table, placement
        attempts.append((table, placement))
    tried = [one for one in attempts if isinstance(one, tuple)]
    close = [one for one in tried if one[1].finds_most] + [
        one for one in tried if one[1].is_evident
    ]
    closest = (close or attempts)[0]
    if isinstance(closest, InputError):
        raise closest
    return closest


def _may_have_wrong_header(table: Table, placement: Placement) -> bool:
    """A row of counts or of groups may hold some names by chance, and pass for the header."""
    if placement.naming.are_numbers:
        is_firm = placement.is_evident and placement.finds_most and placement.column is None
    else:
        is_firm = placement.is_complete or (placement.is_evident and placement.naming.is_unique)
    return bool(table.asides) and not is_firm


def _fits_better(plain: Placement, other: Placement, search: Search) -> bool:
    if not plain.finds_most or plain.repeated or search.is_among_many(plain):
        return False
    return search.has_same_title(plain) or len(plain.found) > len(other.found)


def as_matrix(
    table: Table, placement: Placement, reading: Reading, in_sheet: Sequence[str]
) -> pd.DataFrame:
    """A column for each sample, and for the other `numbers` and what to `carry`, indexed by ID."""
    if reading.layer:
        raise InputError("only an h5ad file has layers, so leave out --layer")
    samples = placement.naming.samples
    places = [placement.found[sample][0] for sample in samples]
    matched = what_was_matched(table, placement)
    if placement.column is None:
        if reading.values:
            raise InputError(f"{table.source} is not a long table, so leave out --values")
        id_at = features.find_id_column(table, reading.id, places)
        table = annotation.without_describing_rows(table, id_at, places, reading)
        _about_second_header(table, placement.naming, places)
        if not reading.id:
            features.about_row_numbers(table, id_at, places)
            table = features.with_regions(table, id_at, places)
    else:
        table = table.as_written()
        codes, labels = encode(table.text(placement.column))
        sample_of = np.full(len(labels), -1)
        sample_of[codes[places]] = range(len(samples))
        rows = SampleRows(placement.column, sample_of[codes], samples)
        if placement.is_long:
            table = pivoted(table, rows, reading)
        else:
            table = transposed(table, rows, in_sheet, reading)
        id_at, places = 0, list(range(len(table.names)))[-len(samples) :]
    table = features.without_artefacts(table, id_at, reading)
    matrix = _as_frame(table, id_at, dict(zip(samples, places, strict=True)), reading)
    reading.remark(matched)
    return matrix


def _about_second_header(table: Table, naming: Naming, places: list[int]) -> None:
    if naming.are_small and len(places) > _FEW_SAMPLES:
        first = (cell for place in places for cell in table.columns[place][:1].to_pylist())
        if {str(cell).strip().removesuffix(".0") for cell in first} == set(naming.samples):
            seen = f"The line below the header of {table.source} has the samples' numbers too"
            caution(f"{seen}. Delete whichever of the two does not name them.")


def what_was_matched(table: Table, placement: Placement, where: str = "the header") -> str:
    """With an example, so that a wrong guess can be seen."""
    naming, column = placement.naming, placement.column
    sample = naming.samples[0]
    position = placement.found[sample][0]
    if column is None:
        label = table.names[position]
    else:
        where, label = f"column {table.title(column)}", table.text(column)[position].as_py()
    both = f"the sheet's {naming.shown} to {where} of {table.source}"
    return f"Matched {both}, as in {sample!r} = {label!r}."


def _as_frame(
    table: Table, id_at: int | None, samples: dict[str, int], reading: Reading
) -> pd.DataFrame:
    ids, origin = features.read_ids(table, id_at, reading)
    places = list(samples.values())
    advice = partial(annotation.rows_to_delete, table, id_at, places)
    values = read_numbers(table, places, reading, logs=True, advice=advice)
    features.about_repeats(table, id_at, reading)
    taken = {id_at, *places}
    others = features.carried_columns(table, reading.carry, taken)
    # A peptide count of 0 is a value, even where an intensity of 0 is not.
    plain = replace(reading, missing=tuple(w for w in reading.missing if w.strip("0.") != ""))
    for name in reading.numbers:
        taken.add(position := table.find(name))
        others[name] = pd.Series(read_numbers(table, [position], plain)[0])
    ignored = [n for i, n in enumerate(table.names) if n and i not in taken and n not in others]
    reading.remark(
        f"Read {len(ids):,} rows and {len(samples):,} samples of {table.source}: id = {origin}, "
        f"from {ids[0]!r} to {ids[-1]!r}."
        + (f" Not in the sample sheet, so ignored: {listing(ignored)}." if ignored else "")
    )
    frame = pd.DataFrame(values.T, columns=list(samples), copy=False)
    about = {name: column for name, column in others.items() if name not in samples}
    frame = pd.concat([frame, pd.DataFrame(about)], axis=1) if about else frame
    frame.index = ids
    return frame
