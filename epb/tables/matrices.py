"""Expression matrices, in whichever shape they come."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from epb._support.checks import listing
from epb.errors import InputError
from epb.formats.reading import open_file
from epb.formats.records import Expected
from epb.formats.table import Table
from epb.tables import annotation, features, reshaping
from epb.tables.matching import one_each
from epb.tables.numbers import read_numbers
from epb.tables.options import Reading
from epb.tables.placing import Disagreement, Naming, Placement, place, row_samples


def read_matrix(
    path: str, samples: Sequence[str], reading: Reading, sheet_columns: Collection[str] = ()
) -> pd.DataFrame:
    """For samples whose names are settled."""
    with open_file(path, reading) as read:
        table, placement = find_samples(read, [Naming("", samples, reading.pattern)])
        return as_matrix(table, placement, reading, sheet_columns)


def find_samples(
    read: Callable[[Expected, Expected], Table], namings: Sequence[Naming]
) -> tuple[Table, Placement]:
    """The table, read with the header in which some naming's samples are found."""

    def any_of(some: Sequence[Naming]) -> Expected:
        return lambda cell: any(naming.matcher.expects(cell) for naming in some)

    words = [naming for naming in namings[1:] if not naming.matcher.are_numbers]
    # Numbers can turn up in a row of counts, so they are the last to be looked for.
    clues = [words, namings[:1]] if namings[0].matcher.are_numbers else [namings[:1], words]
    errors = []
    for some in filter(None, clues):
        try:
            table = read(any_of(some), any_of([namings[0], *words]))
            return table, place(table, namings)
        except Disagreement:
            raise
        except InputError as error:
            errors.append(error)
    raise errors[0]


def as_matrix(
    table: Table, placement: Placement, reading: Reading, sheet_columns: Collection[str]
) -> pd.DataFrame:
    """A column for each sample, and for the other `numbers` and what to `carry`, indexed by ID."""
    samples, id_at = placement.naming.matcher.samples, None
    if placement.column is None:
        if reading.values:
            raise InputError(f"{table.source} is not a long table, so leave out --values")
        columns = one_each({sample: placement.found[sample] for sample in samples}, table.source)
        if not placement.is_exact:
            reading.remark(
                f"Matched samples to columns as in {samples[0]!r} = "
                f"{table.names[columns[samples[0]]]!r}; --columns gives another form."
            )
        id_at = features.find_id_column(table, reading.id, columns.values())
        table = annotation.without_describing_rows(table, id_at, list(columns.values()), reading)
        table = table if reading.id else features.with_regions(table, id_at, columns.values())
    else:
        table = table.as_written()
        rows = placement.column, row_samples(table, placement.column, placement.found, samples)
        if np.bincount(rows[1][rows[1] >= 0]).max() == 1 and not reading.values:
            table = reshaping.transposed(table, *rows, samples, sheet_columns, reading)
        else:
            table = reshaping.pivoted(table, *rows, samples, reading)
        first = len(table.names) - len(samples)
        id_at, columns = 0, {sample: first + i for i, sample in enumerate(samples)}
    return _as_frame(features.without_artefacts(table, id_at, reading), id_at, columns, reading)


def _as_frame(
    table: Table, id_at: int | None, samples: dict[str, int], reading: Reading
) -> pd.DataFrame:
    ids, origin = features.read_ids(table, id_at, reading)
    features.about_repeats(table, id_at, reading)
    taken = {id_at, *samples.values()}
    others = features.carried_columns(table, reading.carry, taken)
    # A peptide count of 0 is a value, even where an intensity of 0 is not.
    plain = replace(reading, missing=tuple(w for w in reading.missing if w.strip("0.") != ""))
    for name in reading.numbers:
        taken.add(position := table.find(name))
        others[name] = pd.Series(read_numbers(table, [position], plain)[0])
    values = read_numbers(table, list(samples.values()), reading, logs=True)
    ignored = [n for i, n in enumerate(table.names) if n and i not in taken and n not in others]
    reading.remark(
        f"Read {len(ids):,} rows and {len(samples):,} samples of {table.source}: id = {origin}."
        + (f" Not in the sample sheet, so ignored: {listing(ignored)}." if ignored else "")
    )
    frame = pd.DataFrame(values.T, columns=list(samples), copy=False)
    about = {name: column for name, column in others.items() if name not in samples}
    frame = pd.concat([frame, pd.DataFrame(about)], axis=1) if about else frame
    frame.index = ids
    return frame
