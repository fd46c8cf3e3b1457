"""Columns of cells as numbers: decimal marks, and the words for a missing value."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from epb._support.arrays import Floats
from epb._support.numerals import NUMBER, NUMBER_LIKE
from epb.errors import InputError
from epb.omics.formats.table import NEVER_CALCULATED, Table, matches
from epb.omics.tables.conventions import COULD_BE_MISSING, MISSING, TOOL_MISSING
from epb.omics.tables.options import Reading

_NUMBER = rf"{NUMBER}|^[-+]?inf(inity)?$"
_WHICH_MARK = "say which mark is decimal with --decimal . or --decimal ,"
Cells = dict[int, pa.ChunkedArray]
# What to tell of a row with a word that cannot mean a missing value.
Advice = Callable[[int], str]


def read_numbers(
    table: Table,
    columns: Sequence[int],
    reading: Reading,
    *,
    logs: bool = False,
    may_be_infinite: Collection[int] = (),
    advice: Advice = lambda _: "",
) -> Floats:
    """A row of finite numbers for each column, with NaN for missing. They share a decimal mark.

    Among `logs`, -Inf is the logarithm of a 0 that stood for a missing value.
    """
    words = [word.strip().lower() for word in reading.missing]
    counted: Counter[str] = Counter()
    texts = [column for column in columns if not table.is_numeric(column)]
    has_comma = any(_has_comma(table.text(column)) for column in texts)
    if has_comma and table.reread:
        table, texts = table.as_written(), list(columns)
    cells = {c: _without_words(table.text(c), [*TOOL_MISSING, *words], counted) for c in texts}
    if has_comma or reading.decimal == ",":
        cells = _with_decimal_points(table, cells, reading.decimal)

    codes = {word: float(word) for word in words if re.match(_NUMBER, word)}
    if logs:
        codes["-Inf"] = -np.inf
    values = np.empty((len(columns), table.rows.size))
    for own, column in zip(values, columns, strict=True):
        explain = partial(_explain, table, texts, advice, column)
        own[:] = _parse(table, column, cells.pop(column, table.columns[column]), explain)
        for word, code in codes.items():
            if (coded := own == code).any():
                counted[word], own[coded] = counted[word] + int(coded.sum()), np.nan
        if column not in may_be_infinite:
            table.refuse(np.isinf(own), column, "is infinite; for no value, give --missing=inf")
    if reading.decimal is None and not has_comma and table.delimiter in (";", "\t"):
        _refuse_thousands_points(table, columns, values)
    if counted:
        kinds = ", ".join(f"{count:,} × {word!r}" for word, count in counted.items())
        reading.remark(f"Read as missing in {table.source}: {kinds}.")
    return values


def text_share(table: Table, column: int, missing: Collection[str] = ()) -> float:
    """How many of a column's first cells, of those not missing, are not numbers."""
    if table.is_numeric(column):
        return 0.0
    if pa.types.is_nested(table.columns[column].type):
        return np.nan
    with suppress(pa.ArrowInvalid):  # Quick, for the thousands of columns of a wide table.
        if table.columns[column].type == pa.string():
            table.columns[column][:1000].cast(pa.float64())
            return 0.0
    start = replace(table, columns=[table.columns[column][:1000]], names=[table.names[column]])
    text = pc.utf8_lower(start.text(0))
    words = pa.array([*MISSING, *TOOL_MISSING, *map(str.lower, missing)])
    text = text.filter(pc.invert(pc.is_in(text, words)))
    return float(np.mean(~matches(text, NUMBER_LIKE))) if len(text) else 0.0


def is_mostly_numbers(table: Table, column: int, missing: Collection[str] = ()) -> bool:
    """One word among numbers is a fault in a column of values, and is reported as such."""
    return text_share(table, column, missing) <= 0.5


def text_columns(table: Table) -> list[int]:
    """The columns that start with anything but numbers and missing values."""
    return [column for column in range(len(table.names)) if text_share(table, column) > 0]


