"""Array types, and helpers for working through long arrays in cache-sized blocks."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

BLOCK_ENTRIES = 1 << 16


def blocks(n_rows: int, width: int = 1) -> Iterator[slice]:
    """Slices of the rows such that a rows × width temporary stays in cache."""
    step = max(1, BLOCK_ENTRIES // width)
    return (slice(start, start + step) for start in range(0, n_rows, step))


def take(values: Floats, rows: Any) -> Floats:
    """Select rows of a per-unit array; a single value shared by all units stays single."""
    return values[rows] if values.ndim else values


def collapse(values: Floats) -> Floats:
    """A single value if all are the same, so that later steps can take their scalar route."""
    if values.ndim and values.size and (values == values.flat[0]).all():
        return np.asarray(values.flat[0])
    return values


def read_only(values: NDArray[Any]) -> NDArray[Any]:
    """A view that cannot be written to."""
    view = values.view()
    view.flags.writeable = False
    return view
