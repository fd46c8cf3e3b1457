"""Adjusted p-values for false discovery rate control."""

import numpy as np
from numpy.typing import ArrayLike

from epb._support import checks
from epb._support.arrays import Floats, Indices
from epb.errors import InputError

STOREY_LAMBDA = 0.5
STOREY_CAUTION = (
    "Storey's procedure can exceed the target false discovery rate when non-null units have "
    "smaller variances than null ones; Benjamini-Hochberg stays valid there "
    "(Ignatiadis & Sen, Sections 4.3 and 7)."
)


def bh(p: ArrayLike) -> Floats:
    """Benjamini-Hochberg adjusted p-values, in input order.

    With p(1) ≤ … ≤ p(n), the adjusted value of p(i) is the minimum over j ≥ i of n·p(j)/j.
    Rejecting where it is at most α keeps the false discovery rate at α·n₀/n when the null
    p-values are uniform and independent. NaN stays NaN and is not counted in n.

    >>> bh([0.01, 0.04, float("nan"), 0.03]).round(3).tolist()
    [0.03, 0.04, nan, 0.04]
    """
    values = checks.probabilities(p, "p")
    if values.ndim != 1:
        raise InputError(f"p must be one-dimensional, but has shape {values.shape}")
    missing = np.isnan(values)
    if not missing.any():
        return _step_up(values)
    adjusted = np.full(values.shape, np.nan)
    adjusted[~missing] = _step_up(values[~missing])
    return adjusted


def storey(p: ArrayLike) -> Floats:
    """Storey's q-values with λ = 0.5, in input order.

    These are `bh`'s values times the estimated share of nulls, #{p ≥ λ} / (n·(1 − λ)), capped
    at 1 and with the count at least 1. NaN stays NaN and is not counted.

    Caution: with partially Bayes p-values this can exceed the target false discovery rate when
    non-null units have smaller variances than null ones. `bh` stays valid there (Ignatiadis &
    Sen, Sections 4.3 and 7).

    >>> storey([0.01, 0.02, 0.03, 0.8]).round(3).tolist()
    [0.02, 0.02, 0.02, 0.4]
    """
    values = checks.probabilities(p, "p")
    n = max(1, int(np.count_nonzero(~np.isnan(values))))
    return bh(values) * null_share(np.count_nonzero(values >= STOREY_LAMBDA), n)


def null_share(n_large: ArrayLike, n: int) -> Floats:
    """Storey's estimate, from the number of p-values at or above λ."""
    return np.minimum(1.0, np.maximum(n_large, 1) / (n * (1 - STOREY_LAMBDA)))


def _step_up(p: Floats) -> Floats:
    order, scaled = _sort(p)
    scaled *= p.size / np.arange(1.0, p.size + 1)
    np.minimum.accumulate(scaled[::-1], out=scaled[::-1])
    adjusted = np.empty_like(scaled)
    adjusted[order] = scaled
    return adjusted


def _sort(p: Floats) -> tuple[Indices, Floats]:
    """The order and the sorted values, without the cache misses of `argsort` on long arrays.

    A non-negative float's bits sort as it does, so its position can ride in the last of them.
    That leaves only near ties out of order, which a stable sort mends in about linear time.
    """
    position_bits = (1 << p.size.bit_length()) - 1
    keys = p.view(np.int64) & ~position_bits
    keys |= np.arange(p.size)
    keys.sort()
    keys &= position_bits
    values = p[keys]
    mended = np.argsort(values, kind="stable")
    keys = keys[mended]
    return keys, values[mended]


ADJUSTMENTS = {"bh": bh, "storey": storey}
