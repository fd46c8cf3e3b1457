"""Look for one column of a sheet in a table: in its header, or down one of its columns."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from epb._support.limits import SAMPLES
from epb.errors import InputError
from epb.omics.formats.table import Table, encode, key
from epb.omics.tables.conventions import (
    COUNTERS,
    FEATURE_COLUMNS,
    ID_COLUMNS,
    MOST_LEADING_COLUMNS,
    ROW_NAMES,
    USUAL_TITLES,
)
from epb.omics.tables.long import is_long
from epb.omics.tables.matching import Found, Naming
from epb.omics.tables.numbers import text_share
from epb.omics.tables.options import Reading
from epb.omics.tables.row_numbers import has_row_numbers

# A column of names has few repeats, unless the table is long. One of counts has many.
_DISTINCT_SHARE = 0.75


class Placement(NamedTuple):
    """`found` has positions in the header, or else rows of a `column`; if long, the first rows."""

    naming: Naming
    found: Found
    patterns: Sequence[str] = ()
    is_exact: bool = True
    column: int | None = None
    is_long: bool = False

    @property
    def absent(self) -> list[str]:
        return [sample for sample in self.naming.samples if sample not in self.found]

    @property
    def places(self) -> Counter[int]:
        return Counter(position for hits in self.found.values() for position in hits)

    @property
    def repeated(self) -> list[str]:
        """The samples with several labels, or with one that another sample has too."""
        uses = self.places
        return [sample for sample, hits in self.found.items() if len(hits) > 1 or uses[hits[0]] > 1]

    @property
    def is_complete(self) -> bool:
        return not self.absent and not self.repeated

    @property
    def finds_most(self) -> bool:
        return len(self.found) > len(self.absent)

    @property
    def is_evident(self) -> bool:
        """Whether even a few samples were found beyond chance, as small numbers never are."""
        return self.is_exact and len(self.found) > 1 and not self.naming.are_small

    def agrees_with(self, other: "Placement") -> bool:
        """Whether each row of the sheet that both have found lies in one place."""
        pairs = zip(self.naming.names, other.naming.names, strict=True)
        both = ((a, b) for a, b in pairs if a in self.found and b in other.found)
        is_same_way = (self.column is None) == (other.column is None)
        return is_same_way and all(set(self.found[a]) & set(other.found[b]) for a, b in both)


class Search:
    """`namings` are the sheet's columns that might name the samples, with its own first."""

    def __init__(self, table: Table, namings: list[Naming], reading: Reading) -> None:
        self.table, self._keys, self.own, self._reading = table, table.keys, namings[0], reading
        self.others, self._has_row_numbers = namings[1:], has_row_numbers(table)
        self._other_titles = {key(naming.title) for naming in self.others}
        self._encoded = cache(lambda column: encode(table.text(column)))
        self._loose = cache(lambda naming: naming.loose(table.names))

    def in_header(self, naming: Naming) -> Placement:
        literal, padded = naming.exact(self.table.names), naming.by_value(self.table.names)
        # Features 1, 2, 3 are not the samples 001, 002, 003 that stand down a column.
        if len(padded) > len(literal) and not self.down(naming).finds_most:
            return Placement(naming, padded)
        return Placement(naming, literal)

    def loosely_in_header(self, naming: Naming) -> Placement:
        found, patterns = self._loose(naming)
        return Placement(naming, found, patterns, is_exact=False)

    def in_place_of(self, other: Placement, naming: Naming) -> Placement:
        if other.column is not None:
            return self.in_column(naming, other.column, loosely=not other.is_exact)
        return self.in_header(naming) if other.is_exact else self.loosely_in_header(naming)

    def under_title(self, naming: Naming) -> Placement:
        return self._first(naming, [key(naming.title)])

    def under_usual_title(self, naming: Naming) -> Placement:
        title, *usual = self._usual_titles(naming)
        if title in (*ID_COLUMNS, *ROW_NAMES):
            return self._first(naming, [n for n in usual if n != "run" or title not in self._keys])
        # MSstats numbers the runs anew under RUN.
        return self._first(naming, ["originalrun" if title == "run" else title, title, *usual])

    def _usual_titles(self, naming: Naming) -> list[str]:
        """Its own first; and not those of the sheet's other columns, such as an order of runs."""
        return [key(naming.title), *(n for n in USUAL_TITLES if n not in self._other_titles)]

    def _first(self, naming: Naming, titles: Sequence[str]) -> Placement:
        columns = (c for c in self.table.titled(titles) if not self.is_crowded(c))
        found = (self.in_column(naming, column) for column in columns)
        return next((own for own in found if len(own.found) > 1), Placement(naming, {}))

    def down(self, naming: Naming, loosely: bool = True, crowded: bool = False) -> Placement:
        """The column that names the most samples. If two do, their titles must decide."""
        columns = (c for c in self._columns(naming) if self.is_crowded(c) == crowded)
        if self._has_row_numbers and naming.are_numbers and self._has_better(naming, crowded):
            columns = (column for column in columns if column != 0)
        tried = (self.in_column(naming, column, loosely) for column in columns)
        found = sorted((own for own in tried if len(own.found) > 1), key=self._rank)
        best, *rest = found or [Placement(naming, {})]
        for other in rest:
            is_final = other.finds_most if self._reading.skip_absent else other.is_complete
            if is_final and self._rank(other) == self._rank(best) and not other.agrees_with(best):
                titles = " or ".join(self.table.title(own.column or 0) for own in (best, other))
                seen = f"{self.table.source} could name its samples in column {titles}"
                raise InputError(f"{seen}, which disagree; call the right one 'sample'")
        return best

    def _has_better(self, naming: Naming, crowded: bool) -> bool:
        """Whether a column beats the row numbers. Numbers further right may be a feature's."""
        usual, unfit = self._usual_titles(naming), self._other_titles | COUNTERS | FEATURE_COLUMNS
        unfit -= {key(naming.title)}
        for column in filter(None, self._columns(naming)):
            if self._keys[column] in unfit or (self.is_crowded(column) and not crowded):
                continue
            own = self.in_column(naming, column, loosely=True)
            is_plain = column == 1 or self._text_shares[column] or self._keys[column] in usual
            if own.finds_most and not own.repeated and (is_plain or own.is_long):
                return True
        return False

    def _rank(self, own: Placement) -> tuple[int, ...]:
        """The sheet's title comes first, then the usual ones, and last those of other things."""
        title, usual = self._keys[own.column or 0], self._usual_titles(own.naming)
        is_usual = title in usual and not self.is_by_row_numbers(own)
        by_title = usual.index(title) if is_usual else len(usual)
        is_anothers = not is_usual and title in self._other_titles | FEATURE_COLUMNS
        fit = -len(own.found), bool(own.repeated), not own.is_exact
        return not own.finds_most, is_anothers, *fit, by_title

    def is_by_row_numbers(self, own: Placement) -> bool:
        return own.column == 0 and self._has_row_numbers

    def has_same_title(self, own: Placement) -> bool:
        title = key(own.naming.title)
        is_same = own.column is not None and self._keys[own.column] == title
        return is_same and bool(title) and not own.naming.counts_rows

    def leaves_spare(self, own: Placement) -> bool:
        """Whether the table has further labels like those found, which differ in a number."""
        labels = self.table.names if own.column is None else self.table.text(own.column).to_pylist()
        taken = {labels[place] for place in own.places}
        forms = {re.sub(r"\d+", "0", label) for label in taken}
        return any(re.sub(r"\d+", "0", label) in forms for label in set(labels) - taken)

    def is_among_many(self, own: Placement) -> bool:
        return own.column is not None and self.is_crowded(own.column)

    def may_be_features(self, own: Placement) -> bool:
        """Whether numbers were found where the features may be numbered."""
        if not own.naming.are_numbers:
            return False
        if own.column is None:
            return len(self._keys) > max(2 * len(own.found), self.table.rows.size)
        if self._keys[own.column] in FEATURE_COLUMNS or self.is_by_row_numbers(own):
            return True
        return not own.is_long and self.is_crowded(own.column)

    def is_crowded(self, column: int) -> bool:
        """Whether a column is likelier to name features: the header would leave less unmatched."""
        title, n_samples = self._keys[column], len(self.own.samples)
        if title in USUAL_TITLES:
            return False
        n_labels = sum(share < 1 for c, share in enumerate(self._text_shares) if c != column)
        if (unmatched := n_labels + n_samples - 2 * len(self._loose(self.own)[0])) <= 0:
            return True
        n_names, n_rows = len(self._encoded(column)[1]), self.table.rows.size
        is_of_features = title in ID_COLUMNS and title != key(self.own.title)
        surplus = min(abs(n_names - n_samples), abs(n_names - len(self.own.names)))
        return surplus >= unmatched or (is_of_features and n_names < n_rows * _DISTINCT_SHARE)

    @cached_property
    def _text_shares(self) -> list[float]:
        return [text_share(self.table, column) for column in range(len(self._keys))]

    def _columns(self, naming: Naming) -> list[int]:
        table, n_leading = self.table, MOST_LEADING_COLUMNS if naming.are_numbers else 1
        text = (c for c, share in enumerate(self._text_shares) if share > 0 or c < n_leading)
        columns = dict.fromkeys([*table.titled(USUAL_TITLES), *text])
        flat = filter(table.is_flat, columns)
        # What the parser took for a sample's values need not be read again as text.
        titled = table.titled([key(naming.title)]) if naming.title else []
        return [c for c in flat if c in titled or not (table.reread and table.is_numeric(c))]

    def in_column(self, naming: Naming, column: int, loosely: bool = False) -> Placement:
        codes, distinct = self._encoded(column)
        cells, is_titled = distinct.to_pylist(), self._keys[column] == key(naming.title)
        found = max(naming.exact(cells), naming.by_value(cells) if is_titled else {}, key=len)
        placement = Placement(naming, found, column=column)
        if loosely and placement.absent and self._text_shares[column] and len(cells) <= SAMPLES:
            placement = Placement(naming, *naming.loose(cells), False, column)
        if not (found := placement.found):
            return placement
        _, first, sizes = np.unique(codes, return_index=True, return_counts=True)
        rows_each = sizes[[hits[0] for hits in found.values()]]
        if is_long(self.table, column, rows_each, self._reading):
            firsts = {sample: first[hits].tolist() for sample, hits in found.items()}
            return placement._replace(found=firsts, is_long=True)
        recur = rows_each.size < _DISTINCT_SHARE * sum(rows_each)
        if recur and naming.are_numbers and not is_titled:
            return Placement(naming, {})
        rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(sizes))
        return placement._replace(found={s: [r for h in found[s] for r in rows[h]] for s in found})
