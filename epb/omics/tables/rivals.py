"""Stops and cautions for a table whose samples could be matched in a second way."""

from collections.abc import Callable, Iterator
from functools import partial

from epb.errors import InputError, caution
from epb.omics.formats.table import key, words_of
from epb.omics.tables.contest import may_be_some, outdoes
from epb.omics.tables.conventions import (
    COUNTERS,
    FEATURE_COLUMNS,
    ID_COLUMNS,
    NAME_WORDS,
    ROW_NAMES,
    SAMPLE_COLUMNS,
)
from epb.omics.tables.matching import Naming
from epb.omics.tables.searching import Placement, Search


def require_agreement(best: Placement, others: list[Placement], search: Search) -> None:
    """Within one step, nothing but the user can decide."""
    for other in others:
        if other.finds_most and not best.agrees_with(other) and not outdoes(best, other, search):
            both = f"the sheet's {best.naming.shown} and {other.naming.shown}"
            seen = f"{both} both fit {search.table.source}, and disagree"
            raise InputError(f"{seen}; choose with --sample-column")


def caution_about(chosen: Placement, namings: list[Naming], search: Search) -> None:
    """Where the order of the steps alone has decided between two readings."""
    naming = chosen.naming
    found = [*_other_columns(chosen, namings, search), *_other_numbers(chosen, namings, search)]
    for rival in dict.fromkeys(found):
        text = _two_readings(naming, rival)
        if chosen.absent:
            raise InputError(text)
        caution(text)
    if (naming.is_reserve or chosen.absent) and naming.are_small and key(naming.title) in ROW_NAMES:
        caution(
            f"The samples of {search.table.source} were matched by the sheet's {naming.shown}. "
            "That is wrong if another column names them, or if a file was sorted or filtered and "
            "then numbered anew. To be sure, name the samples alike in both files, under 'sample'."
        )
    if chosen.column is None:
        _about_header(chosen, search)
    elif chosen.is_complete:
        _about_rows(chosen, chosen.column, search)


def _two_readings(chosen: Naming, rival: Naming) -> str:
    seen = f"Matched by the sheet's {chosen.shown}, but {rival.shown}"
    if not rival.title:
        keep = f"otherwise give --sample-column {chosen.shown}"
        return f"{seen} fit too. If those name the samples, call their column 'sample'; {keep}."
    return f"{seen} fits too; --sample-column chooses."


def _other_numbers(chosen: Placement, namings: list[Naming], search: Search) -> Iterator[Naming]:
    """Other numbers that fit the same place in full."""
    naming = chosen.naming
    is_sure = key(naming.title) in (*SAMPLE_COLUMNS, *search.table.keys)
    if is_sure or not naming.are_numbers or naming.counts_rows or not chosen.is_complete:
        return
    for other in namings:
        if other is not naming and _has_claim(other, chosen, search):
            rival = search.in_place_of(chosen, other)
            if rival.is_complete and not rival.agrees_with(chosen):
                yield other


def _has_claim(other: Naming, chosen: Placement, search: Search) -> bool:
    naming = chosen.naming
    if other.has_lanes:
        return may_be_some(other, chosen, search)
    if naming.has_lanes:
        return other.is_unique and other.are_numbers
    by_title = other.is_titled_as_names and not naming.is_titled_as_names
    are_alike = other.is_unique and other.are_small and naming.are_small and not other.counts_rows
    return are_alike and (by_title or other.column < naming.column)


def _other_columns(chosen: Placement, namings: list[Naming], search: Search) -> Iterator[Naming]:
    naming, own = chosen.naming, search.own
    others = [n for n in namings if (n.is_unique or n.has_lanes) and n is not naming]
    counters = [other for other in others if other.counts_rows and other.is_reserve]
    find: Callable[[Naming], Placement] = search.down
    if chosen.column is None:
        find = search.loosely_in_header
    if naming.are_numbers and key(naming.title) in COUNTERS:
        rivals = [n for n in others if n.are_numbers and (n.has_lanes or not n.is_reserve)]
    elif naming.are_numbers and counters and not says_names(naming.title, search.table.names):
        rivals = counters
    elif naming is own:
        find = search.in_header if chosen.column is None else partial(search.down, loosely=False)
        rivals = [other for other in others if other.gives_labels and not other.are_numbers]
        if chosen.column is None and not naming.are_numbers:  # The header has both, as they are.
            rivals += counters
    elif naming.gives_labels or key(naming.title) in search.table.keys:
        rivals = []
    else:
        rivals = [other for other in others if other is own or not other.are_small]
    # The table's row numbers are no rival, unless they are what was taken.
    is_numbered = search.is_by_row_numbers
    for rival in (one for one in map(find, rivals) if is_numbered(chosen) or not is_numbered(one)):
        # Running numbers turn up by chance inside the labels that another column gives.
        is_alike = rival.agrees_with(chosen) or (rival.naming is own and own.are_small)
        if not rival.finds_most or (is_alike and set(rival.places) <= set(chosen.places)):
            continue
        if not (rival.naming in counters and len(rival.found) < len(chosen.found)):
            yield rival.naming


def says_names(title: str, in_other_file: list[str]) -> bool:
    """If not, its numbers may be places on a plate, and what look like row numbers be the names."""
    return key(title) in map(key, in_other_file) or bool(NAME_WORDS.intersection(words_of(title)))


def _about_header(chosen: Placement, search: Search) -> None:
    table, naming, own = search.table, chosen.naming, search.own
    is_by_other = naming is not own and not (own.are_numbers or naming.gives_labels)
    if chosen.is_complete and (is_by_other or not chosen.is_exact):
        taken = chosen.places
        rest, _ = own.loose([name for c, name in enumerate(table.names) if c not in taken])
        if len(own.samples) / 2 < len(rest) < len(own.samples):
            seen = f"Other columns of {table.source} fit all samples but a few, and were ignored"
            caution(f"{seen}. If those are the values, name their form with --columns.")
    if naming.are_numbers and (rows := search.down(naming)).finds_most:
        title = table.title(rows.column or 0)
        if not rows.repeated and key(title) not in FEATURE_COLUMNS:
            seen = f"The header has the samples' numbers, but {title} has them too"
            caution(f"{seen}. If it names the samples, call it 'sample' in both files.")


def _about_rows(chosen: Placement, column: int, search: Search) -> None:
    table = search.table
    if chosen.is_long or (chosen.is_exact and not chosen.naming.are_numbers):
        return
    named = (title for title in table.names if says_names(title, []))
    if search.is_by_row_numbers(chosen) and (title := next(named, "")):
        seen = f"Took the row numbers of {table.source} for its samples"
        caution(f"{seen}. If {title!r} names them, give the sheet those names, under 'sample'.")
    if column and not says_names(table.names[column], [chosen.naming.title]):
        by_first = search.in_column(chosen.naming, 0)
        is_rival = search.is_by_row_numbers(by_first) and by_first.is_complete
        if is_rival and not by_first.agrees_with(chosen):
            seen = f"Took the samples from {table.title(column)}, but the row numbers fit too"
            caution(f"{seen}. Call the column of {table.source} that names them 'sample'.")
    if key(table.names[column]) in (*ID_COLUMNS, *COUNTERS) and search.is_crowded(column):
        seen = f"Took {len(chosen.found)} of {table.rows.size:,} rows of {table.source} as samples"
        caution(f"{seen}. If its rows are features, give the sheet the names in its header.")
