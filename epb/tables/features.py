"""The rows of a table: what they are called, and which are artefacts of a protein search."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from epb.errors import InputError
from epb.tables.table import Reading, Table, key, matches

ID_NAMES = frozenset(
    {"id", "idref", "name", "accession", "feature", "featureid", "region", "metabolite"}
    | {"gene", "geneid", "genename", "symbol", "genesymbol", "transcript", "transcriptid"}
    | {"protein", "proteinid", "proteinids", "proteingroup", "majorityproteinids", "peptide"}
    | {"probe", "probeid", "probeset", "probesetid"}
)
_DECOY_NAMES = ("reverse", "decoy", "contaminant", "potentialcontaminant")


def identify(
    table: Table, named: str | None, taken: Collection[int], reading: Reading
) -> tuple[Table, pd.Index, str]:
    """The table without decoys and contaminants, its IDs as text, and where those came from."""
    column = table.find(named) if named else _id_column(table, taken)
    if column is None:
        ids, origin = pd.Index(np.arange(1, table.rows.size + 1).astype(str)), "row numbers"
        decoy = np.zeros(len(ids), dtype=bool)
    else:
        text = table.text(column)
        ids = pd.Index(text.to_pandas())
        origin = repr(table.names[column]) if table.names[column] else "row names"
        is_last = np.arange(len(ids)) == len(ids) - 1
        totals = is_last & matches(text, r"(?i)^((grand )?totals?|sum|mean|average):?$")
        table.refuse(totals, column, "looks like a summary of the rows above; delete that row")
        decoy = matches(text, "^(REV|CON)__")
        if (dates := matches(text, r"^(\d{4}-\d\d-\d\d|\d\d?-(Mar|Sep|Oct|Dec))$")).any():
            reading.remark(
                f"{dates.sum():,} IDs look like dates, such as {ids[dates][0]!r}: a spreadsheet "
                "may have converted gene names. They are kept as they are."
            )
    for position, name in enumerate(table.names):
        if key(name) in _DECOY_NAMES and position not in taken:
            flags = table.text(position)
            if not matches(flags, "^-$").any():  # Otherwise it is a strand.
                decoy = decoy | matches(flags, r"(?i)^(\+|true)$")
    if decoy.all():
        raise InputError(f"every row of {table.source} is a decoy or a contaminant")
    if decoy.any():
        reading.remark(f"Dropped {decoy.sum():,} decoy and contaminant rows.")
        table, ids = table.keep(~decoy), ids[~decoy]
    return table, ids.rename("id"), origin


def _id_column(table: Table, taken: Collection[int]) -> int | None:
    free = [position for position in range(len(table.names)) if position not in taken]
    known = [position for position in free if key(table.names[position]) in ID_NAMES]
    if 0 in free and key(table.names[0]) in ("", "unnamed0"):
        only_numbering = matches(table.text(0), r"^(0|[1-9]\d*)$").all()
        return known[0] if known and only_numbering else 0
    # A column of fractions is a measurement, however it is placed.
    others = (c for c in free if not matches(table.text(c)[:1000], r"^-?\d*[.,]\d+$").any())
    return next(iter(known), next(others, None))
