"""When another column of the sheet takes the place of the one that the steps have found.

Small numbers and groups fit almost anywhere, so a fit of theirs can be outdone.
"""

from epb.omics.formats.table import key
from epb.omics.tables.conventions import ROW_NAMES, SAMPLE_COLUMNS
from epb.omics.tables.matching import Naming
from epb.omics.tables.searching import Placement, Search


def is_settled(best: Placement, reserve: Naming, search: Search) -> bool:
    """Whether the reserve need not be tried."""
    is_open = search.may_be_features(best) or _is_peer(reserve, best) or _may_be_groups(best)
    return best.is_complete and not is_open and not _are_first_lanes(reserve, best)


def replaces(later: Placement, earlier: Placement, search: Search) -> bool:
    """Whether a reserve's placement, of most samples, beats the one so far."""
    if search.may_be_features(earlier) and not search.may_be_features(later):
        return True
    if later.is_complete and later.column == earlier.column:
        if _are_first_lanes(later.naming, earlier) and not search.has_same_title(earlier):
            has_all = set(earlier.places) <= set(later.places)
            return (
                has_all
                or search.has_same_title(later)
                or may_be_some(later.naming, earlier, search)
            )
        if _is_peer(later.naming, earlier):
            return later.is_exact
        if "0" in later.found and _may_only_overlap(earlier, search):
            return True  # Names from 0 are those of pandas' index.
    if later.is_complete and _divides(later, earlier, search):
        return True
    if earlier.finds_most or earlier.is_evident:
        return later.is_complete and not earlier.is_complete and later.agrees_with(earlier)
    return True


def among_numbers(best: Placement, namings: list[Naming], search: Search) -> Placement:
    """Small numbers yield to the column whose title they were found under, or to a fuller fit."""
    if not best.naming.are_small or search.has_same_title(best):
        return best
    others = [n for n in namings if n.is_unique and n.are_numbers and n is not best.naming]
    others = [naming for naming in others if not naming.counts_rows]
    for titled in filter(search.has_same_title, map(search.under_title, others)):
        # Beside a column of names, such a title is only that of a covariate.
        is_key = (
            titled.finds_most
            if titled.column == best.column
            else titled.is_complete and search.is_by_row_numbers(best)
        )
        if is_key and not titled.repeated and not (best.is_complete and titled.agrees_with(best)):
            return titled
    if best.is_complete or not best.finds_most:
        return best
    there = (search.in_place_of(best, naming) for naming in others)
    fuller = [one for one in there if _covers(one, best)]
    return fuller[0] if len(fuller) == 1 else best


def outdoes(best: Placement, other: Placement, search: Search) -> bool:
    """Whether a placement that disagrees with a complete one is still no second reading."""
    return _covers(best, other) or _divides(best, other, search)


def _covers(full: Placement, partial: Placement) -> bool:
    """It has all the other's labels and more. An order of runs would too, so it needs a claim."""
    naming = full.naming
    if not (full.is_complete and partial.naming.are_small and naming.are_numbers):
        return False
    covers = full.column == partial.column and set(partial.places) < set(full.places)
    return covers and (naming.has_gaps or naming.is_titled_as_names)


def _is_peer(reserve: Naming, best: Placement) -> bool:
    """Under a title such as No, a count of rows names samples as well as other numbers do."""
    if reserve.column and best.naming.is_titled_as_names:
        return False
    return reserve.counts_rows and key(reserve.title) not in ROW_NAMES and best.naming.are_numbers


def _may_only_overlap(placement: Placement, search: Search) -> bool:
    """Small numbers find most of any running numbers."""
    is_shared = key(placement.naming.title) in search.table.keys
    return placement.naming.are_small and not placement.is_complete and not is_shared


def may_be_some(libraries: Naming, other: Placement, search: Search) -> bool:
    """Whether a sheet of lanes may list some of the table's samples, and another fit by chance."""
    return libraries.has_gaps or search.leaves_spare(other)


def _are_first_lanes(reserve: Naming, best: Placement) -> bool:
    """Numbers that repeat at the very left may be libraries, and other numbers count their runs."""
    return reserve.has_lanes and not reserve.column and best.naming.are_numbers


def _may_be_groups(placement: Placement) -> bool:
    return not placement.naming.is_unique and key(placement.naming.title) not in SAMPLE_COLUMNS


def _divides(later: Placement, earlier: Placement, search: Search) -> bool:
    """Whether the earlier column only groups the later one's samples, as cages do mice."""
    if not (_may_be_groups(earlier) and later.naming.is_unique):
        return False
    if (
        earlier.naming.has_lanes
        and earlier.naming.is_titled_as_names
        and search.leaves_spare(later)
    ):
        return False
    if later.column == earlier.column or earlier.column is None:
        return earlier.naming.are_small and later.column == earlier.column
    if later.column is None or search.is_by_row_numbers(later):
        return False
    groups = search.table.text(earlier.column)
    there = [groups[later.found[name][0]].as_py() for name in later.naming.names]
    return there == list(earlier.naming.names)
