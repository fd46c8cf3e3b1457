"""Expression matrices, and which of their columns are the samples."""

import re
from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from epb._support.checks import listing
from epb.errors import InputError
from epb.tables import features
from epb.tables.reading import read_table
from epb.tables.summaries import refuse_top_table
from epb.tables.table import Reading, Table

Affixes = tuple[str, str]
# MaxQuant writes several quantities for each sample; this is the normalised one.
_USUAL_AFFIXES = ("lfq.intensity.", "")


def read_matrix(
    path: str,
    samples: Sequence[str],
    reading: Reading,
    *,
    id_column: str | None = None,
    covariate: str | None = None,
    pattern: str | None = None,
) -> pd.DataFrame:
    """A column for each sample and for the covariate, if any, indexed by ID.

    `pattern` is the form of the sample columns' names, with {} for the sample.
    """
    any_sample = re.compile(_bounded("|".join(re.escape(_loose(name)) for name in samples)))
    shortest = min(map(len, samples))

    def expected(cell: str) -> bool:
        # Samples named 1, 2, 3 must not be found inside the numbers of a data row.
        if len(cell) < shortest or re.fullmatch(r"[-+\d.,e\s]*", cell, re.IGNORECASE):
            return cell.strip() in samples
        return bool(any_sample.search(_loose(cell)))

    table = read_table(path, expected, reading)
    columns = _match_samples(table, samples, pattern, reading)
    if covariate is not None:
        columns[covariate] = table.find(covariate)
    table, ids, origin = features.identify(table, id_column, columns.values(), reading)
    values = table.numbers(list(columns.values()), reading.decimal)
    others = [name for i, name in enumerate(table.names) if i not in columns.values()]
    ignored = [name for name in others if name and repr(name) != origin]
    reading.remark(
        f"Read {len(ids):,} rows and {len(samples)} samples of {table.source}: id = {origin}."
        + (f" Not in the sample sheet, so ignored: {listing(ignored)}." if ignored else "")
    )
    return pd.DataFrame(dict(zip(columns, values, strict=True)), index=ids)


def _loose(name: str) -> str:
    """A name without its case, and with punctuation as R's read.csv leaves it."""
    return re.sub(r"[^\w]", ".", name.strip().casefold())


def _bounded(pattern: str) -> str:
    """The pattern as whole words, allowing the X that R puts before a leading digit."""
    return rf"(?:(?<![^\W_])|(?<=^x)(?=[\d._]))(?:{pattern})(?![^\W_])"


def _match_samples(
    table: Table, samples: Sequence[str], pattern: str | None, reading: Reading
) -> dict[str, int]:
    """Each sample's column: named exactly, or else with a prefix and suffix common to all."""
    if pattern is not None and pattern.count("{}") != 1:
        raise InputError('--columns needs {} where the sample\'s name goes, as in "Intensity {}"')
    wanted = {sample: (pattern or "{}").replace("{}", sample) for sample in samples}
    found = {s: [i for i, name in enumerate(table.names) if name == wanted[s]] for s in samples}
    if not all(found.values()):
        forms = _forms(table, wanted)
        complete = [affixes for affixes, hits in forms.items() if len(hits) == len(samples)]
        complete = [affixes for affixes in complete if affixes == ("", "") or pattern is None]
        for preferred in (("", ""), _USUAL_AFFIXES):
            complete = [preferred] if preferred in complete else complete
        examples = [table.names[forms[affixes][samples[0]][0]] for affixes in complete]
        if len(complete) > 1:
            raise InputError(
                f"{table.source} has several columns for each sample, such as {listing(examples)}; "
                'choose with --columns, as in --columns "Intensity {}"'
            )
        if not complete:
            refuse_top_table(table)
            closest = max(forms.values(), key=len, default={}) if pattern is None else {}
            closest = closest or {sample: hits for sample, hits in found.items() if hits}
            matched = {i for hits in closest.values() for i in hits}
            raise InputError(
                f"{table.source} has no column for the samples "
                f"{listing(wanted[s] for s in samples if s not in closest)}; its unmatched columns "
                f"are {listing(n for i, n in enumerate(table.names) if i not in matched) or 'none'}"
            )
        found = forms[complete[0]]
        reading.remark(
            f"Matched samples to columns as in {samples[0]!r} = {examples[0]!r}; "
            "--columns gives another form."
        )
    positions = [i for hits in found.values() for i in hits]
    clashes = [s for s, hits in found.items() if len(hits) > 1 or positions.count(hits[0]) > 1]
    if clashes:
        raise InputError(
            f"{table.source} has duplicated or indistinguishable columns for {listing(clashes)}"
        )
    return {sample: found[sample][0] for sample in samples}


def _forms(table: Table, wanted: dict[str, str]) -> dict[Affixes, dict[str, list[int]]]:
    """For each prefix and suffix seen around a sample's name, the samples' columns of that form."""
    forms: dict[Affixes, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    names = [_loose(name) for name in table.names]
    for sample, name in wanted.items():
        finder = re.compile(_bounded(re.escape(_loose(name))))
        for position, column in enumerate(names):
            for hit in finder.finditer(column):
                prefix = "" if column[: hit.start()] == "x" else column[: hit.start()]
                forms[prefix, column[hit.end() :]][sample].append(position)
    return forms
