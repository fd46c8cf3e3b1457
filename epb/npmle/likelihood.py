"""The likelihood matrix of variance estimates on a grid, and the optimality certificate."""

from typing import NamedTuple

import numpy as np

from epb._support.arrays import Floats, Indices, blocks, take

# Entries stay above 1e-130, so ratios of them can be squared without overflow.
_SMALLEST_LOG = -300.0
_MAX_STORED_ENTRIES = 1 << 25
_TAYLOR_REACH = 0.02


class Rows(NamedTuple):
    """Variance estimates, each standing for a share of the data."""

    s2: Floats
    df: Floats
    share: Floats


class Likelihood:
    """L[j, i], the density of row i at grid point j, scaled to a maximum of 1 over j's range.

    The matrix is stored if it is small, and otherwise recomputed in blocks at each use.
    """

    def __init__(self, rows: Rows, grid: Floats, *, store: bool = True) -> None:
        self.rows, self.grid = rows, grid
        unit = np.sqrt(grid[0]) * np.sqrt(grid[-1])
        self._unit, self._ends = unit, (grid[0] / unit, grid[-1] / unit)
        self._atom_terms = np.array([unit / grid, np.log(grid / unit), np.ones(grid.size)]).T
        small = store and rows.s2.size * grid.size <= _MAX_STORED_ENTRIES
        self._matrix = self._compute(slice(None), slice(None)) if small else None

    def _peak(self, s2: Floats) -> Floats:
        """−2/ν times the log of the likelihood's maximum, which each row is divided by."""
        best = np.minimum(np.maximum(s2, self._ends[0]), self._ends[1])
        return s2 / best + np.log(best)

    def _compute(self, atoms: Indices | slice, rows: Indices | slice) -> Floats:
        s2 = self.rows.s2[rows] / self._unit
        row_terms = np.array([-s2, np.full(s2.size, -1.0), self._peak(s2)])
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
            gradient = self.gradient(weights @ self.at(atoms))
        else:
            parts = blocks(self.rows.s2.size, atoms.size)
            density = np.concatenate([weights @ self._compute(atoms, rows) for rows in parts])
            gradient = self._gradient_bound(density)
        return float(np.log(np.maximum(gradient.max(), 1.0)))

    def _gradient_bound(self, density: Floats) -> Floats:
        """`gradient` from above and within 1e-10, from the moments of runs of sorted, close rows.

        A row at (1 + e) times its run's least S² has that one's likelihood times exp(−x·e), where
        x = ν·S²/(2σ²). The exponential's Taylor polynomial of degree 4 lies above it.
        """
        s2, df = self.rows.s2, self.rows.df
        cell = np.floor(np.log(s2) * (df / 2 + 3) / _TAYLOR_REACH)
        is_new = (cell[1:] != cell[:-1]) | (s2[1:] < s2[:-1])
        starts = np.flatnonzero(np.append(True, is_new | (np.diff(df) != 0 if df.ndim else False)))
        if starts.size > s2.size / 8:
            return self.gradient(density)
        least = np.repeat(s2[starts], np.diff(starts, append=s2.size))
        term = np.exp(df / 2 * (self._peak(s2 / self._unit) - self._peak(least / self._unit)))
        term *= self.rows.share / density
        excess, moments = s2 / least - 1, []
        for degree in range(1, 6):
            moments.append(np.add.reduceat(term, starts))
            term *= excess / degree
        total = np.zeros(self.grid.size)
        for runs in blocks(starts.size, self.grid.size):
            first = starts[runs]
            x = np.minimum(s2[first] * take(df, first) / 2 / self.grid[:, None], 1e20)
            series = np.polyval([moment[runs] for moment in reversed(moments)], -x)
            total += (self._compute(slice(None), first) * series).sum(axis=1)
        return total
