"""Excel workbooks."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import cache
from typing import Any

import openpyxl
from openpyxl.worksheet.cell_range import CellRange

from epb._support.checks import listing
from epb.errors import InputError
from epb.formats import records
from epb.formats.opening import require_size
from epb.formats.records import Expected, Record
from epb.formats.table import UNCOMPUTED, Decoding, Table

# A formula's cell, and its element of a stored value if it has one.
_FORMULA = re.compile(
    rb'<(?:\w+:)?c\b[^>]*?\sr="(\w+)"[^>]*>\s*<(?:\w+:)?f(?:\s[^>]*)?(?:/>|(?<!/)>[^<]*</[\w:]+>)'
    rb"\s*(<(?:\w+:)?(?:v|is)\b[^>]*>[^<]*)?"
)


def read_workbook(
    content: bytes, source: str, expected: Expected, decoding: Decoding, numeric: Expected
) -> Table:
    """The named worksheet, or else the one whose header best fits what is expected."""

    @cache
    def load(values_only: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values_only)

    @cache
    def computed(title: str) -> list[tuple[Any, ...]]:
        sheet = load(True)[title]
        sheet.reset_dimensions()
        return list(sheet.iter_rows())

    @cache
    def marks(title: str) -> tuple[set[str], dict[int, list[tuple[int, int]]]]:
        with load(False)[title]._get_source() as part:  # Its streaming reader tells neither.
            xml = part.read()
        return _without_values(xml, _awaits_calculation(content)), _merged_down(xml)

    def rows(title: str) -> Iterator[Record]:
        sheet = load(False)[title]
        sheet.reset_dimensions()  # Some writers record the wrong extent.
        uncomputed: list[CellRange] = []
        valueless, merged = marks(title)
        above: dict[int, tuple[int, str]] = {}
        for number, row in enumerate(sheet.iter_rows(), 1):
            texts = []
            for position, cell in enumerate(row):
                value = cell.value
                if cell.data_type == "f":
                    cached = computed(title)[number - 1][position]
                    value = _result(
                        cell, None if cell.coordinate in valueless else cached, uncomputed
                    )
                texts.append(_text(value, cell))
            # A cell that is merged down over several rows holds for each of them.
            above = {column: own for column, own in above.items() if own[0] >= number}
            for column, last in merged.get(number, []):
                above[column] = last, "".join(texts[column : column + 1])
            for column, (_, text) in above.items():
                texts += [""] * (column + 1 - len(texts))
                texts[column] = text
            for block in (b for b in uncomputed if b.min_row <= number <= b.max_row):
                texts += [""] * (block.max_col - len(texts))
                texts[block.min_col - 1 : block.max_col] = [UNCOMPUTED] * block.size["columns"]
            yield number, texts

    def score(title: str) -> int:
        head = records.read_head(rows(title))
        return records.find_header(head, expected)[1] if head else -1

    try:
        _inspect(content, source)
        # openpyxl warns of styles and extensions that it skips; values are not affected.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            titles = [sheet.title for sheet in load(False).worksheets]
            title = _choose({title: score(title) for title in titles}, source, decoding)
            return records.assemble(rows(title), expected, numeric, source, None)
    except (InputError, MemoryError):
        raise
    except Exception:  # Damage surfaces as almost any error, from zlib to the parsing of a style.
        raise InputError(
            f"{source} is not a readable xlsx workbook: it is damaged, or another kind of zip "
            "archive, which must be unpacked first"
        ) from None


def _inspect(content: bytes, source: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        require_size(sum(part.file_size for part in archive.infolist()), len(content), source)
        if b"purl.oclc.org/ooxml" in archive.read("_rels/.rels"):
            raise InputError(
                f"{source} is a Strict Open XML workbook; save it as an ordinary Excel workbook "
                "or as CSV"
            )


def _awaits_calculation(content: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = (name for name in archive.namelist() if name.endswith("workbook.xml"))
        return any(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(name)) for name in parts)


def _without_values(xml: bytes, awaits_calculation: bool) -> set[str]:
    """The formula cells with no result, or with the 0 that a writer stores for all of them."""
    if not re.search(rb"[<:]f[\s>/]", xml):
        return set()
    stored = {place.decode(): value for place, value in _FORMULA.findall(xml)}
    numbers = {re.sub(rb"<[^>]*>", b"", value).strip() for value in stored.values()}
    is_placeholder = awaits_calculation and numbers <= {b"", b"0"}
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


def _choose(scores: dict[str, int], source: str, decoding: Decoding) -> str:
    if decoding.worksheet is not None:
        if decoding.worksheet not in scores:
            raise InputError(
                f"{source} has no worksheet {decoding.worksheet!r}; it has {listing(scores)}"
            )
        return decoding.worksheet
    best = [title for title, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise InputError(
            f"{source} has several worksheets that could hold the table, {listing(best)}; choose "
            f"with {decoding.worksheet_flag}"
        )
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
