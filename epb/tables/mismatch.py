"""Say why a table and its sheet do not fit together."""

import re

from epb._support.checks import listing
from epb.errors import InputError
from epb.formats.table import Table, key
from epb.tables import conventions
from epb.tables.moderated import refuse_moderated
from epb.tables.searching import Placement


def require_complete(table: Table, placement: Placement, may_skip: bool = False) -> None:
    if placement.absent:
        raise absent_samples(table, placement, may_skip)
    if placement.repeated:
        raise InputError(_repeats(table, placement))


def absent_samples(table: Table, placement: Placement, may_skip: bool = False) -> InputError:
    naming = placement.naming
    absent = listing(map(naming.label_of, placement.absent))
    if placement.column is None:
        refuse_moderated(table)
        matched = placement.places
        others = (name for i, name in enumerate(table.names) if name and i not in matched)
        text = f"{table.source} has no column for the samples {absent}"
        if unmatched := listing(others):
            text += f"; its unmatched columns are {unmatched}"
    else:
        title = table.title(placement.column)
        text = f"{table.source} names its samples down the column {title}, but not {absent}"
    if spellings := other_spellings(table, placement):
        text += f". {spellings}"
    elif placement.finds_most and may_skip:
        text += (
            ". If they were dropped or never measured, delete their rows in the sample sheet, or "
            "go on without them: --skip-absent (Python: skip_absent=True)"
        )
    return InputError(text)


def other_spellings(table: Table, placement: Placement) -> str:
    """A sample that seems absent may differ only in case, spaces or punctuation."""
    labels, absent = _labels(table, placement), placement.absent
    if placement.column is not None and table.names[placement.column] in absent:
        return "One stands in the header, or a # has made a comment of the real header"
    others = {key(label): label for label in set(labels) - {labels[i] for i in placement.places}}
    if alike := [sample for sample in absent if key(sample) and key(sample) in others]:
        theirs = listing(others[key(sample)] for sample in alike)
        return f"It has {theirs} where the sheet has {listing(alike)}; spell them alike"
    return ""


def _labels(table: Table, placement: Placement) -> list[str]:
    return table.names if placement.column is None else table.text(placement.column).to_pylist()


def _repeats(table: Table, placement: Placement) -> str:
    repeated, column, labels = placement.repeated, placement.column, _labels(table, placement)
    examples = {labels[position]: None for position in placement.found[repeated[0]]}
    what = "columns" if column is None else f"rows, named in column {table.title(column)},"
    if placement.patterns:
        text = f"{table.source} has several {what} for each sample, such as {listing(examples)}"
    else:
        text = f"{table.source} has duplicated or indistinguishable {what} for {listing(repeated)}"
    if len(examples) > 1 and len({re.sub(conventions.LANE, "", name) for name in examples}) == 1:
        return f"{text}. These look like lanes of one library; sum them, as in docs/recipes.md"
    if placement.patterns:
        flags = " or ".join(f'--columns "{pattern}"' for pattern in placement.patterns)
        return f"{text}; choose with {flags}"
    if len(repeated) < len(placement.found) / 2:
        return f"{text}. To leave such a sample out, delete it from the sample sheet"
    return f"{text}. Average technical replicates first; any other sample needs a name of its own"
