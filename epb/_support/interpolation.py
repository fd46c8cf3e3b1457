"""Tables that stand in for a costly smooth function wherever they are as good."""

from collections.abc import Callable

import numpy as np

from epb._support.arrays import Floats, blocks

TOLERANCE = 1e-12
# Each cell's polynomial passes through the six nearest nodes.
_TO_COEFFICIENTS = np.linalg.inv(np.vander(np.arange(-2.0, 4)))


class Interpolant:
    """It gives NaN from `high` on, and in each cell whose middle it misses by the tolerance."""

    def __init__(
        self, function: Callable[[Floats], Floats], low: float, high: float, n_cells: int
    ) -> None:
        self._low, self._step, self._n_cells = low, (high - low) / n_cells, n_cells
        exact = function(low + self._step * np.arange(-2, n_cells + 2.5, 0.5))
        polynomials = _TO_COEFFICIENTS @ np.lib.stride_tricks.sliding_window_view(exact[::2], 6).T
        middles = exact[5:-4:2]
        is_good = np.abs(np.polyval(polynomials, 0.5) - middles) < TOLERANCE * middles
        self._coefficients = np.full((6, n_cells + 1), np.nan)
        self._coefficients[:, :-1][:, is_good] = polynomials[:, is_good]

    def __call__(self, x: Floats) -> Floats:
        values = np.zeros(x.size)
        for rows in blocks(x.size, 4):
            offset = np.fmin((x[rows] - self._low) / self._step, self._n_cells)
            cell, own = offset.astype(np.intp), values[rows]
            offset -= cell
            for coefficients in self._coefficients:
                own *= offset
                own += coefficients.take(cell)
        return values
