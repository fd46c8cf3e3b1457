"""Tails of the t, F and χ² distributions, accurate however far out."""

from functools import lru_cache

import numpy as np
from scipy import special

from epb._support.arrays import Floats, take
from epb._support.interpolation import Interpolant

FAR_TAIL = 1e-30
_WORTH_A_TABLE = 100


def two_sided_t(t: Floats, df: Floats) -> Floats:
    """P(|T| ≥ t) for t ≥ 0."""
    p = 2 * special.stdtr(df, -t)
    # stdtr squares t, and returns 0 on overflow even where the tail is heavy enough to matter.
    overflowed = (t > 1e150) & np.isfinite(t)
    if overflowed.any():
        p[overflowed] = np.exp(log_far_tail(np.log(t[overflowed]), take(df, overflowed)))
    return p


def quick_two_sided_t(t: Floats, df: Floats) -> Floats:
    """`two_sided_t` to 1e-12, and several times faster where many units share their df."""
    squeezed, p = 1 - 1 / (1 + t), np.full(t.size, np.nan)
    values, counts = np.unique(df, return_counts=True)
    for value in values[(values > 0) & (counts * t.size >= _WORTH_A_TABLE * df.size)]:
        rows = df == value if df.ndim else slice(None)
        p[rows] = _t_table(float(value))(squeezed[rows])
    rest = np.flatnonzero(np.isnan(p))
    p[rest] = two_sided_t(t[rest], take(df, rest))
    return p


@lru_cache(maxsize=128)
def _t_table(df: float) -> Interpolant:
    return Interpolant(lambda u: 2 * special.stdtr(df, -u / (1 - u)), 0, 0.9, 700)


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
