"""Tails of the t, F and χ² distributions, accurate however far out."""

import numpy as np
from scipy import special

from epb._support.arrays import Floats, take

FAR_TAIL = 1e-30
_LONGEST_SERIES = 100


def two_sided_t(t: Floats, df: Floats) -> Floats:
    """P(|T| ≥ t) for t ≥ 0."""
    p = 2 * special.stdtr(df, -t)
    # stdtr squares t, and returns 0 on overflow even where the tail is heavy enough to matter.
    overflowed = (t > 1e150) & np.isfinite(t)
    if overflowed.any():
        p[overflowed] = np.exp(log_far_tail(np.log(t[overflowed]), take(df, overflowed)))
    return p


def quick_two_sided_t(t: Floats, df: Floats) -> Floats:
    """`two_sided_t` to 1e-12, several times faster for whole degrees of freedom.

    P(|T| < t) is then a finite series in x = df/(df + t²) (Abramowitz & Stegun 26.7.3 and 26.7.4).
    """
    if df.ndim:
        p = np.full(t.size, np.nan)
        for value in np.unique(df[(df % 1 == 0) & (df <= _LONGEST_SERIES)]):
            p[df == value] = _t_series(t[df == value], int(value))
    else:
        is_short = df % 1 == 0 and df <= _LONGEST_SERIES
        p = _t_series(t, int(df)) if is_short else np.full(t.size, np.nan)
    rest = np.flatnonzero(~(p > 1e-3))  # One minus the series loses digits in the tail.
    p[rest] = two_sided_t(t[rest], take(df, rest))
    return p


def _t_series(t: Floats, df: int) -> Floats:
    t, odd = np.minimum(t, 1e100), df % 2
    x = df / (df + t * t)
    total = np.full(t.size, float(df > 1))
    for term in range(df // 2 - 1, 0, -1):
        total *= x
        total *= (2 * term - 1 + odd) / (2 * term + odd)
        total += 1
    tangent = t / np.sqrt(df or np.nan)
    if odd:
        return 1 - 2 / np.pi * (np.arctan(tangent) + tangent * x * total)
    return 1 - tangent * np.sqrt(x) * total


def critical_t(level: Floats, df: Floats) -> Floats:
    t = np.where(level < 1, np.abs(special.stdtrit(df, level / 2)), 0.0)
    # stdtrit loses all accuracy far out, so solve there by Newton's method in log t.
    far = (level < FAR_TAIL) & np.isfinite(df)
    if far.any():
        log_level, df = (np.broadcast_to(x, t.shape)[far] for x in (np.log(level), df))
        half, log_beta = df / 2, special.betaln(df / 2, 0.5)
        minus_log_x = -(log_level + np.log(half) + log_beta) / half
        log_t = (np.log(df) + minus_log_x + np.log(-np.expm1(-minus_log_x))) / 2
        for _ in range(8):
            log_p = log_far_tail(log_t, df)
            log_kernel = -(half + 0.5) * np.logaddexp(0, 2 * log_t - np.log(df))
            slope = 2 * np.exp(log_t + log_kernel - log_beta - log_p) / np.sqrt(df)
            log_t += (log_p - log_level) / slope
        t[far] = np.exp(log_t)
    return t


def log_far_tail(log_t: Floats, df: Floats, k: int = 1) -> Floats:
    """log P(k·F ≥ t²) for F on k and df degrees of freedom, where that probability is tiny.

    With a = df/2, b = k/2 and x = df/(df + t²), the probability is xᵃ / (a·B(a, b)) times the
    integral of e⁻ᵛ·(1 − x·e^(−v/a))^(b − 1) over v > 0. Far out the second factor varies slowly,
    so a short Gauss-Laguerre rule is exact to rounding.
    """
    normal = np.isinf(df)
    half = np.where(normal, 1.0, df / 2)
    minus_log_x = np.logaddexp(0, 2 * log_t - np.log(2 * half))
    nodes, weights = special.roots_laguerre(8 if k == 1 else 24)
    integral = weights @ (-np.expm1(-minus_log_x - nodes[:, None] / half)) ** (k / 2 - 1)
    student = np.log(integral / half) - half * minus_log_x - special.betaln(half, k / 2)
    if not normal.any():
        return student
    t = np.exp(log_t)
    limit = np.log(2) + special.log_ndtr(-t) if k == 1 else log_chi2_tail(k, t**2)
    return np.where(normal, limit, student)


def log_chi2_tail(k: int, q: Floats) -> Floats:
    """log P(χ²_k > q), by Gauss-Laguerre where the probability underflows."""
    p = special.chdtrc(k, q)
    log_p, far = np.log(np.maximum(p, 1e-300)), p < 1e-300
    x, power = q[far] / 2, k / 2 - 1
    nodes, weights = special.roots_laguerre(24)
    integral = weights @ (1 + nodes[:, None] / x) ** power
    log_p[far] = power * np.log(x) - x + np.log(integral) - special.gammaln(k / 2)
    return log_p
