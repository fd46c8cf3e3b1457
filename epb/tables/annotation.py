"""Rows and columns of a matrix that describe its samples, and are not features."""

import re
from collections.abc import Collection, Sequence
from functools import cache

import numpy as np

from epb._support.checks import listing
from epb.errors import caution
from epb.formats.table import NUMBER_LIKE, Table, key, matches
from epb.tables import conventions
from epb.tables.numbers import text_share
from epb.tables.options import Reading

MOST_ROWS = 50
_MOST_FACTS, _SAMPLED_FEATURES = 50, 100


def gct_shape(table: Table) -> tuple[int, int] | None:
    """The numbers of samples and of annotation rows that a GCT 1.3 file declares."""
    words = " ".join(cell for cells in table.asides[:2] for cell in cells).split()
    if len(words) == 5 and words[0] == conventions.GCT_VERSION and "".join(words[1:]).isdecimal():
        return int(words[2]), int(words[4])
    return None


def label_keys(reading: Reading) -> set[str]:
    """The names under which numbers describe the samples."""
    variables = {key(name) for name in reading.variables or () if not name.isdecimal()}
    return {*conventions.SAMPLE_LABELS, *variables} - {""}


def describing_rows(
    table: Table, id_at: int | None, samples: Sequence[int], reading: Reading
) -> tuple[list[str], str | None]:
    """The names of such rows just below the header, and of a next one that may be so too."""
    count = (gct_shape(table) or (0, 0))[1]
    size = min(table.rows.size, MOST_ROWS + count)
    names = [""] * size if id_at is None else table.text(id_at)[:size].to_pylist()
    missing = {*conventions.MISSING, *conventions.TOOL_MISSING, *map(str.lower, reading.missing)}

    @cache
    def cells(row: int) -> list[float | str]:
        """By value, so that it makes no difference whether a parser has read them as numbers."""
        texts = (str(table.columns[column][row].as_py()).strip().lower() for column in samples)
        values = (_value(text) for text in texts if text not in missing)
        return [value for value in values if value == value and value not in codes]

    def is_text(row: int) -> bool:
        value = rf"[<>]?\s*{NUMBER_LIKE[1:]}|{conventions.UNDETECTED}|\{{?=.*"
        words = (isinstance(cell, str) and not re.fullmatch(value, cell) for cell in cells(row))
        return len(cells(row)) > 1 and all(words)

    def is_whole(row: int) -> bool:
        return all(isinstance(cell, float) and cell.is_integer() for cell in cells(row))

    def is_codes(row: int) -> bool:
        return is_whole(row) and 1 < len(set(cells(row))) <= len(samples) / 2 + 0.5

    def stands_out(row: int) -> bool:
        """Whole numbers above rows of fractions."""
        return is_whole(row) and not any(map(is_whole, range(row + 3, min(row + 8, size))))

    def describes(row: int) -> bool:
        if key(names[row]) not in label_keys(reading):
            return is_text(row)
        is_variable = names[row] in (reading.variables or ())
        return is_variable or is_text(row) or is_codes(row) or stands_out(row)

    codes = {_value(word) for word in reading.missing}
    while count < size and describes(count):
        count += 1
    is_suspect = count + 8 <= size and is_codes(count) and stands_out(count)
    if is_suspect and all(0 <= float(cell) < 10 for cell in cells(count)):
        held = listing(f"{cell:g}" for cell in sorted(set(cells(count))))
        return names[:count], f"{names[count]!r}, holds only {held}"
    return names[:count] if count < table.rows.size else [], None


def _value(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def without_describing_rows(
    table: Table, id_at: int | None, samples: Sequence[int], reading: Reading
) -> Table:
    names, suspect = describing_rows(table, id_at, samples, reading)
    if suspect:
        caution(
            f"The first feature, {suspect}. If those are the samples' classes, delete it, or name "
            "it Label."
        )
    if count := len(names):
        reading.remark(
            f"Skipped {count} row{'s' * (count > 1)} below the header that describe"
            f"{'s' * (count == 1)} the samples: {listing(names)}."
        )
    return table.keep(np.arange(table.rows.size) >= count)


def describing_columns(
    table: Table, names_at: int, named: Collection[str], reading: Reading
) -> tuple[list[int], list[int]]:
    """With a row for each sample: the columns that are not features, and those that may not be.

    Beside the features, a column's name can suggest a fact, and so can whole numbers where the
    features have fractions. Both together settle it.
    """
    about = {*map(key, named), *label_keys(reading), "", "unnamed0"}
    # One word among numbers is a fault in a feature, and is reported as such.
    sure = {
        column
        for column, name in enumerate(table.names)
        if key(name) in about or not text_share(table, column, reading.missing) <= 0.5
    }
    rest = [c for c in range(len(table.names)) if c not in sure and c != names_at]

    @cache
    def is_whole(column: int) -> bool:
        text = table.text(column)
        return bool(matches(text, "[1-9]").any() and not matches(text, r"[.,]\d*[1-9]|e-").any())

    def is_named(column: int) -> bool:
        words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", table.names[column])
        stems = {stem for word in words for stem in (word.lower(), word.lower().removesuffix("s"))}
        return bool(stems & conventions.FACT_WORDS)

    middle = rest[len(rest) // 3 : -(len(rest) // 4) or None][:_SAMPLED_FEATURES]
    tests = [
        test for test in (is_whole, is_named) if len(middle) > 2 and not any(map(test, middle))
    ]
    unsure: set[int] = set()
    for side in (rest[:_MOST_FACTS], rest[: -_MOST_FACTS - 1 : -1]):
        for column in side:
            if not (signs := sum(test(column) for test in tests)):
                break
            (unsure if signs == 1 else sure).add(column)
    return sorted(sure - {names_at}), sorted(unsure)
