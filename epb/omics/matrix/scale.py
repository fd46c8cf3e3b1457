"""Make sure that a matrix is on the scale that it is taken for: logs, intensities or counts."""

import numpy as np

from epb._support.arrays import Floats
from epb._support.checks import listing
from epb.errors import InputError, caution
from epb.omics.matrix.values import (
    LARGEST_MEDIAN_COUNT,
    MOSTLY_WHOLE,
    SOME_WHOLE,
    Values,
    whole_share,
)

# log2 of the brightest signal that instruments report is about 40.
_USUAL_LOG, _LARGEST_LOG = 45.0, 100.0
_LARGEST_MEDIAN_TPM = 2000
# Subtracting a background leaves more negative values than this, in more features.
_FEW = 3

_LOG2 = "--log2 (Python: log2=True)"
_COUNTS = "--counts (Python: counts=True)"
_PLUS_ONE = "give log2(x + 1) of the expressed genes with --trend --assume-log (docs/recipes.md)"
_AS_IT_IS = "If the scale is right as it is, say so with --assume-log (Python: assume_log=True)"


def require_logs(values: Values) -> None:
    """Stop on values that are surely not logarithms, and caution if they may not be."""
    largest, non_negative = values.largest, values.smallest >= 0
    all_whole = non_negative and largest > 0 and (values.positive % 1 == 0).all()
    skewed = non_negative and largest > 35 > 10 * values.median
    if largest > _LARGEST_LOG or skewed or (all_whole and (largest > 30 or values.smallest == 0)):
        seen = f"the values reach {largest:g}, and the model needs a log scale"
        raise InputError(f"{seen}. They look like {_unlogged(values, all_whole)}. {_AS_IT_IS}")
    _about_zeros(values)
    if non_negative and (doubt := _doubt(values)):
        caution(f"The model needs a log scale, but {doubt}. {_AS_IT_IS}.")
    if values.has_unit_variances:
        caution(
            "The rows have a standard deviation of 1, as after scaling each to unit variance. "
            "Their variances then carry no information to share, and only the t-test is "
            f"unaffected. Give the logs as they were before that scaling. {_AS_IT_IS}."
        )


def _unlogged(values: Values, all_whole: bool) -> str:
    if values.per_million and not all_whole:
        return f"TPM or CPM. Give the raw counts with {_COUNTS}; without them, {_PLUS_ONE}"
    if values.like_counts:
        counts = f"{'raw' if all_whole else 'estimated'} counts"
        if values.has_rare_features:
            return f"{counts}; use {_COUNTS}"
        return f"{counts} or rounded intensities; use {_COUNTS} for counts, {_LOG2} for intensities"
    if values.smallest < 0:
        return _needs_floor(values)
    if values.smallest == 0 and values.median < _LARGEST_MEDIAN_TPM:
        return f"unlogged intensities; use {_LOG2}. If a 0 is a value, as in FPKM, {_PLUS_ONE}"
    return f"unlogged intensities; use {_LOG2}"


def _needs_floor(values: Values) -> str:
    floor = f"{float(f'{np.quantile(values.positive, 0.01):.1g}'):g}"
    remedy = f"raise them to a floor (Python: matrix.clip(lower={floor})), and then use {_LOG2}"
    negative = values.array < 0
    codes, features = np.unique(values.array[negative]), values.features[negative.any(axis=1)]
    if codes.size <= _FEW and (codes % 1 == 0).all():
        flags = " ".join(f"--missing {code:g}" for code in codes)
        other = f"the negative values are codes for no value, give {flags}"
    elif features.size <= _FEW:
        other = f"only {listing(features)} can be negative because it is no feature, delete it"
    else:
        return f"unlogged, background-subtracted intensities; {remedy}"
    subtracted = f"If they are background-subtracted, {remedy}"
    return f"unlogged intensities. If {other}, and use {_LOG2}. {subtracted}"


