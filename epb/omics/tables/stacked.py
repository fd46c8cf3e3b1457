"""Tables that hold several comparisons, one below the other."""

from collections.abc import Collection, Sequence
from contextlib import suppress

from epb.errors import InputError, caution
from epb.omics.formats.table import Table, combined, key
from epb.omics.tables import conventions, features
from epb.omics.tables.options import Reading

# In a stacked table at least this share of the rows repeat an ID.
_REPEATED_SHARE = 0.3


def label_columns(table: Table) -> list[int]:
    """The columns that may name comparisons, going by their names."""
    named = (c for c, name in enumerate(table.names) if key(name) in conventions.STACKING_COLUMNS)
    return [column for column in named if _distinct(table, [column]) <= table.rows.size / 2]


def stacked_by(table: Table, id_at: int | None, labels: Sequence[int]) -> list[int]:
    """The labels that are surely comparisons, or that tell most repeats of an ID apart."""
    chosen: list[int] = []
    for column in (column for column in labels if _distinct(table, [column]) > 1):
        is_sure = id_at is None or key(table.names[column]) in conventions.CONTRAST_COLUMNS
        known = chosen if id_at is None else [id_at, *chosen]
        finer = [*known, column]
        if is_sure or _distinct(table, known) <= (1 - _REPEATED_SHARE) * _distinct(table, finer):
            chosen.append(column)
    return chosen


def about_pooling(
    table: Table,
    id_at: int | None,
    labels: list[int],
    used: Collection[int | None],
    reading: Reading,
) -> None:
    """Caution if IDs still repeat, once for each level of some other column."""
    if not labels:
        features.about_repeats(table, id_at, reading)
    n = table.rows.size
    if id_at is None or (surplus := n - _distinct(table, [id_at, *labels])) < _REPEATED_SHARE * n:
        return
    for column in (column for column in range(len(table.names)) if column not in used):
        with suppress(InputError):
            left = n - _distinct(table, [id_at, *labels, column])
            if left <= surplus / 10 and _distinct(table, [column]) <= n / 10:
                flags = (f"--contrast-column {table.names[c]!r}" for c in [*labels, column])
                seen = f"Each ID occurs once for each {table.title(column)}, and all were pooled"
                caution(f"{seen}. If they are separate comparisons, give {' '.join(flags)}.")
                return


def _distinct(table: Table, columns: Sequence[int]) -> int:
    """The number of different combinations of these columns' cells."""
    return int(combined(table, columns).max()) + 1
