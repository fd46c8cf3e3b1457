"""Excel workbooks."""

import datetime
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.worksheet.cell_range import CellRange

from epb._support.checks import listing
from epb.errors import InputError
from epb.omics.formats import records
from epb.omics.formats.opening import require_size
from epb.omics.formats.records import Expected, Record, Request
from epb.omics.formats.table import UNCOMPUTED, Table

# A formula's cell, and its element of a stored value if it has one.
_FORMULA = re.compile(
    rb'<(?:\w+:)?c\b[^>]*?\sr="(\w+)"[^>]*>\s*<(?:\w+:)?f(?:\s[^>]*)?(?:/>|(?<!/)>[^<]*</[\w:]+>)'
    rb"\s*(<(?:\w+:)?(?:v|is)\b[^>]*>[^<]*)?"
)


class Workbook:
    def __init__(self, content: bytes, source: str) -> None:
        with _as_input_errors(source):
            reader = ExcelReader(io.BytesIO(content), read_only=True)
            archive = reader.archive
            require_size(sum(part.file_size for part in archive.infolist()), len(content), source)
            if b"purl.oclc.org/ooxml" in archive.read("_rels/.rels"):
                raise InputError(f"{source} is Strict Open XML; save it as ordinary xlsx, or CSV")
            reader.read()
            settings = archive.read(reader.parser.workbook_part_name)
            is_stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
            self._sheets = {own.title: _Worksheet(own, is_stale) for own in reader.wb.worksheets}

    def read(self, request: Request) -> Table:
        """The named worksheet, or else the one whose header best fits what is expected."""
        with _as_input_errors(request.source):
            headers = {title: own.header(request.expected) for title, own in self._sheets.items()}
            title = _choose({title: score for title, (_, score) in headers.items()}, request)
            sheet = self._sheets[title]
            table = records.assemble(sheet.rows(header_row=headers[title][0]), request, None)
        return replace(table, has_formulas=sheet.has_formulas)


@contextmanager
def _as_input_errors(source: str) -> Iterator[None]:
    try:
        # openpyxl warns of styles and extensions that it skips; values are not affected.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            yield
    except (InputError, MemoryError):
        raise
    except Exception:  # Damage surfaces as almost any error, from zlib to the parsing of a style.
        problem = "is not a readable xlsx workbook: it is damaged, or another kind of zip archive"
        raise InputError(f"{source} {problem}") from None


class _Worksheet:
    def __init__(self, sheet: Any, is_stale: bool) -> None:
        self._sheet = sheet
        sheet.reset_dimensions()  # Some writers record the wrong extent.
        with sheet._get_source() as part:  # The streaming reader hides what follows.
            xml = part.read()
        self.has_formulas = bool(re.search(rb"[<:]f[\s>/]", xml))
        self._valueless = _without_values(xml, is_stale) if self.has_formulas else set()
        self._merged = _merged_down(xml)

    def header(self, expected: Expected) -> tuple[int, int]:
        """The header's row, and how many expected names it holds; -1 for an empty worksheet."""
        if not (head := records.read_head(self.rows())):
            return 0, -1
        position, score = records.find_header(head, expected)
        return head[position][0], score

    def rows(self, header_row: int = 0) -> Iterator[Record]:
        """Below the header, a cell merged downwards holds for each row with cells of its own."""
        above: dict[int, tuple[int, str]] = {}
        for number, texts in self._written():
            above = {column: own for column, own in above.items() if own[0] >= number}
            for column, last in self._merged.get(number, []):
                above[column] = last, "".join(texts[column : column + 1])
            if any(texts):
                for column, (_, text) in above.items():
                    texts += [""] * (column + 1 - len(texts))
                    texts[column] = text
            if number == header_row:
                above = {}
            yield number, texts

    def _written(self) -> Iterator[Record]:
        uncomputed: list[CellRange] = []
        for number, row in enumerate(self._sheet.iter_rows(), 1):
            texts = []
            for position, cell in enumerate(row):
                value = cell.value
                if cell.data_type == "f":
                    cached = self._results[number - 1][position]
                    is_valueless = cell.coordinate in self._valueless
                    value = _result(cell, None if is_valueless else cached, uncomputed)
                texts.append(_text(value, cell))
            for block in (b for b in uncomputed if b.min_row <= number <= b.max_row):
                texts += [""] * (block.max_col - len(texts))
                texts[block.min_col - 1 : block.max_col] = [UNCOMPUTED] * block.size["columns"]
            yield number, texts

    @cached_property
    def _results(self) -> list[tuple[Any, ...]]:
        """The cells with their stored results. openpyxl gives either those or the formulas."""
        self._sheet.parent._data_only = True
        rows = list(self._sheet.iter_rows())
        self._sheet.parent._data_only = False
        return rows


def _without_values(xml: bytes, is_stale: bool) -> set[str]:
    """The formula cells with no result, or with the 0 that a writer stores for all of them."""
    stored = {place.decode(): value for place, value in _FORMULA.findall(xml)}
    numbers = {re.sub(rb"<[^>]*>", b"", value).strip() for value in stored.values()}
    is_placeholder = is_stale and numbers <= {b"", b"0"}
    return {at for at, value in stored.items() if not value or (is_placeholder and b">0" in value)}


def _merged_down(xml: bytes) -> dict[int, list[tuple[int, int]]]:
    """By first row, the position of each merged cell's first column, and its last row."""
    merged: dict[int, list[tuple[int, int]]] = {}
    for block in (CellRange(ref.decode()) for ref in re.findall(rb'mergeCell ref="([\w:]+)"', xml)):
        if block.max_row > block.min_row:
            merged.setdefault(block.min_row, []).append((block.min_col - 1, block.max_row))
    return merged


def _result(formula: Any, cached: Any, uncomputed: list[CellRange]) -> Any:
    """A formula's stored value. Without one it stays as written, or its range is noted."""
    if cached and (cached.value is not None or cached.data_type == "str"):  # The latter gave "".
        return cached.value
    if not isinstance(formula.value, str):
        uncomputed.append(CellRange(formula.value.ref))
    return formula.value


def _choose(scores: dict[str, int], request: Request) -> str:
    source, decoding, name = request.source, request.decoding, request.decoding.worksheet
    if name is not None:
        if name not in scores:
            raise InputError(f"{source} has no worksheet {name!r}; it has {listing(scores)}")
        return name
    best = [title for title, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        flag = decoding.worksheet_flag
        raise InputError(f"{source} has several worksheets, {listing(best)}; choose with {flag}")
    if len(scores) > 1:
        decoding.remark(f"Took worksheet {best[0]!r} of {source}.")
    return best[0]


def _text(value: Any, cell: Any) -> str:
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
