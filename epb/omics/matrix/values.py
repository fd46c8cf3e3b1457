"""What a matrix's numbers look like."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from epb._support.arrays import Floats, Mask, thinned

# Proteomics software rounds its intensities, but they exceed any read count.
_LARGEST_COUNT, LARGEST_MEDIAN_COUNT = 1e8, 2e5
_FIVE_DIGITS = 1e4
# Of numbers with one decimal, a tenth are whole by chance.
SOME_WHOLE, MOSTLY_WHOLE = 0.2, 0.9
_SAMPLED_CELLS = 100_000
# Unless they were filtered, this share of the counts above 0 are a few reads at most.
_RARE_SHARE, _FEW_READS = 0.1, 5
# So many rows, and such a share of them, do not have a variance of 1 by chance.
_FEWEST_SCALED, _SCALED_SHARE = 5, 0.9


@dataclass(frozen=True)
class Values:
    """A matrix with its names, and what its numbers look like."""

    array: Floats
    features: pd.Index
    samples: pd.Index

    @cached_property
    def largest(self) -> float:
        return float(np.fmax.reduce(self.array, axis=None))

    @cached_property
    def smallest(self) -> float:
        return float(np.fmin.reduce(self.array, axis=None))

    @cached_property
    def rows(self) -> Floats:
        return thinned(self.array, max(100, _SAMPLED_CELLS // len(self.samples)))

    @cached_property
    def positive(self) -> Floats:
        positive = self.rows[self.rows > 0]
        return positive if positive.size else np.array([max(self.largest, 0)])

    @cached_property
    def median(self) -> float:
        return float(np.median(self.positive))

    @property
    def like_counts(self) -> bool:
        is_modest = self.largest < _LARGEST_COUNT and self.median < LARGEST_MEDIAN_COUNT
        # A tiny concentration rounds to 0, and an intensity of five digits is written whole.
        telling = self.positive[(self.positive > 0.5) & (self.positive < _FIVE_DIGITS)]
        is_whole = telling.size > 0 and whole_share(telling) > SOME_WHOLE
        # No counts pile up at a lowest value above 0.
        at_floor, above = (np.count_nonzero(self.positive == self.smallest + i) for i in (0, 1))
        is_floored = self.smallest > 0 and at_floor >= 10 + above + 3 * np.sqrt(above)
        return self.smallest >= 0 and is_whole and is_modest and not is_floored

    @property
    def has_rare_features(self) -> bool:
        """Counts run down to 0 through 3, 2 and 1. Intensities end at the instrument's noise."""
        return self.smallest == 0 and bool(np.quantile(self.positive, _RARE_SHARE) <= _FEW_READS)

    @cached_property
    def totals(self) -> Floats:
        return np.nansum(self.array, axis=0)

    @property
    def shows_depth(self) -> bool:
        """Whole-number intensities have neither zeros nor totals that differ by half."""
        return self.smallest == 0 or self.totals.max() > 1.5 * self.totals.min()

    @property
    def per_million(self) -> bool:
        return self.smallest >= 0 and bool((np.abs(self.totals / 1e6 - 1) < 0.01).all())

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """The mean and standard deviation of the rows that are positive throughout."""
        rows = self.rows[(self.rows > 0).all(axis=1)]
        return rows.mean(axis=1), rows.std(axis=1)

    @property
    def spread_grows_with_mean(self) -> bool:
        """As it does for unlogged measurements, and not for their logarithms."""
        mean, spread = (np.log(own[self.moments[1] > 0]) for own in self.moments)
        if self.smallest < 0 or mean.size < 20 or mean.std() < 0.5:
            return False
        # log(1 + x) is linear in small x, but flattens among the largest.
        top = mean >= np.quantile(mean, 0.9 if mean.size >= 500 else 0)
        return min(np.polyfit(mean[rows], spread[rows], 1)[0] for rows in (top, ...)) > 0.7

    @property
    def has_unit_variances(self) -> bool:
        """Whether the rows that vary have a standard deviation of 1, with n or n - 1 as divisor."""
        rows = self.rows[np.fmax.reduce(self.rows, axis=1) > np.fmin.reduce(self.rows, axis=1)]
        if len(rows) < _FEWEST_SCALED:
            return False
        # Wider than rounding to two decimals, and a seventh of a standard deviation's own error.
        tolerance = 0.1 / np.sqrt(np.isfinite(rows).sum(axis=1))
        gaps = (np.abs(np.nanstd(rows, axis=1, ddof=ddof) - 1) for ddof in (0, 1))
        return any(np.mean(gap < tolerance) > _SCALED_SHARE for gap in gaps)

    def first(self, bad: Mask) -> str:
        row, column = np.argwhere(bad)[0]
        place = f"row {str(self.features[row])!r}, column {str(self.samples[column])!r}"
        return f"{self.array[row, column]:g} in {place}"


def whole_share(values: Floats) -> float:
    """Estimated counts are whole, up to the last digit, wherever the reads are unambiguous."""
    return float(np.mean(np.abs(values - values.round()) < 0.0015))
