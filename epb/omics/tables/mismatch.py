"""Say why a table and its sheet do not fit together, and what would make them fit."""

import re
from collections.abc import Iterable

import pyarrow.compute as pc

from epb._support.checks import listing
from epb._support.limits import SAMPLES
from epb.errors import InputError
from epb.omics.formats.table import Table, combined, encode, key
from epb.omics.tables import conventions, likeness
from epb.omics.tables.matching import Naming
from epb.omics.tables.moderated import refuse_moderated
from epb.omics.tables.numbers import is_mostly_numbers, text_share
from epb.omics.tables.searching import Placement
from epb.omics.tables.transposed import is_named_as_fact

_SKIP = "go on without them: --skip-absent (Python: skip_absent=True)"
_DELETE = "If they were dropped or never measured, delete their rows in the sample sheet"
_AVERAGE = "Average only technical replicates of one and the same sample"


def require_complete(table: Table, placement: Placement, has_sheet: bool = False) -> None:
    if placement.absent:
        raise absent_samples(table, placement, has_sheet)
    if placement.repeated:
        raise InputError(_repeats(table, placement))


def absent_samples(table: Table, placement: Placement, has_sheet: bool = False) -> InputError:
    """`has_sheet` says that the samples are a sheet's, which may lose some."""
    absent = listing(map(placement.naming.label_of, placement.absent))
    if placement.column is None:
        refuse_moderated(table)
        seen = f"{table.source} has no column for the samples {absent}"
        if unmatched := listing(map(_short, _spare_labels(table, placement))):
            seen += f"; its unmatched columns are {unmatched}"
    else:
        title = table.title(placement.column)
        seen = f"{table.source} names its samples down the column {title}, but not {absent}"
    advice = other_spellings(table, placement) or _for_absent(table, placement, has_sheet)
    return InputError(f"{seen}. {advice}")


def other_spellings(table: Table, placement: Placement) -> str:
    """A sample that seems absent may differ only in case, spaces or punctuation."""
    absent = placement.absent
    if placement.column is not None and table.names[placement.column] in absent:
        seen = "One stands in the header, or a # has made a comment of the real header"
        return f"{seen}; give the table a first line of titles, without a #"
    places = {placement.column: _spare_labels(table, placement)}
    if not placement.finds_most:
        places = _places_of_labels(table) | places
    for column, labels in places.items():
        alike = likeness.respelt(list(map(placement.naming.label_of, absent)), labels)
        if alike := {sample: label for sample, label in alike.items() if sample != label}:
            where = "It" if column == placement.column else _place(table, column)
            seen = f"{where} has {listing(alike.values())} where the sheet has {listing(alike)}"
            return f"{seen}; spell them alike"
    return ""


def probable_labels(table: Table, placement: Placement) -> str:
    """A sample that seems absent may have a label of another form than the rest."""
    spare = _spare_labels(table, placement)
    if not (likely := likeness.probable(placement.absent, list(placement.found), spare)):
        return ""
    seen = f"{listing(likely.values())} in {table.source} may be the sheet's {listing(likely)}"
    sample, hits = next(iter(placement.found.items()))
    model = _labels(table, placement.column)[hits[0]]
    return f"{seen}; if so, rename it there in the form that {sample!r} has, {model!r}"


def _for_absent(table: Table, placement: Placement, has_sheet: bool) -> str:
    if placement.finds_most or placement.is_evident:
        drop = f"{_DELETE}, or {_SKIP}" if has_sheet else "Add them, or correct their names"
        return ". ".join(filter(None, [probable_labels(table, placement), drop]))
    naming = placement.naming
    places = {
        column: labels
        for column, labels in _places_of_labels(table).items()
        if not _names_features(table, column, len(labels), len(naming.samples))
    }
    # Samples that were found in one place are not also the features' names in another.
    for labels in [] if len(placement.found) > 1 else sorted(places.values(), key=len):
        if pattern := likeness.pattern_for(naming, labels):
            first, label = naming.samples[0], pattern.replace("{}", naming.samples[0])
            return f'If {first!r} is {label!r}, give --columns "{pattern}"'
    if naming.pattern:
        return f"Correct the form {naming.pattern!r} of their names, or leave that option out"
    if not has_sheet:
        return "Name the samples there as the sample sheet does"
    rename = "add a column 'file' to the sheet, with each sample's name as the table has it"
    if placement.found:
        return f"{_DELETE}. Otherwise {rename}"
    example = _example(table, naming, places)
    return f"It has none of the sheet's {naming.shown}, so {rename}{example}"


