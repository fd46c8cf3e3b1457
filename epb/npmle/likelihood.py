"""The likelihood matrix of variance estimates on a grid, and the optimality certificate."""

from typing import NamedTuple

import numpy as np

from epb._support.arrays import Floats, Indices, blocks, take

# Entries stay above 1e-130, so ratios of them can be squared without overflow.
_SMALLEST_LOG = -300.0
_MAX_STORED_ENTRIES = 1 << 25


class Rows(NamedTuple):
    """Variance estimates, each standing for a share of the data."""

    s2: Floats
    df: Floats
    share: Floats


class Likelihood:
    """L[j, i], the density of row i at grid point j, scaled to a maximum of 1 over j's range.

    The matrix is stored if it is small, and otherwise recomputed in blocks at each use.
    """

    def __init__(self, rows: Rows, grid: Floats) -> None:
        self.rows, self.grid = rows, grid
        unit = np.sqrt(grid[0]) * np.sqrt(grid[-1])
        self._unit, self._ends = unit, (grid[0] / unit, grid[-1] / unit)
        self._atom_terms = np.array([unit / grid, np.log(grid / unit), np.ones(grid.size)]).T
        small = rows.s2.size * grid.size <= _MAX_STORED_ENTRIES
        self._matrix = self._compute(slice(None), slice(None)) if small else None

    def _compute(self, atoms: Indices | slice, rows: slice) -> Floats:
        s2 = self.rows.s2[rows] / self._unit
        best = np.minimum(np.maximum(s2, self._ends[0]), self._ends[1])
        row_terms = np.array([-s2, np.full(s2.size, -1.0), s2 / best + np.log(best)])
        row_terms *= take(self.rows.df, rows) / 2
        logs = self._atom_terms[atoms] @ row_terms
        np.maximum(logs, _SMALLEST_LOG, out=logs)
        return np.exp(logs, out=logs)

    def at(self, atoms: Indices) -> Floats:
        """L[atoms]."""
        if self._matrix is None:
            return self._compute(atoms, slice(None))
        return self._matrix.take(atoms, axis=0)

    def gradient(self, density: Floats) -> Floats:
        """For each grid point j, the mean over rows of L[j, i] / density[i]."""
        ratio = self.rows.share / density
        if self._matrix is not None:
            return self._matrix @ ratio
        total = np.zeros(self.grid.size)
        for rows in blocks(ratio.size, self.grid.size):
            total += self._compute(slice(None), rows) @ ratio[rows]
        return total

    def certificate(self, atoms: Indices, weights: Floats) -> float:
        """An upper bound on the mean log-likelihood that any prior on the grid could gain."""
        if self._matrix is not None:
            density = weights @ self.at(atoms)
        else:
            parts = blocks(self.rows.s2.size, atoms.size)
            density = np.concatenate([weights @ self._compute(atoms, rows) for rows in parts])
        return float(np.log(np.maximum(self.gradient(density).max(), 1.0)))
