"""Excel workbooks."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import Any
from xml.etree.ElementTree import ParseError

import openpyxl

from epb._support.checks import listing
from epb.errors import InputError
from epb.tables import records
from epb.tables.records import Expected, Record
from epb.tables.table import Reading, Table


def read_workbook(content: bytes, source: str, expected: Expected, reading: Reading) -> Table:
    """The named worksheet, or else the one whose header best fits what is expected."""

    @cache
    def load(values_only: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values_only)

    @cache
    def computed(title: str) -> list[tuple[Any, ...]]:
        sheet = load(True)[title]
        sheet.reset_dimensions()
        return list(sheet.iter_rows(values_only=True))

    def rows(title: str) -> Iterator[Record]:
        sheet = load(False)[title]
        sheet.reset_dimensions()  # Some writers record the wrong extent.
        for number, row in enumerate(sheet.iter_rows(), 1):
            values = [
                computed(title)[number - 1][i] if cell.data_type == "f" else None
                for i, cell in enumerate(row)
            ]
            yield number, [_text(cell, value) for cell, value in zip(row, values, strict=True)]

    def score(title: str) -> int:
        head = list(islice(records.without_blanks(rows(title)), records.HEAD_ROWS))
        return records.find_header(head, expected)[1] if head else -1

    try:
        # openpyxl warns of styles and extensions that it skips; values are not affected.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            titles = [sheet.title for sheet in load(False).worksheets]
            title = _choose({title: score(title) for title in titles}, source, reading)
            return records.assemble(rows(title), expected, source, None)
    except (zipfile.BadZipFile, KeyError, OSError, ParseError):
        raise InputError(
            f"{source} is not a readable xlsx workbook; if it is a zip archive, unpack it first"
        ) from None


def _choose(scores: dict[str, int], source: str, reading: Reading) -> str:
    if reading.worksheet is not None:
        if reading.worksheet not in scores:
            raise InputError(
                f"{source} has no worksheet {reading.worksheet!r}; it has {listing(scores)}"
            )
        return reading.worksheet
    best = [title for title, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise InputError(
            f"{source} has several worksheets that could hold the table, {listing(best)}; choose "
            f"with {reading.worksheet_flag}"
        )
    if len(scores) > 1:
        reading.remark(f"Took worksheet {best[0]!r} of {source}.")
    return best[0]


def _text(cell: Any, computed: Any) -> str:
    """A cell's value as text. A formula that was never computed stays as written."""
    value = cell.value if computed is None else computed
    if value is None:
        return ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, int | float) and value % 1 == 0 and abs(value) < 1e15:
        if isinstance(value, bool):
            return str(value)
        # 1005 formatted as 00000 is shown, and meant, as 01005.
        padded = re.fullmatch("0+", cell.number_format or "")
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    return str(value)
