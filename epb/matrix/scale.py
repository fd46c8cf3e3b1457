"""Make sure that a matrix is on a log scale, where a normal linear model is plausible."""

import numpy as np
import pandas as pd

from epb._support.arrays import Floats
from epb.errors import InputError

# log2 of the brightest signal that instruments report is about 40.
_LARGEST_LOG = 100.0
# Proteomics software rounds its intensities, but they exceed any read count.
_LARGEST_COUNT = 1e8
_SAMPLED_ROWS = 5000


def refuse_unlogged(values: Floats) -> None:
    """Stop on values that look like raw counts or intensities."""
    largest = np.fmax.reduce(values, axis=None)
    sampled = values[:: max(1, len(values) // _SAMPLED_ROWS)]
    sampled = sampled[~np.isnan(sampled)]
    positive = sampled[sampled > 0]
    non_negative = positive.size > 0 and sampled.min() >= 0
    whole = non_negative and (sampled % 1 == 0).all() and largest < _LARGEST_COUNT
    if whole and (largest > 30 or sampled.min() == 0):
        kind = "raw counts"
        advice = "Convert counts to normalised log-CPM first and use the trend, or take logs"
    elif largest > _LARGEST_LOG or (non_negative and largest > 35 > 10 * np.median(positive)):
        kind, advice = "unlogged intensities", "Take logs"
    else:
        return
    raise InputError(
        f"the values look like {kind} (the largest is {largest:g}), but the model needs a log "
        f"scale. {advice} with --log2 (Python: log2=True). If the scale is right as it is, say so "
        "with --assume-log (Python: assume_log=True)"
    )


def take_log2(values: Floats, features: pd.Index, samples: pd.Index) -> tuple[Floats, list[str]]:
    """log2 of the values with zeros as missing, and a caution that counts those."""
    if (negative := values < 0).any():
        row, column = np.argwhere(negative)[0]
        raise InputError(
            f"cannot take log2 of {values[row, column]:g} in row {str(features[row])!r}, column "
            f"{str(samples[column])!r}; negative values suggest that the data are already logged"
        )
    zero = values == 0
    caution = f"{int(zero.sum()):,} zeros of {zero.size:,} values became missing under log2."
    return np.log2(np.where(zero, np.nan, values)), [caution] if zero.any() else []
