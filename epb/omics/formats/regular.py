"""The common case, parsed by Arrow: UTF-8 text with one row of equal width on each line.

Anything else is left to `delimited`, which gives the same table for what is read here, and which
words every complaint.
"""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import IO

import numpy as np
import pyarrow as pa
from pyarrow import csv

from epb._support import limits
from epb._support.numerals import NUMBER
from epb.errors import InputError
from epb.omics.formats import delimited, records
from epb.omics.formats.opening import peek
from epb.omics.formats.records import Expected, Layout, Request
from epb.omics.formats.table import Table, matches
from epb.omics.formats.threads import in_order

BLOCK_BYTES = 1 << 21
_NULLS = ["", "NA", "NaN", "nan", "N/A", "#N/A", "null", "NULL"]


class _Irregular(Exception):
    pass


def read_regular(file: IO[bytes], request: Request) -> Table | None:
    source, decoding, expected, numeric = request
    start = peek(file, 2 * delimited.SNIFFED_CHARACTERS).decode("utf-8-sig", "replace")
    start = start.replace("\r\n", "\n").removesuffix("\r")
    if decoding.encoding or any(mark in start for mark in ("\0", "\r", delimited.TABLE_BEGIN)):
        return None
    delimiter = delimited.find_delimiter(start, expected)
    if delimiter == " ":
        return None

    def read(floats: set[int]) -> Table:
        columns = _columns(file, layout, floats, source)
        lines = np.arange(len(columns[0])) + layout.body[0][0]
        return records.as_table(layout, columns, lines, request)

    with suppress(UnicodeDecodeError, pa.ArrowInvalid, _Irregular):
        try:
            head = records.read_head(delimited.split(_lines(file), delimiter, source))
            layout = records.find_layout(head, request, delimiter)
        except InputError:
            return None
        if decoding.decimal != "," and (floats := _float_columns(layout, numeric)):
            with suppress(pa.ArrowInvalid):  # A word further down.
                return replace(read(floats), reread=cache(lambda: read(set())))
        return read(set())
    return None


def _lines(file: IO[bytes]) -> Iterator[str]:
    for number, line in enumerate(iter(file.readline, b"")):
        text = line.decode("utf-8" if number else "utf-8-sig").replace("\r\n", "\n")
        if "\r" in text or "\0" in text:
            raise _Irregular
        yield text


def _float_columns(layout: Layout, numeric: Expected) -> set[int]:
    """The wanted columns that start with plain numbers."""
    if layout.one_longer and not layout.shows_row_names:
        return set()
    first = [cells for _, cells in layout.body[:5] if len(cells) == layout.width]
    return {
        position
        for position, name in enumerate(layout.names, layout.one_longer)
        if name and numeric(name)
        if all(cells[position] in _NULLS or re.match(NUMBER, cells[position]) for cells in first)
    }


def _columns(file: IO[bytes], layout: Layout, floats: set[int], source: str) -> records.Columns:
    if not layout.body:
        raise _Irregular
    file.seek(0)
    for _ in range(layout.body[0][0] - 1):
        file.readline()
    names = list(map(str, range(layout.width)))
    types = {name: pa.float64() if i in floats else pa.string() for i, name in enumerate(names)}
    convert = csv.ConvertOptions(column_types=types, null_values=_NULLS)

    def parsed(block: bytes) -> pa.Table:
        has_lone_return = b"\r" in block and block.count(b"\r") != block.count(b"\r\n")
        # Arrow would drop a byte-order mark at the start of a block.
        if has_lone_return or b"\0" in block or block.startswith(codecs.BOM_UTF8):
            raise _Irregular
        has_quotes = b'"' in block
        parse = csv.ParseOptions(
            delimiter=layout.delimiter, newlines_in_values=has_quotes, ignore_empty_lines=False
        )
        options = csv.ReadOptions(use_threads=False, block_size=len(block) + 1, column_names=names)
        part = csv.read_csv(pa.BufferReader(block), options, parse, convert)
        _require_plain(part, block, has_quotes)
        return part

    parts, n_rows = [], 0
    for part in in_order(parsed, _blocks(file, layout.width)):
        parts.append(part)
        n_rows += part.num_rows
        limits.require(n_rows, limits.ROWS, f"the rows of {source}")
    return pa.concat_tables(parts).columns


def _blocks(file: IO[bytes], width: int) -> Iterator[bytes]:
    """Whole lines, without the blank ones at the end. Wide tables need longer blocks to pay."""
    size = BLOCK_BYTES * min(1 + width // 500, 16)
    while block := file.read(size):
        block += file.readline()
        yield block if len(block) >= size else block.rstrip(b"\r\n") + b"\n"


def _require_plain(part: pa.Table, block: bytes, has_quotes: bool) -> None:
    """No comments, blank rows, cells over several lines, or quotes after spaces."""
    first = part.column(0)
    may_comment = any(mark[0].encode() in block for mark in records.COMMENT_MARKS)
    if may_comment and first.type == pa.string() and matches(first, records.COMMENT_PATTERN).any():
        raise _Irregular
    blank = np.ones(part.num_rows, dtype=bool)
    for column in reversed(part.columns):
        is_text = column.type == pa.string()
        if is_text and has_quotes and matches(column, '\n|^ +"').any():
            raise _Irregular
        if blank.any():
            blank &= matches(column, r"^[\s\pZ]*$") if is_text else column.is_null().to_numpy()
    if blank.any():
        raise _Irregular
