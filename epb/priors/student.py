"""Tests with a t distribution: limma's scaled inverse χ² prior, and the ordinary t-test."""

from abc import abstractmethod
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from epb._support import checks
from epb._support.arrays import Floats, collapse, take
from epb.priors.base import ConditionalTest, Prior
from epb.priors.discrete import log_chi2_factor

_FAR_TAIL = 1e-30


class StudentTest(ConditionalTest):
    """A test that refers z/√variance to a t distribution."""

    @abstractmethod
    def _reference(self, s2: Floats, df: Floats) -> tuple[Floats, Floats]:
        """The variance that studentises z, and the t distribution's degrees of freedom."""

    def _pvalue(self, z: Floats, s2: Floats, df: Floats) -> Floats:
        variance, total_df = self._reference(s2, df)
        return two_sided_t(z / np.sqrt(variance), total_df)

    def _log_pvalue(self, z: Floats, s2: Floats, df: Floats) -> Floats:
        variance, total_df = self._reference(s2, df)
        t = z / np.sqrt(variance)
        p = two_sided_t(t, total_df)
        log_p = np.log(np.maximum(p, _FAR_TAIL))
        far = p < _FAR_TAIL
        if far.any():
            log_p[far] = _log_far_tail(np.log(t[far]), take(total_df, far))
        return log_p

    def _critical_z(self, level: Floats, s2: Floats, df: Floats) -> Floats:
        variance, total_df = self._reference(s2, df)
        return _critical_t(collapse(level), total_df) * np.sqrt(variance)


@dataclass(frozen=True)
class TTest(StudentTest):
    """The ordinary t-test, which borrows nothing from other units."""

    def _reference(self, s2: Floats, df: Floats) -> tuple[Floats, Floats]:
        return np.where(s2 > 0, s2, np.nan), df


@dataclass(frozen=True)
class ScaledInvChi2(StudentTest, Prior):
    """limma's prior, 1/σ² ~ χ²_df / (df·s2). With df = inf every variance equals `s2`.

    The conditional test is the moderated t-test on df + ν degrees of freedom. `max_total_df`
    caps that sum, as limma does for a fitted prior; it affects only p-values and critical values.

    >>> float(ScaledInvChi2(df=6, s2=1).pvalue(3.0, s2=1.0, df=4).round(4))
    0.0133
    """

    df: float
    s2: float
    max_total_df: float = field(default=np.inf, kw_only=True)

    def __post_init__(self) -> None:
        for name in ("df", "s2", "max_total_df"):
            value = checks.positive_number(getattr(self, name), name, infinite=name != "s2")
            object.__setattr__(self, name, value)

    def _moderated(self, s2: Floats, df: Floats) -> Floats:
        share = df / (self.df + df)
        return share * s2 + self.s2 / (1 + df / self.df)

    def _reference(self, s2: Floats, df: Floats) -> tuple[Floats, Floats]:
        return self._moderated(s2, df), np.minimum(self.df + df, self.max_total_df)

    def _log_marginal(self, s2: Floats, df: Floats) -> Floats:
        half, ratio = df / 2, s2 / self.s2
        if np.isinf(self.df):
            return log_chi2_factor(s2, df, self.s2) - half * ratio
        # S²/s2 follows an F distribution.
        return (
            half * np.log(df / self.df)
            + special.xlogy(half - 1, ratio)
            - (half + self.df / 2) * np.log1p(df * ratio / self.df)
            - special.betaln(half, self.df / 2)
            - np.log(self.s2)
        )

    def _posterior_moment(self, order: Floats, s2: Floats, df: Floats) -> Floats:
        if np.isinf(self.df):
            return self.s2**order
        shape = (self.df + df) / 2
        moment = (shape * self._moderated(s2, df)) ** order * special.poch(shape, -order)
        return np.where(order < shape, moment, np.inf)

    def _sample(self, n: int, rng: np.random.Generator) -> Floats:
        if np.isinf(self.df):
            return np.full(n, self.s2)
        return self.df * self.s2 / rng.chisquare(self.df, n)


def two_sided_t(t: Floats, df: Floats) -> Floats:
    """P(|T| ≥ t) for t ≥ 0."""
    p = 2 * special.stdtr(df, -t)
    # stdtr squares t, and returns 0 on overflow even where the tail is heavy enough to matter.
    overflowed = (t > 1e150) & np.isfinite(t)
    if overflowed.any():
        p[overflowed] = np.exp(_log_far_tail(np.log(t[overflowed]), take(df, overflowed)))
    return p


def _critical_t(level: Floats, df: Floats) -> Floats:
    t = np.where(level < 1, np.abs(special.stdtrit(df, level / 2)), 0.0)
    # stdtrit loses all accuracy far out, so solve there by Newton's method in log t.
    far = (level < _FAR_TAIL) & np.isfinite(df)
    if far.any():
        log_level, df = (np.broadcast_to(x, t.shape)[far] for x in (np.log(level), df))
        half, log_beta = df / 2, special.betaln(df / 2, 0.5)
        minus_log_x = -(log_level + np.log(half) + log_beta) / half
        log_t = (np.log(df) + minus_log_x + np.log(-np.expm1(-minus_log_x))) / 2
        for _ in range(8):
            log_p = _log_far_tail(log_t, df)
            log_kernel = -(half + 0.5) * np.logaddexp(0, 2 * log_t - np.log(df))
            slope = 2 * np.exp(log_t + log_kernel - log_beta - log_p) / np.sqrt(df)
            log_t += (log_p - log_level) / slope
        t[far] = np.exp(log_t)
    return t


def _log_far_tail(log_t: Floats, df: Floats) -> Floats:
    """log P(|T| ≥ t) where that probability is tiny.

    With a = df/2 and x = df/(df + t²), the probability is xᵃ / (a·B(a, ½)) times the integral of
    e⁻ᵛ·(1 − x·e^(−v/a))^(−½) over v > 0. Far out the second factor is nearly constant, so a short
    Gauss-Laguerre rule is exact to rounding.
    """
    normal = np.isinf(df)
    half = np.where(normal, 1.0, df / 2)
    minus_log_x = np.logaddexp(0, 2 * log_t - np.log(2 * half))
    nodes, weights = special.roots_laguerre(8)
    integral = weights @ (-np.expm1(-minus_log_x - nodes[:, None] / half)) ** -0.5
    student = np.log(integral / half) - half * minus_log_x - special.betaln(half, 0.5)
    return np.where(normal, np.log(2) + special.log_ndtr(-np.exp(log_t)), student)
