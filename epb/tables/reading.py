"""Open any supported table. Formats are told by their content, never by the file's name."""

import bz2
import gzip
import io
import lzma
import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import pyarrow as pa

from epb.errors import InputError
from epb.tables.delimited import read_delimited
from epb.tables.records import Expected
from epb.tables.table import Reading, Table

_DECOMPRESSORS: dict[bytes, Callable[[bytes], bytes]] = {
    b"\x1f\x8b": gzip.decompress,
    b"BZh9": bz2.decompress,
    b"\xfd7zXZ": lzma.decompress,
}


def read_table(path: str, expected: Expected, reading: Reading) -> Table:
    """Read a file, or standard input for "-". `expected` helps to find the header."""
    source = "standard input" if path == "-" else path
    try:
        content = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror}") from None
    for magic, decompress in _DECOMPRESSORS.items():
        if content.startswith(magic):
            try:
                content = decompress(content)
            except (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError) as error:
                raise InputError(f"{source} is damaged or cut short: {error}") from None

    if content.startswith(b"PK\x03\x04"):
        from epb.tables.workbook import read_workbook  # openpyxl is slow to import.

        return read_workbook(content, source, cache(expected), reading)
    if content.startswith(b"PAR1") and b"\0" in content[:1000]:
        return _read_parquet(content, source)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source} is an old or encrypted Excel file; save it as xlsx or CSV")
    return read_delimited(content, source, cache(expected), reading)


def _read_parquet(content: bytes, source: str) -> Table:
    from pyarrow import parquet

    try:
        table = parquet.ParquetFile(io.BytesIO(content)).read(use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{source} is not a readable Parquet file: {error}") from None
    if not table.num_rows:
        raise InputError(f"{source} has no rows")
    # pandas stores its index last; identifiers are looked for first.
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    order = sorted(range(table.num_columns), key=lambda i: table.column_names[i] not in index)
    names = [table.column_names[i].strip() for i in order]
    names = ["" if name.startswith("__index_level_") else name for name in names]
    columns = [table.column(i) for i in order]
    return Table(source, names, columns, np.arange(1, table.num_rows + 1), "row")
