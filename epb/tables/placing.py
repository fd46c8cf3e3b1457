"""Where a table has its samples, and which column of the sheet names them as it does."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np

from epb._support import limits
from epb._support.checks import listing
from epb.errors import InputError
from epb.formats.table import Table, encode, key
from epb.tables import conventions
from epb.tables.matching import Found, SampleMatcher, one_each
from epb.tables.moderated import refuse_moderated
from epb.tables.numbers import text_columns

_MOST_LEADING_COLUMNS = 100
Distinct = Callable[[int], tuple[np.ndarray, list[str]]]


class Disagreement(InputError):
    """Two columns of the sheet fit equally well."""


class Naming:
    """A column of the sheet that might name the samples, with a name for each of its rows."""

    def __init__(self, title: str, names: Sequence[str], pattern: str | None) -> None:
        self.title, self.names = title, names
        self.matcher = SampleMatcher(list(dict.fromkeys(names)), pattern)


class Placement(NamedTuple):
    """`found` has positions in the header, or else among the distinct cells of a `column`."""

    naming: Naming
    found: Found
    is_exact: bool
    column: int | None = None

    @property
    def is_complete(self) -> bool:
        return len(self.found) == len(self.naming.matcher.samples)

    @property
    def rank(self) -> int:
        """Exact evidence comes first, and numbers found inside other names last."""
        return 0 if self.is_exact else 1 + self.naming.matcher.are_numbers

    def contradicts(self, other: "Placement") -> bool:
        pairs = zip(self.naming.names, other.naming.names, strict=True)
        return self.column == other.column and any(
            self.found[a][0] != other.found[b][0]
            for a, b in pairs
            if a in self.found and b in other.found
        )


def place(table: Table, namings: Sequence[Naming]) -> Placement:
    """The first naming is the one that the sheet's header suggests; it wins only ties."""
    first = namings[0]
    errors: list[InputError] = []
    # A column that repeats its cells may be the groups, so it is tried last, and only exactly.
    unique = [own for own in namings[1:] if len(own.names) == len(own.matcher.samples)]

    def attempts(
        find: Callable[[Naming], Placement | None], some: Iterable[Naming]
    ) -> list[Placement]:
        found: list[Placement] = []
        for naming in some:
            try:
                found += filter(None, [find(naming)])
            except InputError as error:
                errors.extend([error] * (naming is first or not naming.matcher.are_numbers))
        return found

    def exactly(naming: Naming) -> Placement:
        return Placement(naming, naming.matcher.exact(table.names), True)

    def loosely(naming: Naming) -> Placement:
        return Placement(naming, *naming.matcher.match(table.names, table.source))

    across = attempts(exactly, [first, *unique])
    if not any(own.is_complete for own in across):
        # Other numbers can only contradict a first naming that is numbers too.
        rivals = [own for own in unique if first.matcher.are_numbers or not own.matcher.are_numbers]
        across += [loosely(first), *attempts(loosely, rivals)]
    if best := _best(across, first, table):
        return best

    table = table.as_written()

    @cache
    def distinct(column: int) -> tuple[np.ndarray, list[str]]:
        codes, cells = encode(table.text(column))
        limits.require(len(cells), limits.SAMPLES, "the samples")
        return codes, cells.to_pylist()

    def find_down(naming: Naming) -> Placement | None:
        # Once the first naming is exact, the others can only contradict it, in that column.
        only = [own.column or 0 for own in down if own.is_exact and own.is_complete]
        if naming is not first and not only and naming.matcher.are_numbers:
            only = [c for c, name in enumerate(table.names) if key(name) == key(naming.title)]
            return _down(table, naming, distinct, only) if only else None
        return _down(table, naming, distinct, only)

    down: list[Placement] = []
    down += attempts(find_down, [first])
    down += attempts(find_down, unique)
    if best := _best(down, first, table) or _best(attempts(exactly, namings), first, table):
        return best
    raise errors[0] if errors else _mismatch(table, [*across, *down])


