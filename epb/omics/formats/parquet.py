"""Parquet files."""

from typing import IO, Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from epb._support import limits
from epb.errors import InputError
from epb.omics.formats.opening import require_size
from epb.omics.formats.table import Table


def read_parquet(file: IO[bytes], source: str) -> Table:
    try:
        opened = parquet.ParquetFile(pa.BufferReader(file.read()))
        limits.require(opened.metadata.num_rows, limits.ROWS, f"the rows of {source}")
        size = 8 * opened.metadata.num_rows * opened.metadata.num_columns
        require_size(size, size, source)
        table = opened.read(use_threads=False)
    except MemoryError:
        raise
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{source} is not a readable Parquet file: {error}") from None
    if not table.num_rows:
        raise InputError(f"{source} has no rows")
    # pandas stores its index last; identifiers are looked for first.
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    order = sorted(range(table.num_columns), key=lambda i: table.column_names[i] not in index)
    names = [table.column_names[i].strip() for i in order]
    names = ["" if name.startswith("__index_level_") else name for name in names]
    columns = [_plain(table.column(i)) for i in order]
    # An index of evenly spaced numbers, such as 1001 to 1040, is stored as its ends alone.
    for stored in (entry for entry in index if isinstance(entry, dict)):
        ids = range(stored["start"], stored["stop"], stored["step"])
        if len(ids) == table.num_rows and (stored["name"] or ids != range(len(ids))):
            names.insert(0, str(stored["name"] or ""))
            columns.insert(0, pa.chunked_array([np.arange(ids.start, ids.stop, ids.step)]))
    return Table(source, names, columns, np.arange(1, table.num_rows + 1), "row")


def _plain(column: Any) -> pa.ChunkedArray:
    """Arrow cannot select rows of its view types."""
    if pa.types.is_string_view(column.type):
        return column.cast(pa.string())
    return column.cast(pa.binary()) if pa.types.is_binary_view(column.type) else column
