"""Which column of the sheet names the samples, and where the table has them.

docs/files.md has the order of the steps. The first that finds every sample wins.
"""

from collections.abc import Callable, Iterator
from functools import partial

from epb.omics.formats.table import Table, key
from epb.omics.tables import contest, rivals
from epb.omics.tables.matching import Naming
from epb.omics.tables.options import Reading
from epb.omics.tables.searching import Placement, Search

Step = tuple[Callable[[Naming], Placement], list[Naming]]


def place(table: Table, namings: list[Naming], reading: Reading) -> Placement:
    """The first complete placement, or else the closest.

    The sheet's own column comes first in `namings`. Its reserves take its place if it will not do.
    """
    first, *reserves = [namings[0], *(naming for naming in namings[1:] if naming.is_reserve)]
    # Beside row numbers, an order of runs is no better than they are.
    counters = [naming for naming in reserves if naming.counts_rows]
    named = [naming for naming in namings[1:] if not (counters and naming.counts_rows)]
    search = Search(table, [first, *named], reading)
    best = _by_steps(search)
    for reserve in reserves:
        if contest.is_settled(best, reserve, search):
            continue
        again = Search(table, [reserve, *(n for n in namings if n is not reserve)], reading)
        found = _by_steps(again)
        if found.naming is reserve and found.finds_most and contest.replaces(found, best, search):
            best, search = found, again
    best = contest.among_numbers(best, namings, search)
    if best.finds_most:
        rivals.caution_about(best, namings, search)
    return best


def _by_steps(search: Search) -> Placement:
    closest = Placement(search.own, {})
    for find, some in _steps(search, search.own, search.others):
        found = sorted(map(find, some), key=lambda one: (not one.is_complete, -len(one.found)))
        found = [one for one in found if _may_follow(one, closest, search)]
        if found and found[0].is_complete:
            rivals.require_agreement(found[0], found[1:], search)
            return found[0]
        for one in found:
            is_meant = one.naming is search.own or (one.naming.gives_labels and one.is_evident)
            is_close = one.finds_most or (is_meant and not search.is_among_many(one))
            if is_close and len(one.found) > len(closest.found):
                closest = one
    return closest


def _steps(search: Search, own: Naming, others: list[Naming]) -> Iterator[Step]:
    words = [naming for naming in others if naming.is_unique_text]
    exactly_down = partial(search.down, loosely=False)
    rest = [naming for naming in others if naming not in words]
    yield search.under_usual_title, [own]
    if own.are_numbers:
        if _is_inside_labels(search, own):
            words = [naming for naming in words if naming.gives_labels]
        yield exactly_down, words  # Numbers in the header may count the features.
        yield search.in_header, [own]
    else:
        # A column of files, or of lanes, has the very labels that a loose match would guess at.
        labels = [naming for naming in words if own.stands_in(naming)]
        yield search.in_header, [own]
        yield search.in_header, labels if own.is_unique else words
        yield exactly_down, labels
        yield search.loosely_in_header, [own]
        yield search.down, [own]
    yield search.in_header, words
    yield search.loosely_in_header, words
    if not own.are_numbers:
        yield partial(exactly_down, crowded=True), [own]
    yield search.down, words
    if own.are_numbers:
        large = (other for other in rest if other.is_unique and not other.are_small)
        yield (
            search.in_header,
            [n for n in large if not search.may_be_features(search.in_header(n))],
        )
        yield exactly_down, [own]
        yield search.loosely_in_header, [own]
        yield search.down, [own]
    yield search.in_header, rest
    yield search.under_title, rest
    # A few rows among many may be features that are called like the samples.
    if own.are_numbers:
        # Text in the very column that has the own numbers names the samples' partners.
        exactly, taken = partial(exactly_down, crowded=True), search.down(own, crowded=True).column
        yield exactly, [naming for naming in words if exactly(naming).column != taken]
    yield partial(search.down, crowded=True), [own]
    yield partial(search.down, crowded=True), words


def _is_inside_labels(search: Search, own: Naming) -> bool:
    """Whether the sheet's own numbers stand inside labels beyond chance, as in X1 or 101.bam."""
    if own.are_small or search.in_header(own).finds_most:
        return {f"X{name}" for name in own.names} <= set(search.table.names)
    if search.loosely_in_header(own).finds_most:
        return True
    return (rows := search.down(own)).finds_most and not search.is_by_row_numbers(rows)


def _may_follow(later: Placement, earlier: Placement, search: Search) -> bool:
    """A column that finds most samples is the column: none may put others in their place."""
    naming, column, table = earlier.naming, earlier.column, search.table
    is_titled = column is not None and key(table.names[column]) == key(naming.title)
    # Even a few exact names are no chance, as a few small numbers are.
    is_evident = earlier.is_exact and (is_titled or not naming.are_numbers)
    is_held = is_evident and len(earlier.found) > 1 and not later.naming.gives_labels
    if not (earlier.finds_most or is_held) or later.agrees_with(earlier):
        return True
    if search.is_among_many(later):
        return False
    if column is None and not earlier.finds_most and later.column is not None and later.is_complete:
        return True  # Wells such as C3 and F2 are also genes.
    is_elsewhere = column is not None and not is_titled
    if is_elsewhere and later.naming is naming and search.has_same_title(later):
        return True
    if earlier.repeated:  # Names that recur down a wide table are annotation.
        is_wide = table.rows.size > len(table.names) or not later.naming.are_numbers
        return column is not None and later.column is None and is_wide
    if later.naming is naming and naming.are_numbers:
        return later.is_exact and later.column is not None and not is_titled
    return later.naming is naming and not earlier.finds_most
