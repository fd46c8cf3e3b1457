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
from epb.errors import InputError
from epb.formats.table import NUMBER_LIKE, Table, matches

Record = tuple[int, list[str]]
# Whether a cell is a column name that the caller is looking for.
Expected = Callable[[str], bool]

HEAD_ROWS = 500
_BATCH_CELLS = 200_000
COMMENT_MARKS = ("#", "!", "//", "```")
COMMENT_PATTERN = rf"^\s*({'|'.join(map(re.escape, COMMENT_MARKS))})"
_DIRECTIVE = "#!"
_EXCEL_ERRORS = ("#N/A", "#NAME?", "#REF!", "#VALUE!")


class Layout(NamedTuple):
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
    filled = [0 if is_comment(cells) else sum(map(bool, cells)) for _, cells in head]
    full = min(max(filled), max(2, 0.6 * max(filled)))
    first_full = next(i for i, count in enumerate(filled) if count >= full)
    # A name counts once in a row, as a version 3 of every probe is no sample 3.
    places = ({cell: i for i, cell in enumerate(cells)} for _, cells in head)
    hits = [{i for cell, i in own.items() if expected(cell)} for own in places]
    for row in range(first_full + 1, len(head)):
        # A sample named 2 may turn up among the numbers of a data row.
        if hits[row] and any(
            re.fullmatch(r"-?\d*\.\d+", c) and not expected(c) for c in head[row][1]
        ):
            hits[row] = set() if all(head[row][1][i].isdecimal() for i in hits[row]) else hits[row]
    # Names that run down a column are data: the samples of a long table, or levels in a sheet.
    down = Counter(
        column for own, count in zip(hits, filled, strict=True) if count for column in own
    )
    scores = [
        len(own)
        if row < first_full or len(own) >= max(3, 0.6 * filled[row])
        else sum(down[column] < 3 for column in own)
        for row, own in enumerate(hits)
    ]
    if max(scores) < 2 or (
        scores[first_full] and filled[first_full] == max(filled) and max(scores) < 3
    ):
        # With so little to go on, look no further than the first row as full as the data.
        scores = scores[: first_full + 1]
        if not any(scores):
            return first_full, 0
    best = [i for i, score in enumerate(scores) if score == max(scores)]
    # A comment may list the same names as the header below it.
    return next((i for i in best if not is_comment(head[i][1])), best[0]), max(scores)


def find_layout(
    head: list[Record], expected: Expected, source: str, delimiter: str | None
) -> Layout:
    if not head:
        raise InputError(f"{source} is empty")
    position, _ = find_header(head, expected)
    header_line, header = head[position]
    names, body = [name.strip() for name in header], head[position + 1 :]
    widths = Counter(len(cells) for _, cells in body if not is_comment(cells))
    one_longer = delimiter is not None and widths[len(names) + 1] > widths[len(names)]
    width = len(names) + one_longer
    while names and not names[-1]:
        names.pop()
    return Layout(header_line, names, width, one_longer, head[:position], body)


def assemble(
    records: Iterable[Record],
    expected: Expected,
    numeric: Expected,
    source: str,
    delimiter: str | None,
) -> Table:
    """The table below the header. A worksheet has no delimiter, and its rows may be ragged."""
    rows = without_blanks(records)
    layout = find_layout(read_head(rows), expected, source, delimiter)
    width = layout.width
    shortest = width if layout.one_longer else len(layout.names)
    lines: list[np.ndarray] = []
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    remaining = chain(layout.body, rows)
    while batch := list(islice(remaining, 1 + _BATCH_CELLS // width)):
        limits.require(batch[-1][0] - layout.header_line, limits.ROWS, f"the rows of {source}")
        kept = []
        for line, cells in batch:
            # A row with an ID such as #12 is data, not a comment, if it has values to match.
            if is_comment(cells) and (
                (delimiter and len(cells) != width)
                or not any(cells[1:])
                or cells[0].startswith(_DIRECTIVE)
            ):
                continue
            if len(cells) != width:
                if delimiter and (len(cells) < shortest or any(map(str.strip, cells[width:]))):
                    raise InputError(
                        f"{source}, line {line} has {len(cells)} fields, but the table from line "
                        f"{layout.header_line} has {width}; is it cut short, or a delimiter "
                        "unquoted?"
                    )
                cells = (cells + [""] * width)[:width]
            kept.append((line, cells))
        if kept:
            lines.append(np.array([line for line, _ in kept]))
            for chunk, values in zip(chunks, zip(*(c for _, c in kept), strict=True), strict=True):
                chunk.append(pa.array(values, pa.string()))
    if not lines:
        place = f"{'line' if delimiter else 'row'} {layout.header_line}"
        raise InputError(f"{source} has no rows below its header in {place}")
    columns = [pa.chunked_array(chunk) for chunk in chunks]
    return as_table(layout, columns, np.concatenate(lines), numeric, source, delimiter)


def as_table(
    layout: Layout,
    columns: list[pa.ChunkedArray],
    lines: np.ndarray,
    numeric: Expected,
    source: str,
    delimiter: str | None,
) -> Table:
    """Both parsers end here, with text in every column on which the table's shape depends."""
    names = list(layout.names)
    if layout.shows_row_names or (layout.one_longer and _has_row_names(names, columns, numeric)):
        names.insert(0, "")  # R's write.table gives the row names no header.
    names += [""] * (layout.width - len(names))
    used = [i for i in range(layout.width) if names[i] or not _is_empty(columns[i])]
    return Table(
        source,
        [names[i] for i in used],
        [columns[i] for i in used],
        lines,
        "line" if delimiter else "row",
        delimiter,
        [cells for _, cells in layout.above] + [c for _, c in layout.body if is_comment(c)],
    )


def _has_row_names(names: list[str], columns: list[pa.ChunkedArray], numeric: Expected) -> bool:
    """If the last field is always empty, they show as IDs under a name that calls for values."""
    if not _is_empty(columns[-1]):
        return True
    first = pc.utf8_trim_whitespace(columns[0])
    if not (names and numeric(names[0])) or len(pc.unique(first)) < len(first):
        return False
    return bool(matches(first, r"^\d+$").all() or matches(first, NUMBER_LIKE).mean() < 0.5)


def _is_empty(column: pa.ChunkedArray) -> bool:
    if column.type != pa.string():
        return column.null_count == len(column)
    return pc.all(pc.equal(pc.utf8_trim_whitespace(column), "")).as_py()
