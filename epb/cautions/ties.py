"""Blocks of units with one and the same summary, such as genes without reads.

Noise spreads S² and Z, so the model bounds how many units can agree closely in both. A block
beyond that bound holds no noise, and a fitted prior takes its variance at face value.
"""

import numpy as np

from epb._support.arrays import Indices, Mask, take, thinned
from epb._support.units import NO_VARIANCE
from epb.errors import InputError, caution
from epb.inference import Summaries

# In log S², and in asinh(Z/S): exact ties, and ties that rounding or jitter has blurred.
_WIDTHS = (1e-3, 0.1)
_SAMPLED = 4000
_FEWEST = 10
_LEAST_SHARE = 0.01
_REMEDY = (
    "Such rows are usually features that were never detected, or were imputed with one value. "
    "Filter them out first, or give RNA-seq counts as they are to epb compare --counts "
    "(Python: counts=True)"
)
_REMEDY_IF_FILTERED = "If they are copies of one feature, keep only one of them"
_ALIKE = "have all but identical estimates and variances"


def about_ties(
    data: Summaries, tested: Mask, rejected: Mask, may_stop: bool, is_filtered: bool
) -> None:
    """Stop if a block would decide the result, and otherwise caution."""
    remedy = _REMEDY_IF_FILTERED if is_filtered else _REMEDY
    # A constant feature is harmless: it stays out of the NPMLE, and its p-value is 1.
    varied = tested & (data.notes & NO_VARIANCE == 0)
    everyone, found = np.flatnonzero(varied), np.flatnonzero(tested & rejected)
    fewest = max(_FEWEST, _LEAST_SHARE * everyone.size)
    block = _largest_block(data, found)
    if block.size >= max(_FEWEST, found.size / 20):
        share = f"{block.size / found.size:.0%}"
        tiny = _variance(data, block[:1])[0] < np.quantile(_variance(data, tested), 0.75)
        large = max(fewest, 2 * _FEWEST) <= block.size < np.count_nonzero(tested)
        if may_stop and not is_filtered and large and (tiny or block.size >= everyone.size / 10):
            raise InputError(
                f"{_describe(data, block)} {_ALIKE}, and would make up {share} of the "
                f"{found.size:,} discoveries. {remedy}. If they are sound, give --keep-ties "
                "(Python: keep_ties=True)"
            )
        seen = f"{_describe(data, block)} {_ALIKE}, and make up {share} of the discoveries"
        caution(f"{seen}. {remedy}.")
        return
    block = _largest_block(data, everyone)
    # Rounding leaves many blocks of about one size, and they are harmless.
    if block.size >= max(fewest, 2 * _runner_up(data, everyone, block)):
        caution(f"{_describe(data, block)} {_ALIKE}, which distorts a fitted prior. {remedy}.")


def _runner_up(data: Summaries, rows: Indices, block: Indices) -> int:
    return _largest_block(data, np.setdiff1d(rows, block)).size if block.size else 0


def _describe(data: Summaries, block: Indices) -> str:
    example = block[0] if data.index is None else data.index[block[0]]
    return f"{block.size:,} of {data.notes.size:,} rows, such as {str(example)!r},"


def _variance(data: Summaries, rows: Indices | Mask) -> np.ndarray:
    return data.s2[rows] * take(data.scale, rows)


def _coordinates(data: Summaries, rows: Indices) -> np.ndarray:
    variance = np.maximum(_variance(data, rows), 1e-300)
    return np.array([np.log(variance), np.arcsinh(data.estimate[rows] / np.sqrt(variance))])


def _largest_block(data: Summaries, rows: Indices) -> Indices:
    """The most of these units that agree more closely than noise allows; often none."""
    block, sampled = rows[:0], thinned(rows, _SAMPLED)
    if sampled.size < _FEWEST:
        return block
    points = _coordinates(data, sampled)
    points = points[:, np.argsort(points[0])]
    # No density of log S² is higher than the one for a single σ².
    peak = np.sqrt(max(float(take(data.df, sampled).max()), 2) / (4 * np.pi))
    for width in _WIDTHS:
        crowd = points[:, _densest(points[0], width)]
        allowed = sampled.size * width * peak
        if crowd.shape[1] < allowed + 4 * np.sqrt(allowed):
            continue
        crowd = crowd[:, np.argsort(crowd[1])]
        crowd = crowd[:, _densest(crowd[1], width)]
        centre = crowd[:, [crowd.shape[1] // 2]]
        allowed *= min(1, 0.4 * width * np.cosh(centre[1, 0]))
        if crowd.shape[1] >= max(_FEWEST, 3 * allowed + 5 * np.sqrt(allowed)):
            members = rows[(np.abs(_coordinates(data, rows) - centre) <= width).all(axis=0)]
            # The wider window also takes in ordinary neighbours, so it must find far more.
            block = members if members.size > 1.5 * block.size else block
    return block


def _densest(ascending: np.ndarray, width: float) -> slice:
    ends = ascending.searchsorted(ascending + width, side="right")
    start = int(np.argmax(ends - np.arange(ascending.size)))
    return slice(start, ends[start])
