"""Result tables as files."""

import gzip
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from epb._support.arrays import Floats
from epb._support.files import atomic_path
from epb.errors import InputError
from epb.omics.formats.threads import in_order

SUFFIXES = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".txt.gz", ".xlsx", ".parquet")
_WORKSHEET_ROWS = 1_048_576
_BLOCK_ROWS = 1 << 15
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Columns by name. The parts of a table have the same names.
Part = Mapping[str, Any]


def check_format(path: Path) -> None:
    if path.suffix and not path.name.lower().endswith(SUFFIXES):
        raise InputError(f"cannot write {path}: the name must end in one of {', '.join(SUFFIXES)}")


def write_table(parts: Sequence[Part], path: Path) -> None:
    """Write atomically, in the format that the name's ending asks for; CSV if it has none."""
    name = path.name.lower()
    with atomic_path(path) as temporary, ExitStack() as stack:
        file: Any = stack.enter_context(temporary.open("wb"))
        if name.endswith((".xlsx", ".parquet")):
            table = pd.concat(map(pd.DataFrame, parts), ignore_index=True)
            if name.endswith(".xlsx"):
                _write_workbook(table, file)
            else:
                table.to_parquet(file, index=False)
            return
        if name.endswith(".gz"):
            file = stack.enter_context(gzip.GzipFile(path.name, "wb", 6, file, mtime=0))
        has_tabs = name.removesuffix(".gz").endswith((".tsv", ".txt"))
        write_text_table(parts, file, "\t" if has_tabs else ",")


def write_text_table(parts: Sequence[Part], file: IO[bytes], delimiter: str) -> None:
    """The bytes that pandas' `to_csv` would give, several times sooner."""

    def as_lines(columns: list[Any]) -> pa.Buffer:
        cells = [_cells(column, delimiter) for column in columns]
        cells[-1] = pc.binary_join_element_wise(cells[-1], "", "\n")
        lines = pc.binary_join_element_wise(*cells, delimiter)
        return lines.buffers()[2][: np.frombuffer(lines.buffers()[1], np.int32)[len(lines)]]

    file.write(as_lines([np.array([name], dtype=object) for name in parts[0]]))
    for lines in in_order(as_lines, _blocks(parts)):
        file.write(lines)


def _blocks(parts: Sequence[Part]) -> Iterator[list[Any]]:
    for part in parts:
        for start in range(0, len(part["id"]), _BLOCK_ROWS):
            yield [column[start : start + _BLOCK_ROWS] for column in part.values()]


def _cells(column: Any, delimiter: str) -> pa.Array:
    kind = column.dtype.kind if isinstance(column, np.ndarray) else "O"
    if kind == "f":
        return _float_cells(column)
    if kind == "b":
        return pc.if_else(np.ascontiguousarray(column), "True", "False")
    if kind in "iu":
        return pa.array(column).cast(pa.string())
    try:
        text = pa.array(column, from_pandas=True)
    except pa.ArrowException:  # Objects of several types.
        text = None
    if text is None or text.type not in (pa.string(), pa.large_string()):
        text = pa.array(["" if pd.isna(value) else str(value) for value in column], pa.string())
    text = pa.chunked_array(text if isinstance(text, pa.ChunkedArray) else [text])
    text = pa.concat_arrays(text.chunks).cast(pa.string()).fill_null("")
    marks, content = f'"\r\n{delimiter}', bytes(text.buffers()[2] or b"")
    if not any(mark in content for mark in marks.encode()):
        return text
    needs_quotes = pc.match_substring_regex(text, f"[{marks}]")
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    return pc.if_else(needs_quotes, quoted, text)


def _float_cells(values: Floats) -> pa.Array:
    """Arrow finds Python's digits, but lays out whole, large and small numbers otherwise."""
    text, size = pa.array(values, from_pandas=True).cast(pa.string()), np.abs(values)
    unlike = (size >= 1e9) | ((size < 1e-4) & (size >= 1e-10)) | (values == np.floor(values))
    if unlike.any():
        ours = pa.array(map(repr, values[unlike].tolist()), pa.string())
        text = pc.replace_with_mask(text, pa.array(unlike), ours)
    return text.fill_null("")


def _write_workbook(table: pd.DataFrame, file: IO[bytes]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    if len(table) >= _WORKSHEET_ROWS:
        raise InputError(f"{len(table):,} rows do not fit in a worksheet; write CSV or Parquet")
    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("results")
    sheet.freeze_panes = "B2"

    def cell(value: object) -> object:
        if pd.isna(value) or value == "":
            return None
        if isinstance(value, int | float) and np.isfinite(value):
            return value
        text = WriteOnlyCell(sheet, _NOT_XML.sub("\ufffd", str(value)))
        # Otherwise "=1+1" is stored as a formula and "#N/A" as an error.
        text.data_type, text.number_format = "s", "@"
        return text

    sheet.append([cell(name) for name in table.columns])
    for row in table.itertuples(index=False, name=None):
        sheet.append([cell(value) for value in row])
    workbook.save(file)
