"""Expression matrices, in whichever shape they come."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from epb._support.checks import listing
from epb.errors import InputError
from epb.formats.reading import open_table
from epb.formats.table import Reading, Table
from epb.tables import features, reshaping
from epb.tables.matching import SampleMatcher, one_each
from epb.tables.moderated import refuse_moderated
from epb.tables.numbers import read_numbers


def read_matrix(
    path: str,
    samples: Sequence[str],
    reading: Reading,
    *,
    id_column: str | None = None,
    covariate: str | None = None,
    pattern: str | None = None,
    values_column: str | None = None,
    sheet_columns: Collection[str] = (),
    carry: Sequence[str] | None = None,
) -> pd.DataFrame:
    """A column for each sample, for the covariate and for what to `carry`, indexed by ID.

    `pattern` is the form of the samples' labels, with {} for the sample.
    """
    matcher = SampleMatcher(samples, pattern)
    with open_table(path, matcher.expects, reading, numeric=matcher.expects) as table:
        match = matcher.match(table.names, table.source)
        if len(match.found) == len(samples):
            if values_column:
                raise InputError(f"{table.source} is not a long table, so leave out --values")
            columns = one_each({sample: match.found[sample] for sample in samples}, table.source)
            if not match.is_exact:
                reading.remark(
                    f"Matched samples to columns as in {samples[0]!r} = "
                    f"{table.names[columns[samples[0]]]!r}; --columns gives another form."
                )
            id_at = features.find_id_column(table, id_column, columns.values())
            table = features.without_annotation(table, id_at, list(columns.values()), reading)
        elif down := reshaping.sample_rows(table := table.as_written(), matcher):
            if np.bincount(down[1][down[1] >= 0]).max() == 1 and not values_column:
                table = reshaping.transposed(table, *down, samples, sheet_columns, reading)
            else:
                table = reshaping.pivoted(
                    table, *down, samples, (id_column, values_column), reading
                )
            first = len(table.names) - len(samples)
            id_at, columns = 0, {sample: first + i for i, sample in enumerate(samples)}
            if table.row_word == "column":
                table = features.without_annotation(table, 0, list(columns.values()), reading)
        else:
            refuse_moderated(table)
            matched = {position for hits in match.found.values() for position in hits}
            others = (name for i, name in enumerate(table.names) if i not in matched)
            absent = (matcher.label_of(s) for s in samples if s not in match.found)
            raise InputError(
                f"{table.source} has no column for the samples {listing(absent)}; its unmatched "
                f"columns are {listing(others) or 'none'}. --columns gives the form of their "
                "names, and --sample-column the sheet's column of names"
            )
        table = features.without_artefacts(table, id_at, reading)
        return _as_frame(table, id_at, columns, covariate, carry, reading)


def _as_frame(
    table: Table,
    id_at: int | None,
    samples: dict[str, int],
    covariate: str | None,
    carry: Sequence[str] | None,
    reading: Reading,
) -> pd.DataFrame:
    ids, origin = features.read_ids(table, id_at, reading)
    features.about_repeats(table, id_at, reading)
    taken = {id_at, *samples.values()}
    others = features.carried_columns(table, carry, taken)
    if covariate is not None:
        taken.add(position := table.find(covariate))
        # A peptide count of 0 is a value, even where an intensity of 0 is not.
        words = tuple(word for word in reading.missing if word.strip("0.") != "")
        others[covariate] = pd.Series(
            read_numbers(table, [position], replace(reading, missing=words))[0]
        )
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
