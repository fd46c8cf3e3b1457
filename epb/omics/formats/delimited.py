"""Text tables: their encoding, their delimiter and their quoting."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

from epb.errors import InputError
from epb.omics.formats import records
from epb.omics.formats.records import Expected, Record, Request
from epb.omics.formats.table import Decoding, Table

# In order of preference: a table with decimal commas also splits evenly at its commas.
_DELIMITERS = "\t;,| "
SNIFFED_CHARACTERS = 1 << 20
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
TABLE_BEGIN, _TABLE_END = "!series_matrix_table_begin", "!series_matrix_table_end"


def read_delimited(content: bytes, request: Request) -> Table:
    source = request.source
    text = _decode(content, source, request.decoding).rstrip("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    above: list[list[str]] = []
    if (start := text.find(TABLE_BEGIN)) >= 0:
        if _TABLE_END not in text:
            raise InputError(f"{source} is a series matrix without its last line: cut short?")
        if len(text[start : text.find(_TABLE_END)].strip().split("\n")) < 3:
            raise InputError(f"{source} holds no values; look among GEO's supplementary files")
        # The sample annotation above the table also has one field for each sample.
        lines = filter(None, text[:start].split("\n"))
        above = [cells for line in lines for _, cells in split([line], "\t", source)]
        text = "\n" * text.count("\n", 0, start) + text[start:]
    delimiter = find_delimiter(text, request.expected)
    rows = split((line[0] for line in re.finditer(".*\n|.+", text)), delimiter, source)
    table = records.assemble(rows, request, delimiter)
    return replace(table, asides=[*above, *table.asides])


def find_delimiter(text: str, expected: Expected) -> str:
    start = text[:SNIFFED_CHARACTERS]
    lines, marks = start.split("\n", records.HEAD_ROWS)[:-1] or [""], list(_DELIMITERS)
    # Beside a mark that every line has equally often, spaces and what the first lacks are text.
    in_first = [mark for mark in marks if mark != " " and mark in lines[0]]
    if any(len({line.count(mark) for line in lines}) == 1 for mark in in_first):
        marks = in_first
    return max(marks, key=lambda mark: _plausibility(start, mark, expected))


def _decode(content: bytes, source: str, decoding: Decoding) -> str:
    marked = [name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)]
    encoding = marked[0] if marked else decoding.encoding
    if marked and decoding.encoding:
        decoding.remark(f"{source} has a byte-order mark, which overrules --encoding.")
    start = content[:2000]
    if encoding is None and start.count(0) > len(start) // 4:
        encoding = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{source} is not valid {encoding} at byte {error.start}") from None
        text = "\0" if 0 in content else _decode_western(content, error.start, source, decoding)
    if "\0" in text:
        raise InputError(f"{source} has NUL bytes, so it is not a text, xlsx or Parquet table")
    return text


def _decode_western(content: bytes, first_odd_byte: int, source: str, decoding: Decoding) -> str:
    """Text that is not UTF-8, as Windows-1252 if its accents are as sparse as Western ones are."""
    line = content.count(b"\n", 0, first_odd_byte) + 1
    text = content.decode("cp1252", errors="replace")
    other_script = re.search("\ufffd|[^\x00-\x7f]{4}", text)
    partly_utf8 = re.search(rb"[\xc2\xc3][\x80-\xbf]", content)
    if other_script or partly_utf8:
        raise InputError(f"{source}, line {line} is not UTF-8 or Windows-1252; give its --encoding")
    sample = text[max(0, first_odd_byte - 8) : first_odd_byte + 8]
    seen = f"{source} is not UTF-8, so it was read as Windows-1252"
    decoding.remark(f"{seen}, with {sample!r} in line {line}. If that is wrong, give --encoding.")
    return text


def split(lines: Iterable[str], delimiter: str, source: str) -> Iterator[Record]:
    csv.field_size_limit(2**31 - 1)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    for cells in reader:
        # A cell may hold line breaks, but one that holds whole rows comes from a stray quote.
        if reader.line_num > line and any(
            "\n" in cell and cell.count(delimiter) >= max(1, len(cells) - 1) for cell in cells
        ):
            raise InputError(f"{source}, line {line} opens a quote that it does not close")
        yield line, cells
        line = reader.line_num + 1


def _plausibility(text: str, delimiter: str, expected: Expected) -> tuple[int, bool, int]:
    """How many expected names a delimiter reveals, and whether it splits the rows evenly."""
    if delimiter not in text:
        return 0, False, 0
    try:
        head = records.read_head(split(io.StringIO(text), delimiter, ""))
    except InputError:
        lines = enumerate(line.split(delimiter) for line in text.split("\n", records.HEAD_ROWS))
        head = list(records.without_blanks(lines))
    position, score = records.find_header(head, expected)
    widths = Counter(len(cells) for _, cells in head[position:] if not records.is_comment(cells))
    width, count = widths.most_common(1)[0] if widths else (0, 0)
    is_even = width > 1 and count >= 0.6 * widths.total()
    return score * is_even, is_even, score if width > 1 or count < 2 else 0
