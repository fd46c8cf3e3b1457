"""Smyth's (2004) moment estimator of the scaled inverse χ² prior."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from epb._support import checks, units
from epb._support.arrays import Floats, take
from epb.errors import caution
from epb.priors import ScaledInvChi2

FLOOR_RATIO = 1e-5


def fit_limma(s2: ArrayLike, df: ArrayLike) -> ScaledInvChi2:
    """Fit limma's prior by matching the mean and variance of log S².

    This follows `fitFDist` of R's limma (`legacy=TRUE` from version 3.62). Variances are floored
    at 1e-5 of their median for the fit. If log S² spreads no more than sampling alone explains,
    the prior's `df` is infinite and its `s2` is the mean S². Units with a missing value or
    df = 0 are left out.

    >>> prior = fit_limma([0.2, 0.5, 1.0, 2.5, 12.0], df=8)
    >>> round(prior.df, 2), round(prior.s2, 2)
    (1.66, 0.7)
    """
    variance, dof = checks.variances(s2, df)
    units.require_two(int(np.count_nonzero(units.informative(variance, dof))))
    used = units.has_variance(variance, dof)
    return fit_moments(variance[used], take(dof, used))


def floored(s2: Floats) -> Floats:
    """Keep variances away from zero, where the logarithm would dominate the fit."""
    if s2.min() > FLOOR_RATIO * s2.max():
        return s2
    median = float(np.median(s2))
    if median == 0 or median < units.dust_threshold(s2):
        caution("More than half of the variances are zero: limma's prior is unreliable.")
    return np.maximum(s2, FLOOR_RATIO * (median or 1.0))


def unbiased_log(s2: Floats, df: Floats) -> Floats:
    """log S², shifted so that its expectation is log σ² at any degrees of freedom."""
    return np.log(s2) - special.digamma(df / 2) + np.log(df / 2)


def fit_moments(s2: Floats, df: Floats) -> ScaledInvChi2:
    """The fit for validated, complete input."""
    s2 = floored(s2)
    logs = unbiased_log(s2, df)
    return match_moments(logs.mean(), logs.var(ddof=1), df, s2.size, s2_if_constant=s2.mean())


def match_moments(
    mean: float, variance: float, df: Floats, n: int, *, s2_if_constant: float
) -> ScaledInvChi2:
    """The prior under which `unbiased_log` of n units has this mean and variance."""
    pooled_df = float(df.mean() * n)
    values, counts = np.unique(df, return_counts=True)
    excess = variance - _trigamma(values / 2) @ counts / counts.sum()
    if excess <= 0:
        return ScaledInvChi2(np.inf, s2_if_constant, max_total_df=pooled_df)
    half = _inverse_trigamma(excess)
    s2 = np.exp(mean + special.digamma(half) - np.log(half))
    return ScaledInvChi2(2 * half, s2, max_total_df=pooled_df)


def _trigamma(x: Floats | float) -> Floats:
    return special.zeta(2, x)


def _inverse_trigamma(target: float) -> float:
    # 1/trigamma is convex and nearly linear, so Newton's method descends on the root from above.
    x = 0.5 + 1 / target
    for _ in range(100):
        value = float(_trigamma(x))
        step = value * (value / target - 1) / (2 * special.zeta(3, x))
        x += step
        if abs(step) < 1e-10 * x:
            break
    return x