def _names_features(table: Table, column: int | None, n_labels: int, n_samples: int) -> bool:
    """Features run along the longer side of a table, and far outnumber the samples."""
    is_tall = table.rows.size >= len(table.names)
    if column is None:
        return not is_tall and n_labels > 2 * n_samples
    title = key(table.names[column])
    is_one_each = is_tall and n_labels == table.rows.size and title not in conventions.USUAL_TITLES
    return is_one_each or title in conventions.FEATURE_COLUMNS


def _example(table: Table, naming: Naming, places: dict[int | None, list[str]]) -> str:
    """A label from where the samples are likeliest to be named."""
    down = [c for c in table.titled(conventions.USUAL_TITLES) if c in places]
    if len(table.names) > table.rows.size:
        down += [c for c in places if c is not None and len(places[c]) == table.rows.size]
    if down and not is_mostly_numbers(table, down[0]) and (label := places[down[0]][0]):
        return f", such as {_short(label)!r} in column {table.title(down[0])}"
    values = [name for c, name in enumerate(table.names) if c and is_mostly_numbers(table, c)]
    if None in places and len(values) >= len(naming.samples):
        return f", such as {_short(values[-1])!r}"
    # Numbers are looked for down a column only under the same title.
    return ". If the table names them down a column, call that 'file' too"


def _short(label: str) -> str:
    """A path without its folders."""
    return re.sub(r"^([A-Za-z]:)?[/\\].*[/\\](?=.)", "", label)


def _place(table: Table, column: int | None) -> str:
    return "Its header" if column is None else f"Its column {table.title(column)}"


def _places_of_labels(table: Table) -> dict[int | None, list[str]]:
    """The distinct cells of the header, and of each column that could name samples."""
    places: dict[int | None, list[str]] = {None: table.names}
    for column, title in enumerate(table.keys[: conventions.MOST_LEADING_COLUMNS]):
        is_titled = title in conventions.USUAL_TITLES
        may_name = table.is_flat(column) and (is_titled or text_share(table, column) > 0)
        if may_name and len(cells := pc.unique(table.text(column))) <= SAMPLES:
            places[column] = cells.to_pylist()
    return places


def _labels(table: Table, column: int | None) -> list[str]:
    return table.names if column is None else table.text(column).to_pylist()


def _spare_labels(table: Table, placement: Placement) -> list[str]:
    labels = _labels(table, placement.column)
    taken = {"", *(labels[position] for position in placement.places)}
    return [label for label in dict.fromkeys(labels) if label not in taken]


def _repeats(table: Table, placement: Placement) -> str:
    repeated, column = placement.repeated, placement.column
    labels = _labels(table, column)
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
    if column is not None and not placement.naming.is_unique:
        seen = "The sheet repeats them too, so neither file names each sample"
        return f"{text}. {seen}; add a column 'sample' to both, with a name for each row"
    if column is not None and (facts := listing(_telling_apart(table, column))):
        one_at_a_time = f"They differ in {facts}, so keep the rows of one level at a time"
        together = f"give each row a name of its own, and put {facts} and {table.title(column)}"
        return f"{text}. {one_at_a_time}; or {together} in the design. {_AVERAGE}"
    return f"{text}. Give each a name of its own, in both files. {_AVERAGE}"


def _telling_apart(table: Table, names_at: int) -> Iterable[str]:
    """The columns of facts, such as a tissue, whose few levels differ within a sample."""
    n_names = len(encode(table.text(names_at))[1])
    for column, title in enumerate(table.names):
        is_fact = text_share(table, column) > 0.5 or is_named_as_fact(table, column)
        if title and is_fact and table.is_flat(column):
            has_levels = len(encode(table.text(column))[1]) <= table.rows.size / 2
            if has_levels and combined(table, [names_at, column]).max() + 1 > n_names:
                yield title
