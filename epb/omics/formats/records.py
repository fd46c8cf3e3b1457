"""Find the header among a file's rows of cells, and gather the rows below it into a table."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from epb._support import limits
from epb._support.numerals import FRACTION, NUMBER_LIKE
from epb.errors import InputError
from epb.omics.formats.table import Decoding, Table, matches

Record = tuple[int, list[str]]
Columns = list[pa.ChunkedArray]
# Whether a cell is a column name that the caller is looking for.
Expected = Callable[[str], bool]

HEAD_ROWS = 500
_BATCH_CELLS = 200_000
# A header has about as many cells as the fullest row, and a title above it has few.
_FULL_SHARE = 0.6
# Fewer expected names than this, in a row or down a column, may be chance.
_SEVERAL = 3
COMMENT_MARKS = ("#", "!", "//", "```")
COMMENT_PATTERN = rf"^\s*({'|'.join(map(re.escape, COMMENT_MARKS))})"
_DIRECTIVE = "#!"
_EXCEL_ERRORS = ("#N/A", "#NAME?", "#REF!", "#VALUE!")


class Request(NamedTuple):
    """`expected` helps to find the header, and `numeric` names the columns of values."""

    source: str
    decoding: Decoding
    expected: Expected
    numeric: Expected


class Layout(NamedTuple):
    delimiter: str | None
    header_line: int
    names: list[str]
    width: int
    one_longer: bool
    """Whether the rows have one field more than the header."""
    above: list[Record]
    body: list[Record]
    """The first rows below the header."""

    @property
    def shows_row_names(self) -> bool:
        """Whether the first rows fill their extra field. If not, it may be a trailing delimiter."""
        rows = (cells for _, cells in self.body if len(cells) == self.width)
        return self.one_longer and any(cells[-1].strip() for cells in rows if not is_comment(cells))


def is_comment(cells: list[str]) -> bool:
    return cells[0].lstrip().startswith(COMMENT_MARKS) and cells[0] not in _EXCEL_ERRORS


def without_blanks(records: Iterable[Record]) -> Iterator[Record]:
    return (record for record in records if any(map(str.strip, record[1])))


def read_head(records: Iterable[Record]) -> list[Record]:
    """The first rows that are not blank; fewer of them if they are very wide."""
    head, size = [], 0
    for record in without_blanks(records):
        head.append(record)
        size += len(record[1])
        limits.require(len(record[1]), limits.COLUMNS, f"the fields of line {record[0]}")
        if len(head) == HEAD_ROWS or (size > _BATCH_CELLS and len(head) > 5):
            break
    return head


def find_header(head: Sequence[Record], expected: Expected) -> tuple[int, int]:
    """The header's position among the first rows, and how many expected names it holds."""
    if not head:
        return 0, 0
    rows = [cells for _, cells in head]
    filled = [0 if is_comment(cells) else sum(map(bool, cells)) for cells in rows]
    full = min(max(filled), max(2, _FULL_SHARE * max(filled)))
    first_full = next(row for row, count in enumerate(filled) if count >= full)
    hits = [_hits(cells, expected, row > first_full) for row, cells in enumerate(rows)]
    scores = _scores(hits, filled, first_full)
    is_likely = scores[first_full] and filled[first_full] == max(filled)
    if max(scores) < (_SEVERAL if is_likely else 2):
        # With so little to go on, look no further than the first row as full as the data.
        scores = scores[: first_full + 1]
    if not any(scores):
        # R's sheet of one column has a single title, beside a blank over its row names.
        return (0 if len(rows[0]) == max(filled) == 2 and not rows[0][0] else first_full), 0
    best = [row for row, score in enumerate(scores) if score == max(scores)]
    # A comment may list the same names as the header below it.
    return next((row for row in best if not is_comment(rows[row])), best[0]), max(scores)


def _hits(cells: list[str], expected: Expected, may_be_data: bool) -> set[int]:
    """Where a row has expected names. Each counts once: a version 3 of every probe is no sample."""
    places = {cell: column for column, cell in enumerate(cells)}
    hits = {column for cell, column in places.items() if expected(cell)}
    # A sample named 2 may turn up among the numbers of a data row.
    if may_be_data and hits and any(re.match(FRACTION, c) and not expected(c) for c in cells):
        return {column for column in hits if not cells[column].isdecimal()}
    return hits


def _scores(hits: list[set[int]], filled: list[int], first_full: int) -> list[int]:
    """Names that run down a column are data: the samples of a long table, or levels in a sheet."""
    down = Counter(column for row, own in enumerate(hits) if filled[row] for column in own)
    scores = []
    for row, own in enumerate(hits):
        if row < first_full or len(own) >= max(_SEVERAL + 1, _FULL_SHARE * filled[row]):
            scores.append(len(own))
        else:
            scores.append(sum(down[column] < _SEVERAL for column in own))
    return scores