def _best(placements: list[Placement], first: Naming, table: Table) -> Placement | None:
    complete = sorted((own for own in placements if own.is_complete), key=lambda own: own.rank)
    # Any column of running numbers fits names such as run_1, so it must have been meant.
    if not complete or (complete[0].rank == 2 and complete[0].naming is not first):
        return None
    best = complete[0]
    nearly = [
        own
        for own in placements
        if own.rank < best.rank and len(own.found) > len(own.naming.matcher.samples) / 2
    ]
    for rival in [*(own for own in complete if own.rank == best.rank), *nearly]:
        if best.contradicts(rival):
            raise Disagreement(
                f"the sample sheet's columns {best.naming.title!r} and {rival.naming.title!r} "
                f"both fit the samples of {table.source}, and disagree; choose with --sample-column"
            )
    return best


def _mismatch(table: Table, placements: list[Placement]) -> InputError:
    refuse_moderated(table)
    first = placements[0].naming
    plausible = (own for own in placements if own.rank < 2 or own.naming is first)
    closest = max(plausible, key=lambda own: (len(own.found), own.naming is first))
    matcher = closest.naming.matcher
    absent = listing(matcher.label_of(s) for s in matcher.samples if s not in closest.found)
    if closest.column is not None:
        down = table.names[closest.column]
        return InputError(
            f"{table.source} names its samples down the column {down!r}, but not {absent}"
        )
    matched = {position for hits in closest.found.values() for position in hits}
    others = (name for i, name in enumerate(table.names) if i not in matched)
    return InputError(
        f"{table.source} has no column for the samples {absent}; its unmatched columns are "
        f"{listing(others) or 'none'}. --columns gives the form of their names, and "
        "--sample-column the sheet's column of names"
    )


def _down(
    table: Table, naming: Naming, distinct: Distinct, only: Sequence[int]
) -> Placement | None:
    """The column whose cells name the most samples."""
    matcher, keys = naming.matcher, list(map(key, table.names))
    named = [keys.index(name) for name in conventions.RUN_COLUMNS if name in keys]
    leading = range(min(len(keys), _MOST_LEADING_COLUMNS)) if matcher.are_numbers else []
    usual = only or [*named, *text_columns(table), 0]
    found: dict[int, Placement] = {}
    for column in dict.fromkeys(only or [*usual, *leading]):
        with suppress(InputError):
            codes, cells = distinct(column)
            # Samples have about as many rows as each other, and measured numbers do not.
            sizes = np.bincount(codes)
            if column in usual or sizes.max() <= 3 * np.quantile(sizes, 0.25):
                found[column] = Placement(naming, *matcher.match(cells, table.source), column)
    most = max((len(own.found) for own in found.values()), default=0)
    if most < 2:
        return None
    rivals = {c: own for c, own in found.items() if len(own.found) == most}
    column = min(rivals, key=lambda c: (not rivals[c].is_exact, c not in named))
    best = rivals[column]
    for other, rival in rivals.items() if best.is_complete and column not in named else []:
        rows = (_assign(rivals[c].found, distinct(c)[0], matcher.samples) for c in (column, other))
        if rival.is_exact == best.is_exact and np.not_equal(*rows).any():
            raise InputError(
                f"{table.source} could name its samples in {table.names[column]!r} or in "
                f"{table.names[other]!r}, which disagree; call the right column 'sample'"
            )
    return best


def row_samples(table: Table, column: int, found: Found, samples: Sequence[str]) -> np.ndarray:
    """Each row's position among the samples, or -1."""
    one_each(found, table.source)
    return _assign(found, encode(table.text(column))[0], samples)


def _assign(
    found: Mapping[str, list[int]], codes: np.ndarray, samples: Sequence[str]
) -> np.ndarray:
    sample_of = np.full(codes.max() + 1, -1)
    sample_of[[found[sample][0] for sample in samples]] = range(len(samples))
    return sample_of[codes]