def _doubt(values: Values) -> str:
    mean, spread = values.moments
    either = f"convert those to M-values (docs/recipes.md), or take logs of amounts with {_LOG2}"
    if values.largest <= 1:
        return f"all values lie between 0 and 1, as proportions do; {either}"
    is_near_one = mean.size and np.median(np.abs(mean - 1)) < 1.5 * np.median(spread)
    if is_near_one and 0.6 < values.median < 1.6:
        return f"the values are all positive and centre on 1, as ratios do; take logs with {_LOG2}"
    if values.largest > _USUAL_LOG:
        return f"the values reach {values.largest:g}, as percentages do; {either}"
    if values.spread_grows_with_mean:
        return f"the spread grows in step with the mean, as unlogged values do; use {_LOG2}"
    return ""


def _about_zeros(values: Values) -> None:
    """Logs of small counts reach down to 0. A wide gap around 0 shows that it marks no value."""
    if values.smallest > 0 or values.largest < 0:
        return
    others = values.rows[np.abs(values.rows) > 0]
    if not others.size:  # The sampled rows are blank.
        others = values.array[np.abs(values.array) > 0]
    sizes = np.abs(others)
    if not sizes.size or sizes.min() < 2 or np.quantile(sizes, 0.01) < 3:
        return
    zero = (values.array == 0) & (np.abs(values.array) > 0).any(axis=1, keepdims=True)
    if not zero.any():
        return
    nearest = others[sizes.argmin()]
    text = (
        f"{zero.sum():,} values are exactly 0, such as {values.first(zero)}, while the others "
        f"start near {nearest:.3g}. Such zeros stand for missing values, and give huge false "
        "changes. Treat them as missing with --missing 0 (Python: matrix.mask(matrix == 0)). "
        f"{_AS_IT_IS}"
    )
    if values.smallest == 0 and nearest > 8:
        raise InputError(text)
    caution(f"{text}.")


def take_log2(values: Values) -> Floats:
    """log2 of the values, with zeros as missing."""
    if values.smallest < 0:
        seen = f"cannot take log2 of {values.first(values.array < 0)}"
        kind = _needs_floor(values) if values.largest > _LARGEST_LOG else "values already logged"
        raise InputError(f"{seen}. These look like {kind}")
    if values.largest <= _USUAL_LOG and values.median > 2 and not values.spread_grows_with_mean:
        span = f"from {values.smallest:.3g} to {values.largest:.3g}"
        caution(f"The values run only {span}, so they look already logged. If so, drop --log2.")
    elif values.per_million and values.smallest == 0:
        caution(f"The values look like TPM or CPM. To test genes that have zeros, {_PLUS_ONE}.")
    elif values.like_counts and values.median < 20_000 and values.shows_depth:
        either = f"If they are, use {_COUNTS} instead; for intensities, --log2 is right"
        caution(f"The values look like read counts. {either}.")
    zero = values.array == 0
    if zero.any():
        caution(f"{int(zero.sum()):,} zeros of {zero.size:,} values became missing under log2.")
    logs = np.where(zero, np.nan, values.array)
    return np.log2(logs, out=logs)


def require_counts(values: Values) -> None:
    """Stop on values that are plainly not counts. Estimated counts need not be whole."""
    if values.smallest < 0:
        seen = f"the matrix has {values.first(values.array < 0)}"
        raise InputError(f"counts cannot be negative, but {seen}; for logs, drop --counts")
    if np.isnan(totals := values.array.sum(axis=0)).any():
        seen = f"the matrix has {values.first(np.isnan(values.array))}"
        raise InputError(f"counts cannot be missing, but {seen}; write 0 where there were no reads")
    whole = whole_share(values.positive)
    not_counts = f"the values are not counts (the largest is {values.largest:g}), but"
    if whole < MOSTLY_WHOLE and 0 < values.largest <= _USUAL_LOG:
        raise InputError(f"{not_counts} logarithms or proportions; drop --counts")
    if whole < MOSTLY_WHOLE and values.per_million:
        raise InputError(f"{not_counts} CPM or TPM. Give the raw counts; without them, {_PLUS_ONE}")
    if values.median >= LARGEST_MEDIAN_COUNT:
        raise InputError(f"{not_counts} intensities; use {_LOG2} in place of --counts")
    if whole < SOME_WHOLE and np.median(totals) < 2e6:
        seen = "Hardly any value is a whole number, and the samples' totals are small"
        caution(f"{seen}. If these are FPKM, TPM or CPM, give the raw counts instead.")