def find_layout(head: list[Record], request: Request, delimiter: str | None) -> Layout:
    if not head:
        raise InputError(f"{request.source} is empty")
    position, _ = find_header(head, request.expected)
    header_line, header = head[position]
    names, body = [name.strip() for name in header], head[position + 1 :]
    widths = Counter(len(cells) for _, cells in body if not is_comment(cells))
    one_longer = delimiter is not None and widths[len(names) + 1] > widths[len(names)]
    width = len(names) + one_longer
    while names and not names[-1]:
        names.pop()
    return Layout(delimiter, header_line, names, width, one_longer, head[:position], body)


def assemble(records: Iterable[Record], request: Request, delimiter: str | None) -> Table:
    """The table below the header. A worksheet has no delimiter, and its rows may be ragged."""
    rows, source = without_blanks(records), request.source
    layout = find_layout(read_head(rows), request, delimiter)
    lines: list[np.ndarray] = []
    chunks: list[list[pa.Array]] = [[] for _ in range(layout.width)]
    data = _data_rows(chain(layout.body, rows), layout, source)
    while batch := list(islice(data, 1 + _BATCH_CELLS // layout.width)):
        limits.require(batch[-1][0] - layout.header_line, limits.ROWS, f"the rows of {source}")
        lines.append(np.array([line for line, _ in batch]))
        for chunk, values in zip(chunks, zip(*(c for _, c in batch), strict=True), strict=True):
            chunk.append(pa.array(values, pa.string()))
    if not lines:
        place = f"{'line' if delimiter else 'row'} {layout.header_line}"
        raise InputError(f"{source} has no rows below its header in {place}")
    columns = [pa.chunked_array(chunk) for chunk in chunks]
    return as_table(layout, columns, np.concatenate(lines), request)


def _data_rows(rows: Iterator[Record], layout: Layout, source: str) -> Iterator[Record]:
    """The rows that are no comments, each as wide as the table."""
    width = layout.width
    shortest = width if layout.one_longer else len(layout.names)
    for line, cells in rows:
        is_ragged = layout.delimiter and len(cells) != width
        # A row with an ID such as #12 is data, not a comment, if it has values to match.
        if is_comment(cells) and (is_ragged or not any(cells[1:]) or cells[0][:2] == _DIRECTIVE):
            continue
        if is_ragged and (len(cells) < shortest or any(map(str.strip, cells[width:]))):
            seen = f"{source}, line {line} has {len(cells)} fields"
            advice = "is it cut short, or a delimiter unquoted?"
            if len(cells) == 1:
                seen = f"{source}, line {line} holds only {cells[0][:60]!r}"
                advice = f"if that is a mark of the table's end, delete the lines from {line} on"
            table = f"the table from line {layout.header_line} has {width}"
            raise InputError(f"{seen}, but {table} fields; {advice}")
        yield line, cells if len(cells) == width else (cells + [""] * width)[:width]


def as_table(layout: Layout, columns: Columns, lines: np.ndarray, request: Request) -> Table:
    """Both parsers end here, with text in every column on which the table's shape depends."""
    names, delimiter = list(layout.names), layout.delimiter
    if layout.shows_row_names or (layout.one_longer and _has_row_names(names, columns, request)):
        names.insert(0, "")  # R's write.table gives the row names no header.
    names += [""] * (layout.width - len(names))
    used = [i for i in range(layout.width) if names[i] or not _is_empty(columns[i])]
    names, columns = [names[i] for i in used], [columns[i] for i in used]
    asides = [cells for _, cells in layout.above] + [c for _, c in layout.body if is_comment(c)]
    row_word = "line" if delimiter else "row"
    return Table(request.source, names, columns, lines, row_word, delimiter, asides)


def _has_row_names(names: list[str], columns: Columns, request: Request) -> bool:
    """If the last field is always empty, they show as IDs under a name that calls for values."""
    if not _is_empty(columns[-1]):
        return True
    first = pc.utf8_trim_whitespace(columns[0])
    if not (names and request.numeric(names[0])) or len(pc.unique(first)) < len(first):
        return False
    return bool(matches(first, r"^\d+$").all() or matches(first, NUMBER_LIKE).mean() < 0.5)


def _is_empty(column: pa.ChunkedArray) -> bool:
    if column.type != pa.string():
        return column.null_count == len(column)
    return pc.all(pc.equal(pc.utf8_trim_whitespace(column), "")).as_py()
