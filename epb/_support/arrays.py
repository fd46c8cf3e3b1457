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


def thinned(values: NDArray[Any], most: int) -> NDArray[Any]:
    """At most so many rows, spread over all without a period that the data could share."""
    if len(values) <= most:
        return values
    edges = np.arange(most + 1) * len(values) // most
    golden = np.arange(most) * 0.6180339887498949 % 1
    return values[edges[:-1] + (golden * np.diff(edges)).astype(np.intp)]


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