def _refuse_thousands_points(table: Table, columns: Sequence[int], values: Floats) -> None:
    """Counts such as 335 and 1.950: only those that seem the smallest have three decimals."""
    start = values[:, :2000]
    whole, pointed = start[(start == start.round()) & (start > 0)], start[start > np.floor(start)]
    if not pointed.size or not whole.size or np.nanmax(start) >= 1000 or pointed.min() < 1:
        return
    if np.quantile(whole, 0.9) > max(100, 3 * np.median(pointed)):
        texts = [table.text(column) for column in columns]
        if all(matches(text, rf"^[^.]*$|{_grouped('.')}").all() for text in texts):
            for column, text in zip(columns, texts, strict=True):
                problem = f"may have a point that separates thousands; {_WHICH_MARK}"
                table.refuse(matches(text, r"\."), column, problem)


def _has_comma(text: pa.ChunkedArray) -> bool:
    return bool(matches(text.filter(pc.match_substring(text, ",")), NUMBER_LIKE).any())


def _without_words(
    written: pa.ChunkedArray, counted_words: list[str], counted: Counter[str]
) -> pa.ChunkedArray:
    text = pc.ascii_lower(written)
    if not pc.all(pc.string_is_ascii(text)).as_py():
        text = pc.replace_substring(pc.utf8_lower(text), "−", "-")
    is_counted = pc.is_in(text, pa.array([word.replace("−", "-") for word in counted_words]))
    counted.update(written.filter(is_counted).to_pylist())
    return pc.if_else(pc.or_(is_counted, pc.is_in(text, pa.array(MISSING))), None, text)


def _grouped(mark: str, decimal: str = "") -> str:
    """The pattern of a number whose thousands are separated by `mark`."""
    fraction = rf"(\{decimal}\d*)?" if decimal else ""
    return rf"^[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+{fraction}$"


def _require_evident_commas(table: Table, cells: Cells) -> None:
    """A comma is decimal if the delimiter says so, or if some cannot separate thousands."""
    with_points = (pc.replace_substring(text, ",", ".") for text in cells.values())
    evident = table.delimiter == ";" or any(
        (matches(pointed, NUMBER) & matches(text, r",\d") & ~matches(text, _grouped(","))).any()
        for text, pointed in zip(cells.values(), with_points, strict=True)
    )
    mark, problem = (r"\.", "has a point among decimal commas") if evident else (",", "has a comma")
    for column, text in cells.items():
        odd = matches(text, NUMBER_LIKE) & matches(text, mark)
        table.refuse(odd, column, f"{problem}; {_WHICH_MARK}")


def _with_decimal_points(table: Table, cells: Cells, decimal: str | None) -> Cells:
    if decimal is None:
        _require_evident_commas(table, cells)
    mark, group = (".", ",") if decimal == "." else (",", ".")
    converted = {}
    for column, text in cells.items():
        stray = matches(text, re.escape(group)) & ~matches(text, _grouped(group, mark))
        table.refuse(stray, column, f"is not a number with the decimal mark {mark!r}")
        converted[column] = pc.replace_substring(pc.replace_substring(text, group, ""), mark, ".")
    return converted


def _parse(table: Table, column: int, cells: pa.ChunkedArray, explain: Advice) -> Floats:
    try:
        return cells.cast(pa.float64(), safe=False).to_numpy()
    except pa.ArrowInvalid as error:
        table.refuse(table.uncalculated(column), column, NEVER_CALCULATED)
        bad = ~matches(cells.fill_null("0"), _NUMBER)
        table.refuse(bad, column, f"is not a number{explain(int(bad.argmax()))}")
        raise InputError(f"{table.source}, column {table.title(column)}: {error}") from None


def _explain(table: Table, texts: list[int], advice: Advice, column: int, row: int) -> str:
    """Beside HFD, ND is a label and no missing value."""
    cells = {c: table.text(c)[row].as_py() for c in texts}
    words = (cell for cell in cells.values() if not re.match(NUMBER_LIKE, cell))
    if all(re.fullmatch(COULD_BE_MISSING, w) or w.lower() in MISSING + TOOL_MISSING for w in words):
        return f"; if it means missing, give --missing={cells[column]!r}"
    return advice(row)
