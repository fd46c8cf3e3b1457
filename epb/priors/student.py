"""Tests with a t distribution: limma's scaled inverse χ² prior, and the ordinary t-test."""

from abc import abstractmethod
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from epb._support import checks
from epb._support.arrays import Floats, collapse, take
from epb.priors.base import ConditionalTest, Prior
from epb.priors.discrete import log_chi2_factor
from epb.priors.tails import FAR_TAIL, critical_t, log_far_tail, two_sided_t


class StudentTest(ConditionalTest):
    """A test that refers z/√variance to a t distribution."""

    @abstractmethod
    def _reference(self, s2: Floats, df: Floats) -> tuple[Floats, Floats]:
        """The variance that studentises z, and the t distribution's degrees of freedom."""

    def _f_reference(self, s2: Floats, df: Floats) -> tuple[Floats, Floats]:
        return self._reference(s2, df)

    def _pvalue(self, z: Floats, s2: Floats, df: Floats) -> Floats:
        variance, total_df = self._reference(s2, df)
        return two_sided_t(z / np.sqrt(variance), total_df)

    def _log_pvalue(self, z: Floats, s2: Floats, df: Floats) -> Floats:
        variance, total_df = self._reference(s2, df)
        t = z / np.sqrt(variance)
        return _logarithm(two_sided_t(t, total_df), t, total_df, 1)

    def _chi2_pvalue(self, k: int, q: Floats, s2: Floats, df: Floats) -> Floats:
        variance, total_df = self._f_reference(s2, df)
        p = special.fdtrc(k, np.where(np.isinf(total_df), 1, total_df), q / (k * variance))
        return np.where(np.isinf(total_df), special.chdtrc(k, q / variance), p)

    def _log_chi2_pvalue(self, k: int, q: Floats, s2: Floats, df: Floats) -> Floats:
        variance, total_df = self._f_reference(s2, df)
        return _logarithm(self._chi2_pvalue(k, q, s2, df), np.sqrt(q / variance), total_df, k)

    def _critical_z(self, level: Floats, s2: Floats, df: Floats) -> Floats:
        variance, total_df = self._reference(s2, df)
        return critical_t(collapse(level), total_df) * np.sqrt(variance)


@dataclass(frozen=True)
class TTest(StudentTest):
    """The ordinary t-test, which borrows nothing from other units."""

    def _reference(self, s2: Floats, df: Floats) -> tuple[Floats, Floats]:
        return np.where(s2 > 0, s2, np.nan), df


@dataclass(frozen=True)
class ScaledInvChi2(StudentTest, Prior):
    """limma's prior, 1/σ² ~ χ²_df / (df·s2). With df = inf every variance equals `s2`.

    The conditional test is the moderated t-test on df + ν degrees of freedom. `max_total_df`
    caps that sum, as limma does for a fitted prior; it affects only the t-test, and not the F-test.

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

    def _f_reference(self, s2: Floats, df: Floats) -> tuple[Floats, Floats]:
        return self._moderated(s2, df), self.df + df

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


def _logarithm(p: Floats, t: Floats, df: Floats, k: int) -> Floats:
    log_p, far = np.log(np.maximum(p, FAR_TAIL)), p < FAR_TAIL
    if far.any():
        log_p[far] = log_far_tail(np.log(t[far]), take(df, far), k)
    return log_p
