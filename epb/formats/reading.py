"""Open any supported table. Formats are told by their content, never by the file's name."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import IO

import pyarrow as pa

from epb._support import limits
from epb.errors import InputError
from epb.formats.delimited import read_delimited
from epb.formats.opening import open_bytes, peek, require_short_lines
from epb.formats.records import Expected
from epb.formats.regular import read_regular
from epb.formats.table import Reading, Table

HDF5_MAGIC = b"\x89HDF"


@contextmanager
def open_table(
    path: str, expected: Expected, reading: Reading, numeric: Expected = lambda _: False
) -> Iterator[Table]:
    """Read a file, or standard input for "-".

    `expected` helps to find the header, and `numeric` names columns that may be parsed at once.
    """
    source = "standard input" if path == "-" else path
    with open_bytes(path, source) as file:
        table = _read(file, source, lru_cache(1 << 16)(expected), reading, numeric)
        limits.require(table.rows.size, limits.ROWS, f"the rows of {source}")
        pa.default_memory_pool().release_unused()
        yield table


def _read(
    file: IO[bytes], source: str, expected: Expected, reading: Reading, numeric: Expected
) -> Table:
    start = peek(file, 1000)
    if start.startswith(b"PK\x03\x04"):
        from epb.formats.workbook import read_workbook  # openpyxl is slow to import.

        return read_workbook(file.read(), source, expected, reading)
    if start.startswith(b"PAR1") and b"\0" in start:
        from epb.formats.parquet import read_parquet

        return read_parquet(file, source)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source} is an old or encrypted Excel file; save it as xlsx or CSV")
    if start.startswith(HDF5_MAGIC):
        raise InputError(
            f"{source} is an HDF5 file; epb compare reads an h5ad file as its matrix, if that is "
            "neither compressed nor piped"
        )
    require_short_lines(file, source)
    if regular := read_regular(file, source, expected, reading, numeric):
        return regular
    file.seek(0)
    return read_delimited(file.read(), source, expected, reading)
