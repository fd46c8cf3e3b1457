"""AnnData's files, through the optional anndata package."""

import warnings
from pathlib import Path
from typing import Any

from epb.errors import InputError
from epb.omics.formats.reading import HDF5_MAGIC


def is_h5ad(path: str) -> bool:
    if path == "-" or not Path(path).is_file():
        return False
    with Path(path).open("rb") as file:
        return file.read(len(HDF5_MAGIC)) == HDF5_MAGIC


def read_h5ad(path: str) -> Any:
    try:
        import anndata
    except ImportError:
        raise InputError(f"{path} needs the anndata package: pip install anndata") from None
    try:
        # It warns of old layouts and of repeated names, which concern no value.
        with warnings.catch_warnings(action="ignore"):
            return anndata.read_h5ad(path)
    except MemoryError:
        raise
    except Exception as error:  # h5py and anndata have no common kind of error.
        reason = str(error).partition("\n")[0]
        raise InputError(f"{path} is not a readable h5ad file: {reason}") from None
