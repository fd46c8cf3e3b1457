"""The sheet that goes with a matrix, once it is known which of its columns names the samples."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from epb._support.checks import listing
from epb.errors import Caution, Kind, warn
from epb.formats.table import Table, key
from epb.tables import conventions, mismatch, sheets
from epb.tables.matching import Naming
from epb.tables.options import Reading
from epb.tables.placing import place
from epb.tables.searching import Placement

# A column with more rows than this for each name holds groups, not libraries.
_MOST_LANES = 8


def settle(
    table: Table,
    placement: Placement,
    sheet: Table,
    namings: dict[int, Naming],
    reading: Reading,
    as_frame: Callable[..., pd.DataFrame],
) -> tuple[Placement, pd.DataFrame]:
    """A complete placement and its sheet. `attrs` keeps what only the design can judge."""
    naming, own_at = placement.naming, next(iter(namings))
    column = next(column for column, own in namings.items() if own is naming)
    sheets.sample_names(sheets.without_types(sheet), column)
    notes: dict[str, object] = {}
    if column != own_at:
        title = sheet.title(column)
        reading.remark(f"Took the samples' names from the column {title} of {sheet.source}.")
        if _names_libraries(namings[own_at], naming, reading):
            notes["shared"] = sheets.title_in_design(sheet, own_at, reading) or sheet.names[own_at]
    if reading.skip_absent and placement.finds_most and (absent := placement.absent):
        reading.remark(
            f"Left out the samples that {table.source} lacks: {listing(absent, len(absent))}."
        )
        whole, sheet = sheet, sheet.keep(~np.isin(sheet.text(column).to_numpy(), absent))
        notes["emptied"] = _emptied_levels(whole, sheet, reading)
        present = [name for name in naming.names if name in placement.found]
        placement = place(table, [Naming(naming.title, present, naming.pattern)], reading)
    mismatch.require_complete(table, placement, may_skip=True)
    samples = as_frame(sheet, column, reading.of_sheet())
    if notes:
        samples.attrs["epb"] = notes
    return placement, samples


def _names_libraries(own: Naming, chosen: Naming, reading: Reading) -> bool:
    """Whether the sheet's own column says that several columns of the matrix are one sample."""
    is_shared = len(own.names) / _MOST_LANES < len(own.samples) < len(chosen.samples)
    if not is_shared or key(own.title) not in conventions.SAMPLE_COLUMNS:
        return False
    # No design can mend this, and `load_tables` knows none.
    if reading.variables is None and all(re.search(conventions.LANE, n) for n in chosen.samples):
        text = f"Several lanes share one {own.title!r}, and are not replicates"
        warn([Caution(Kind.DATA, f"{text}; sum them, as in docs/recipes.md.")])
    return True


def _emptied_levels(whole: Table, rest: Table, reading: Reading) -> dict[str, list[str]]:
    emptied = {}
    for column in filter(whole.is_flat, range(len(whole.names))):
        before, after = (set(table.text(column).to_pylist()) for table in (whole, rest))
        title = sheets.title_in_design(whole, column, reading) or whole.names[column]
        emptied[title] = sorted(before - after - {"", "NA"})
    return emptied
