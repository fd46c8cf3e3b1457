"""Make sure that a matrix is on the scale that it is taken for: logs, intensities or counts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from epb._support.arrays import Floats, Mask, thinned
from epb.errors import InputError, caution

# log2 of the brightest signal that instruments report is about 40.
_USUAL_LOG, _LARGEST_LOG = 45.0, 100.0
# Proteomics software rounds its intensities, but they exceed any read count.
_LARGEST_COUNT, _LARGEST_MEDIAN_COUNT = 1e8, 2e5
_LARGEST_MEDIAN_TPM, _FIVE_DIGITS = 2000, 1e4
# Of numbers with one decimal, a tenth are whole by chance.
_SOME_WHOLE = 0.2
_SAMPLED_CELLS = 100_000

_LOG2 = "--log2 (Python: log2=True)"
_COUNTS = "--counts (Python: counts=True)"
_PLUS_ONE = "give log2(x + 1) of the expressed genes with --trend --assume-log (docs/recipes.md)"
_AS_IT_IS = "If the scale is right as it is, say so with --assume-log (Python: assume_log=True)"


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
        is_modest = self.largest < _LARGEST_COUNT and self.median < _LARGEST_MEDIAN_COUNT
        # A tiny concentration rounds to 0, and an intensity of five digits is written whole.
        telling = self.positive[(self.positive > 0.5) & (self.positive < _FIVE_DIGITS)]
        is_whole = telling.size > 0 and _whole_share(telling) > _SOME_WHOLE
        return self.smallest >= 0 and is_whole and is_modest and not self.is_floored

    @property
    def is_floored(self) -> bool:
        """Whether values pile up at a lowest one above 0, as no counts do."""
        at_floor, above = (np.count_nonzero(self.positive == self.smallest + i) for i in (0, 1))
        return self.smallest > 0 and bool(at_floor >= 10 + above + 3 * np.sqrt(above))

    @cached_property
    def totals(self) -> Floats:
        return np.nansum(self.array, axis=0)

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

    def first(self, bad: Mask) -> str:
        row, column = np.argwhere(bad)[0]
        return (
            f"{self.array[row, column]:g} in row {str(self.features[row])!r}, column "
            f"{str(self.samples[column])!r}"
        )


def _whole_share(values: Floats) -> float:
    """Estimated counts are whole, up to the last digit, wherever the reads are unambiguous."""
    return float(np.mean(np.abs(values - values.round()) < 0.0015))


def require_logs(values: Values) -> None:
    """Stop on values that are surely not logarithms, and caution if they may not be."""
    largest, non_negative = values.largest, values.smallest >= 0
    all_whole = non_negative and largest > 0 and (values.positive % 1 == 0).all()
    skewed = non_negative and largest > 35 > 10 * values.median
    if largest > _LARGEST_LOG or skewed or (all_whole and (largest > 30 or values.smallest == 0)):
        kind, advice = "unlogged intensities", f"Take logs with {_LOG2}"
        if values.per_million and not all_whole:
            kind = "TPM or CPM, which add up to a million in each sample"
            advice = f"Give the raw counts with {_COUNTS}; without them, {_PLUS_ONE}"
        elif values.like_counts:
            kind = "raw counts" if all_whole else "estimated counts"
            advice = (
                f"Use {_COUNTS}, which filters, normalises and weights them; or else give "
                "filtered, normalised log-CPM with --trend"
            )
        elif not non_negative:
            kind, advice = "unlogged, background-subtracted intensities", _floor_advice(values)
        elif values.smallest == 0 and values.median < _LARGEST_MEDIAN_TPM:
            advice += f", which makes zeros missing. If a 0 is a value, as in FPKM, {_PLUS_ONE}"
        raise InputError(
            f"the values look like {kind} (the largest is {largest:g}), but the model needs a log "
            f"scale. {advice}. {_AS_IT_IS}"
        )
    if non_negative:
        _about_zeros(values)
        if doubt := _doubt(values):
            caution(f"The model needs a log scale, but {doubt}. {_AS_IT_IS}.")


def _doubt(values: Values) -> str:
    mean, spread = values.moments
    if values.largest <= 1:
        return (
            "all values lie between 0 and 1, as proportions do; convert methylation's beta values "
            f"to M-values, log2(β/(1 − β)), and take logs of abundances with {_LOG2}"
        )
    if (
        mean.size
        and 0.6 < values.median < 1.6
        and np.median(np.abs(mean - 1)) < 1.5 * np.median(spread)
    ):
        return f"the values are all positive and centre on 1, as ratios do; take logs with {_LOG2}"
    if values.largest > _USUAL_LOG:
        return (
            f"the values reach {values.largest:g}; convert percentages to M-values, "
            f"log2(p/(100 − p)), and take logs of amounts with {_LOG2}"
        )
    if values.spread_grows_with_mean:
        return f"the spread grows in step with the mean, as unlogged values do; use {_LOG2}"
    return ""


def _about_zeros(values: Values) -> None:
    """Logs of small counts reach down to 0. A wide gap above 0 shows that it marks no value."""
    gap = values.positive.min()
    if values.smallest > 0 or gap < 2 or np.quantile(values.positive, 0.01) < 3:
        return
    zero = values.array == 0
    zero &= (values.array > 0).any(axis=1, keepdims=True)
    if not zero.any():
        return
    text = (
        f"{zero.sum():,} values are exactly 0, such as {values.first(zero)}, while the others "
        f"start near {gap:.3g}. Such zeros stand for missing values, and give huge false changes. "
        f"Treat them as missing with --missing 0 (Python: matrix.mask(matrix == 0)). {_AS_IT_IS}"
    )
    if gap > 8:
        raise InputError(text)
    caution(f"{text}.")


def take_log2(values: Values) -> Floats:
    """log2 of the values, with zeros as missing."""
    if values.smallest < 0:
        reason = "negative values suggest that the data are already logged"
        if values.largest > _LARGEST_LOG:
            reason = (
                f"with values up to {values.largest:g}, these are unlogged, background-subtracted "
                f"intensities. {_floor_advice(values)}"
            )
        raise InputError(f"cannot take log2 of {values.first(values.array < 0)}; {reason}")
    if values.largest <= _USUAL_LOG and values.median > 2 and not values.spread_grows_with_mean:
        caution(
            f"The values run only from {values.smallest:.3g} to {values.largest:.3g}, so they look "
            "already logged. Taking logs twice shrinks every change; if so, drop --log2."
        )
    elif values.per_million and values.smallest == 0:
        caution(
            "The values look like TPM or CPM. Their zeros become missing, so a gene that is off "
            f"in one group gets no p-value; to test those too, {_PLUS_ONE}."
        )
    elif values.like_counts and values.median < 20_000 and _shows_depth(values):
        caution(
            "The values look like read counts, whose logs still carry each sample's sequencing "
            f"depth. If they are counts, use {_COUNTS} instead."
        )
    zero = values.array == 0
    if zero.any():
        caution(f"{int(zero.sum()):,} zeros of {zero.size:,} values became missing under log2.")
    logs = np.where(zero, np.nan, values.array)
    return np.log2(logs, out=logs)


def _shows_depth(values: Values) -> bool:
    """Whole-number intensities have neither zeros nor totals that differ by half."""
    return values.smallest == 0 or values.totals.max() > 1.5 * values.totals.min()


def _floor_advice(values: Values) -> str:
    floor = float(f"{np.quantile(values.positive, 0.01):.1g}")
    return (
        f"They need a floor before logs can be taken: raise every value below {floor:g}, say, to "
        f"{floor:g} (Python: matrix.clip(lower={floor:g})), and then use {_LOG2}"
    )


def require_counts(values: Values) -> None:
    """Stop on values that are plainly not counts. Estimated counts need not be whole."""
    if values.smallest < 0:
        raise InputError(
            f"counts cannot be negative, but the matrix has {values.first(values.array < 0)}; "
            "if the values are already logged, drop --counts"
        )
    totals = values.array.sum(axis=0)
    if np.isnan(totals).any():
        raise InputError(
            f"counts cannot be missing, but the matrix has {values.first(np.isnan(values.array))}; "
            "write 0 where there were no reads"
        )
    is_fractional = _whole_share(values.positive) < 0.9
    if is_fractional and 0 < values.largest <= _USUAL_LOG:
        kind = "logarithms or proportions; drop --counts"
    elif is_fractional and values.per_million:
        kind = (
            "CPM or TPM, which add up to a million in each sample. Give the raw counts; without "
            f"them, {_PLUS_ONE}"
        )
    elif values.median >= _LARGEST_MEDIAN_COUNT:
        kind = f"intensities; use {_LOG2} in place of --counts"
    else:
        if _whole_share(values.positive) < _SOME_WHOLE and np.median(totals) < 2e6:
            caution(
                "Hardly any value is a whole number, and the samples' totals are small. If these "
                "are FPKM, TPM or CPM, the filter and weights are wrong: give the raw counts."
            )
        return
    raise InputError(f"the values are not counts (the largest is {values.largest:g}), but {kind}")
