"""BH and Storey decisions for several settings at once, from few exact p-values.

A conditional p-value falls with |z| and rises with S², so a table of p-values at the edges of
small cells bounds every unit's p-value from both sides. The bounds settle most decisions, and
only the units that they leave open get an exact p-value. The rejections are those of `analyze`.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache, reduce
from typing import NamedTuple, TypeGuard

import numpy as np

from epb._support.arrays import BLOCK_ENTRIES, Floats, Indices, Mask, blocks, take
from epb.multitest import STOREY_LAMBDA, null_share
from epb.npmle import NPMLEPrior
from epb.priors import DiscretePrior, GuardedTest, PointMass, ScaledInvChi2, StudentTest, TTest
from epb.priors.tails import two_sided_t

from ..extras.priors import FewOutliers, LogNormal

Test = DiscretePrior | StudentTest | GuardedTest
_MONOTONE = (DiscretePrior, NPMLEPrior, PointMass, LogNormal, FewOutliers, ScaledInvChi2, TTest)

# Bounds are widened by far more than rounding error.
_SLACK = 1 + 1e-9
_WIDEN = np.array([1 / _SLACK, _SLACK])[:, None, None]
_STEPS_PER_BIN = 8


def can_screen(test: object) -> TypeGuard[Test]:
    """Only our exact classes can: a subclass, or a patched object, may have p-values of its own."""
    if type(test) is GuardedTest:
        return can_screen(test.prior)
    return type(test) in _MONOTONE and not any(map(callable, vars(test).values()))


class Cells:
    """Cells of nearly equal relative width from 2^low to 2^high, and one beyond either end.

    A positive float's bits grow with its value, so its leading bits name a cell exactly, at a
    fraction of the cost of a logarithm.
    """

    def __init__(self, low: int, high: int, bits: int) -> None:
        self._shift = 52 - bits
        first, last = np.ldexp(1.0, [low, high]).view(np.int64) >> self._shift
        self._below = first - 1
        inner = (np.arange(first, last + 1) << self._shift).view(np.float64)
        self.edges = np.concatenate([[0.0], inner, [np.inf]])

    def of(self, values: Floats) -> Indices:
        """For each value, the k with edges[k] ≤ value < edges[k + 1]."""
        cells = values.view(np.int64) >> self._shift
        cells -= self._below
        return cells.clip(0, self.edges.size - 2, out=cells)


_T_CELLS = Cells(-1, 7, bits=6)


@lru_cache(maxsize=8)
def _t_table(df: float) -> Floats:
    return two_sided_t(_T_CELLS.edges, np.asarray(df))


class Decisions(NamedTuple):
    """Every array but `nulls` is procedures × settings, and then units."""

    nulls: Indices
    """The units that could be false discoveries."""
    false: Mask
    """Which of `nulls` are."""
    true: Mask
    """Which signals are discovered."""
    smallest_null_p: Floats
    """The p-value of the null unit with the smallest S²."""


class Screen:
    """One draw of n units, and several settings that each give some of them a signal.

    `signal_units` and `signal_z` have one row for each setting. Every distinct (|z|, S²) pair has
    a slot: first the n null ones, then the signals.
    """

    def __init__(
        self, noise: Floats, s2: Floats, df: float | Floats, signal_units: Indices, signal_z: Floats
    ) -> None:
        self.n, self._df = noise.size, np.asarray(df)
        self._z = np.abs(np.concatenate([noise, signal_z.ravel()]))
        self._s2 = np.concatenate([s2, s2[signal_units.ravel()]])
        if self._df.ndim:
            self._df = np.concatenate([self._df, self._df[signal_units.ravel()]])
        self._signal_slots = self.n + np.arange(signal_z.size).reshape(signal_z.shape)
        self.is_null = np.ones((len(signal_units), self.n), dtype=bool)
        np.put_along_axis(self.is_null, signal_units, False, axis=1)
        self._smallest_null = np.where(self.is_null, s2, np.inf).argmin(axis=1)

    def decide(self, procedures: Sequence[tuple[Test, str]], alpha: float) -> Decisions:
        """Apply each test and adjustment in each setting. NumPy's overhead is paid once for all."""
        n_settings, n_signals = len(self.is_null), self._signal_slots[0].size
        by_test = {id(test): test for test, _ in procedures}
        tabulated = {key: self._bounds(test) for key, test in by_test.items()}
        slot_bounds = [tabulated[id(test)] for test, _ in procedures]
        share = np.ones((len(procedures), n_settings))
        for row, (test, adjust) in enumerate(procedures):
            if adjust == "storey":
                share[row] = self._storey_share(test, *slot_bounds[row])
        step = alpha / (self.n * share)

        # BH's cutoff is at most one step for each unit still in the running.
        lowest = reduce(np.minimum, [low[: self.n] for low, _ in tabulated.values()])
        largest_step = step.max() * _SLACK
        nulls = np.flatnonzero(lowest <= largest_step * self.n)
        for _ in range(2):
            nulls = nulls[lowest[nulls] <= largest_step * (n_signals + nulls.size)]
        slots = np.hstack([self._signal_slots, np.tile(nulls, (n_settings, 1))])
        bounds = np.empty((2, *share.shape, slots.shape[1]))
        for row, pair in enumerate(slot_bounds):
            for side, bound in enumerate(pair):
                bound.take(slots, out=bounds[side, row], mode="clip")
        np.copyto(bounds[..., n_signals:], np.inf, where=~self.is_null[:, nulls])

        rejected, undecided, n_sure = _bracket(bounds.reshape(2, share.size, -1), step.ravel())
        group = undecided // slots.shape[1]
        splits = group.searchsorted(n_settings * np.arange(1, len(procedures)))
        wanted = np.split(slots.take(undecided % slots.size), splits)
        exact = [
            self._exact(test, np.concatenate([self._smallest_null, own]))
            for (test, _), own in zip(procedures, wanted, strict=True)
        ]
        p = np.concatenate([values[n_settings:] for values in exact])
        rejected.put(undecided, _step_up(p, group, n_sure, self.n, share.ravel(), alpha))
        rejected = rejected.reshape(bounds.shape[1:])
        smallest_p = np.array([values[:n_settings] for values in exact])
        return Decisions(nulls, rejected[..., n_signals:], rejected[..., :n_signals], smallest_p)

    def _exact(self, test: Test, slots: Indices) -> Floats:
        if slots.size * test._width <= BLOCK_ENTRIES:
            return test._pvalue(self._z[slots], self._s2[slots], take(self._df, slots))
        p = np.empty(slots.size)
        for rows in blocks(slots.size, test._width):
            own = slots[rows]
            p[rows] = test._pvalue(self._z[own], self._s2[own], take(self._df, own))
        return p

    def _bounds(self, test: Test) -> tuple[Floats, Floats]:
        """A lower and an upper bound on every slot's p-value, up to rounding."""
        if self._df.ndim:
            # A table for each ν would cost more than the p-values themselves.
            exact = self._exact(test, np.arange(self._z.size))
            return exact, exact
        if isinstance(test, GuardedTest):
            # It need not rise with S², but lies between the prior's p-value and the t-test's.
            low, high = self._bounds(test.prior)
            return low, np.maximum(high, self._bounds(TTest())[1])
        if isinstance(test, StudentTest):
            variance, total_df = test._reference(self._s2, self._df)
            table = _t_table(float(total_df))
            cells = _T_CELLS.of(self._z / np.sqrt(variance))
            return table[1:].take(cells), table.take(cells)
        z_edges, s2_edges, cells = self._plane
        flat = test._pvalue_table(z_edges, s2_edges, self._df).ravel()
        return flat[1:].take(cells), flat[z_edges.size :].take(cells)

    @cached_property
    def _plane(self) -> tuple[Floats, Floats, Indices]:
        """Cell edges in |z| and S², and each slot's lower corner in a table over them."""
        octave = int(np.log2(self._s2[:200]).mean())
        z_cells = Cells(octave // 2 - 1, octave // 2 + 4, bits=5)
        s2_cells = Cells(octave - 4, octave + 5, bits=4)
        s2_edges = s2_cells.edges.copy()
        s2_edges[-1] = max(s2_edges[-2], self._s2.max())
        corners = s2_cells.of(self._s2) * z_cells.edges.size + z_cells.of(self._z)
        return z_cells.edges, s2_edges, corners

    def _storey_share(self, test: Test, low: Floats, high: Floats) -> Floats:
        large = low >= STOREY_LAMBDA * _SLACK
        open_ = np.flatnonzero((high >= STOREY_LAMBDA / _SLACK) & ~large)
        large[open_] = self._exact(test, open_) >= STOREY_LAMBDA
        count = (self.is_null & large[: self.n]).sum(axis=1) + large[self._signal_slots].sum(axis=1)
        return null_share(count, self.n)


def _bracket(bounds: Floats, step: Floats) -> tuple[Mask, Indices, Indices]:
    """From (low, high) × groups × units bounds: the units that BH surely rejects, the flat
    positions of those that it may, and each group's number of sure ones.

    BH rejects the k smallest p-values, for the largest k with at least k of them below k·step.
    Counting the bounds in bins of a few steps brackets k without a sort.
    """
    _, n_groups, width = bounds.shape
    n_bins = width // _STEPS_PER_BIN + 2
    bounds *= _WIDEN / (_STEPS_PER_BIN * step[:, None])
    bins = np.minimum(bounds, n_bins - 1, out=bounds).astype(np.intp)
    first_bin = np.arange(0, 2 * n_groups * n_bins, n_bins).reshape(2, n_groups, 1)
    bins += first_bin
    counts = np.bincount(bins.ravel(), minlength=2 * n_groups * n_bins)
    counts = counts.reshape(2, n_groups, n_bins).cumsum(axis=2)
    # Lower bounds must fill a bin's first rank to make it possible; upper ones its last, for sure.
    number = np.arange(1, n_bins + 1)
    reached = counts >= _STEPS_PER_BIN * np.array([[number - 1], [number]])
    possible, sure = bins < first_bin + (reached * number).max(axis=2, keepdims=True)
    return sure, np.flatnonzero(possible & ~sure), (counts[1] * reached[1]).max(axis=1)


def _step_up(
    p: Floats, group: Indices, n_sure: Indices, n: int, share: Floats, alpha: float
) -> Mask:
    """BH on each group's undecided p-values, which rank after its sure ones."""
    order = np.argsort(p)
    ordered = p[
        order[np.argsort(group[order].astype(np.min_scalar_type(share.size)), kind="stable")]
    ]
    rank = (
        n_sure[group] + np.arange(1, p.size + 1) - group.searchsorted(np.arange(share.size))[group]
    )
    passes = ordered * (n / rank) * share[group] <= alpha
    cutoff = np.full(share.size, -1.0)
    np.maximum.at(cutoff, group[passes], ordered[passes])
    return p <= cutoff[group]
