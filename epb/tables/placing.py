"""Which column of the sheet names the samples, and where the table has them.

docs/files.md has the order of the steps. The first that finds every sample wins.
"""

from collections.abc import Callable, Iterator
from functools import partial

from epb.errors import InputError, caution
from epb.formats.table import Table, key
from epb.tables.conventions import COUNTERS, FEATURE_COLUMNS, ID_COLUMNS, USUAL_TITLES
from epb.tables.matching import Naming
from epb.tables.options import Reading
from epb.tables.searching import Placement, Search

Find = Callable[[Naming], Placement]


def _steps(
    search: Search, own: Naming, others: list[Naming]
) -> Iterator[tuple[Find, list[Naming]]]:
    words = [naming for naming in others if naming.is_unique_text]
    exactly_down = partial(search.down, loosely=False)
    # Row numbers, or a first column of batches, are weaker than names.
    if own.may_count_rows or not (own.is_unique or key(own.title) in USUAL_TITLES):
        yield exactly_down, words
    # 1 and 2. The sheet's own column, exactly.
    yield search.under_usual_title, [own]
    if own.are_numbers:  # Numbers in the header may count the features.
        titled = [other for other in words if other.gives_labels]
        if titled != words and _is_evident(search, own):
            words = titled
        yield exactly_down, words
    yield search.in_header, [own]
    # 3. Its own, if that is text, unless another gives its labels: those of files, or of lanes.
    labels = [other for other in words if not own.are_numbers and own.stands_in(other)]
    yield search.in_header, labels if own.is_unique else words
    yield exactly_down, labels
    if not own.are_numbers:
        yield search.loosely_in_header, [own]
        yield search.down, [own]
    # 4. Another, of unique text.
    yield search.in_header, words
    yield search.loosely_in_header, words
    if not own.are_numbers:
        yield partial(exactly_down, crowded=True), [own]
    yield search.down, words
    # 5. Its own, if that is numbers.
    if own.are_numbers:
        yield exactly_down, [own]
        yield search.loosely_in_header, [own]
        yield search.down, [own]
    # 6. Another, of numbers or with repeats.
    rest = [naming for naming in others if naming not in words]
    yield search.in_header, rest
    yield search.under_title, rest
    # Last, a few rows among many: they may be features that are called like the samples.
    yield partial(search.down, crowded=True), [own]
    yield partial(search.down, crowded=True), words


def _is_evident(search: Search, own: Naming) -> bool:
    """Whether the sheet's own numbers stand inside labels beyond chance, as in X1 or 101.bam."""
    if own.are_small or search.in_header(own).finds_most:
        return {f"X{name}" for name in own.names} <= set(search.table.names)
    return search.loosely_in_header(own).finds_most or search.down(own).finds_most


def place(table: Table, namings: list[Naming], reading: Reading) -> Placement:
    """The first complete placement, or else the closest. The sheet's own column comes first."""
    search, (own, *others) = Search(table, namings, reading), namings
    closest = Placement(own, {})
    for find, some in _steps(search, own, others):
        found = sorted(map(find, some), key=lambda one: (not one.is_complete, -len(one.found)))
        found = [one for one in found if _may_follow(one, closest, search)]
        if found and found[0].is_complete:
            closest = _checked(found[0], found[1:], search)
            break
        for one in found:
            if len(one.found) > len(closest.found) and (one.finds_most or one.naming is own):
                closest = one
    if closest.finds_most:
        _about_rivals(closest, others, search)
    return closest


def _may_follow(later: Placement, earlier: Placement, search: Search) -> bool:
    """A column that finds most samples is the column: none may put others in their place."""
    naming, column, table = earlier.naming, earlier.column, search.table
    is_titled = column is not None and key(table.names[column]) == key(naming.title)
    # Even a few exact names are no chance, as a few small numbers are.
    is_evident = earlier.is_exact and (is_titled or not naming.are_numbers)
    is_held = is_evident and len(earlier.found) > 1 and not later.naming.gives_labels
    if not (earlier.finds_most or is_held) or later.agrees_with(earlier):
        return True
    if later.column is not None and search.is_crowded(later.column):
        return False
    if naming.may_count_rows and later.naming is not naming and later.naming.are_numbers:
        return later.is_complete
    if earlier.repeated:  # Names that recur down a wide table are annotation.
        is_wide = table.rows.size > len(table.names) or not later.naming.are_numbers
        return column is not None and later.column is None and is_wide
    if later.naming is naming and naming.are_numbers:
        return later.is_exact and later.column is not None and not is_titled
    return later.naming is naming and not earlier.finds_most


def _checked(best: Placement, rivals: list[Placement], search: Search) -> Placement:
    table, naming, own = search.table, best.naming, search.own
    if other := next((one for one in rivals if one.finds_most and not best.agrees_with(one)), None):
        seen = f"the sheet's {naming.title!r} and {other.naming.title!r} both fit {table.source}"
        raise InputError(f"{seen}, and disagree; choose with --sample-column")
    is_by_other = naming is not own and not (own.are_numbers or naming.gives_labels)
    if best.column is None and (is_by_other or not best.is_exact):
        taken = best.places
        rest, _ = own.loose([name for c, name in enumerate(table.names) if c not in taken])
        if len(own.samples) / 2 < len(rest) < len(own.samples):
            seen = f"Other columns of {table.source} fit all samples but a few, and were ignored"
            caution(f"{seen}. If those are the values, name their form with --columns.")
    if best.column is None or best.is_long or (best.is_exact and not naming.are_numbers):
        return best
    if key(table.names[best.column]) in (*ID_COLUMNS, *COUNTERS) and search.is_crowded(best.column):
        seen = f"Took {len(best.found)} of {table.rows.size:,} rows of {table.source} as samples"
        caution(f"{seen}. If its rows are features, give the sheet the names in its header.")
    return best


def _about_rivals(chosen: Placement, others: list[Naming], search: Search) -> None:
    """Caution where the order of the steps alone has decided between two readings."""
    naming, own = chosen.naming, search.own
    find: Find = search.loosely_in_header if chosen.column is None else search.down
    if naming.may_count_rows:
        rivals = [other for other in others if other.are_numbers]
    elif naming is own:
        find = search.in_header if chosen.column is None else partial(search.down, loosely=False)
        rivals = [other for other in others if other.gives_labels and not other.are_numbers]
    else:
        is_sure = naming.gives_labels or key(naming.title) in search.table.keys
        rivals = [] if is_sure else [own, *(other for other in others if not other.are_small)]
    for rival in (find(other) for other in rivals if other.is_unique and other is not naming):
        # Running numbers turn up by chance inside the labels that another column gives.
        is_alike = rival.agrees_with(chosen) or (rival.naming is own and own.are_small)
        if not rival.finds_most or (is_alike and set(rival.places) <= set(chosen.places)):
            continue
        first, second = (repr(one.title or "row numbers") for one in (naming, rival.naming))
        text = f"Matched by the sheet's {first}, but {second} fits too; --sample-column chooses."
        if chosen.absent:
            raise InputError(text)
        caution(text)
    if naming.are_numbers and chosen.column is None and (rows := search.down(naming)).finds_most:
        title = search.table.title(rows.column or 0)
        if not rows.repeated and key(title) not in FEATURE_COLUMNS:
            seen = f"The header has the samples' numbers, but {title} has them too"
            caution(f"{seen}. If it names the samples, call it 'sample' in both files.")
