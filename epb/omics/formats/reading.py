"""Open any supported table. Formats are told by their content, never by the file's name."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from typing import IO

import pyarrow as pa

from epb._support import limits
from epb.errors import InputError, caution
from epb.omics.formats.delimited import read_delimited
from epb.omics.formats.opening import open_bytes, peek, require_short_lines
from epb.omics.formats.records import Expected, Request
from epb.omics.formats.regular import read_regular
from epb.omics.formats.table import Decoding, Table

HDF5_MAGIC, _ZIP_MAGIC = b"\x89HDF", b"PK\x03\x04"


@contextmanager
def open_file(path: str, decoding: Decoding) -> Iterator[Callable[[Expected, Expected], Table]]:
    """A function that reads the file, or standard input for "-", as often as it is called."""
    source = "standard input" if path == "-" else path

    def read(expected: Expected, numeric: Expected) -> Table:
        table = parse(Request(source, decoding, lru_cache(1 << 16)(expected), numeric))
        limits.require(table.rows.size, limits.ROWS, f"the rows of {source}")
        pa.default_memory_pool().release_unused()
        return table

    with open_bytes(path, source) as file:
        start = peek(file, 4)
        if decoding.worksheet is not None and start != _ZIP_MAGIC:
            caution(f"{decoding.worksheet_flag} has no effect: {source} is not a workbook.")
        if decoding.encoding and start in (_ZIP_MAGIC, b"PAR1"):
            decoding.remark(f"--encoding does not apply to {source}, which is not text.")
        parse: Callable[[Request], Table] = partial(_read, file)
        if start == _ZIP_MAGIC:
            from epb.omics.formats.workbook import Workbook  # openpyxl is slow to import.

            parse = Workbook(file.read(), source).read
        yield read


def worksheet_count(path: str) -> int:
    """0 if the file is no workbook."""
    with open_bytes(path, path) as file, suppress(zipfile.BadZipFile):
        parts = zipfile.ZipFile(file).namelist() if peek(file, 4) == _ZIP_MAGIC else []
        return sum("worksheets/" in name and name.endswith(".xml") for name in parts)
    return 0


def _read(file: IO[bytes], request: Request) -> Table:
    start, source = peek(file, 1000), request.source
    if start.startswith(b"PAR1") and b"\0" in start:
        from epb.omics.formats.parquet import read_parquet

        return read_parquet(file, source)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source} is an old or encrypted Excel file; save it as xlsx or CSV")
    if start.startswith(HDF5_MAGIC):
        raise InputError(f"{source} is HDF5, read only as an h5ad matrix, unpacked and not piped")
    require_short_lines(file, source)
    if regular := read_regular(file, request):
        return regular
    file.seek(0)
    return read_delimited(file.read(), request)
