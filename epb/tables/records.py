"""Find the header among a file's rows of cells, and gather the rows below it into a table."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from epb.errors import InputError
from epb.tables.table import Table

Record = tuple[int, list[str]]
# Whether a cell is a column name that the caller is looking for.
Expected = Callable[[str], bool]

HEAD_ROWS = 500
_BATCH_CELLS = 200_000
_COMMENT_MARKS = ("#", "!", "//", "```")
_EXCEL_ERRORS = ("#N/A", "#NAME?", "#REF!", "#VALUE!")


def is_comment(cells: list[str]) -> bool:
    return cells[0].lstrip().startswith(_COMMENT_MARKS) and cells[0] not in _EXCEL_ERRORS


def without_blanks(records: Iterable[Record]) -> Iterator[Record]:
    return (record for record in records if any(map(str.strip, record[1])))


def find_header(head: Sequence[Record], expected: Expected) -> tuple[int, int]:
    """The header's position among the first rows, and how many expected names it holds."""
    if not head:
        return 0, 0
    scores = [sum(map(expected, cells)) for _, cells in head]
    if max(scores) < 2:
        # With so little to go on, look no further than the first row as full as the data.
        filled = [0 if is_comment(cells) else sum(map(bool, cells)) for _, cells in head]
        full = min(max(filled), max(2, 0.6 * max(filled)))
        first_full = next(i for i, count in enumerate(filled) if count >= full)
        scores = scores[: first_full + 1]
        if not any(scores):
            return first_full, 0
    best = [i for i, score in enumerate(scores) if score == max(scores)]
    # A comment may list the same names as the header below it.
    return next((i for i in best if not is_comment(head[i][1])), best[0]), max(scores)


def assemble(
    records: Iterable[Record], expected: Expected, source: str, delimiter: str | None
) -> Table:
    """The table below the header. A worksheet has no delimiter, and its rows may be ragged."""
    rows = without_blanks(records)
    head = list(islice(rows, HEAD_ROWS))
    if not head:
        raise InputError(f"{source} is empty")
    position, _ = find_header(head, expected)
    header_line, header = head[position]
    names = [name.strip() for name in header]
    body = head[position + 1 :]
    widths = Counter(len(cells) for _, cells in body if not is_comment(cells))
    one_longer = delimiter is not None and widths[len(names) + 1] > widths[len(names)]
    width = len(names) + one_longer
    while names and not names[-1]:
        names.pop()
    shortest = width if one_longer else len(names)

    row_word = "line" if delimiter else "row"
    lines: list[np.ndarray] = []
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    remaining = chain(body, rows)
    while batch := list(islice(remaining, 1 + _BATCH_CELLS // width)):
        kept = []
        for line, cells in batch:
            # A row with an ID such as #12 is data, not a comment, if it has values to match.
            if is_comment(cells) and ((delimiter and len(cells) != width) or not any(cells[1:])):
                continue
            if len(cells) != width:
                if delimiter and (len(cells) < shortest or any(map(str.strip, cells[width:]))):
                    raise InputError(
                        f"{source}, line {line} has {len(cells)} fields, but the table from line "
                        f"{header_line} has {width}; is it cut short, or a delimiter unquoted?"
                    )
                cells = (cells + [""] * width)[:width]
            kept.append((line, cells))
        if kept:
            lines.append(np.array([line for line, _ in kept]))
            for chunk, values in zip(chunks, zip(*(c for _, c in kept), strict=True), strict=True):
                chunk.append(pa.array(values, pa.string()))
    if not lines:
        raise InputError(f"{source} has no rows below its header in {row_word} {header_line}")

    columns = [pa.chunked_array(chunk) for chunk in chunks]
    if one_longer and not _is_empty(columns[-1]):
        names.insert(0, "")  # R's write.table gives the row names no header.
    names += [""] * (width - len(names))
    used = [i for i in range(width) if names[i] or not _is_empty(columns[i])]
    return Table(
        source,
        [names[i] for i in used],
        [columns[i] for i in used],
        np.concatenate(lines),
        row_word,
        delimiter,
    )


def _is_empty(column: pa.ChunkedArray) -> bool:
    return pc.all(pc.equal(pc.utf8_trim_whitespace(column), "")).as_py()
