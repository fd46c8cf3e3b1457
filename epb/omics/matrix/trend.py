"""A smooth trend of log variance in a covariate."""

import numpy as np
from scipy import special

from epb import limma
from epb._support import units
from epb._support.arrays import Floats, Mask, take
from epb.errors import InputError
from epb.inference import Method
from epb.multitest import bh
from epb.omics.design.splines import natural_basis
from epb.priors import Hypothesis, ScaledInvChi2


def fit_trend(
    covariate: Floats, s2: Floats, df: Floats, method: Method
) -> tuple[Floats, ScaledInvChi2 | None]:
    """Each unit's variance level; and for limma, its prior for the variances divided by that."""
    used = units.informative(s2, df)
    units.require_two(int(used.sum()))
    if method != "limma":
        logs = limma.unbiased_log(s2[used], take(df, used))
        return np.exp(_Spline(covariate, used).fit(logs)), None
    used = units.has_variance(s2, df)
    return _as_limma(_Spline(covariate, used, keep_ties=True), s2[used], take(df, used))


class Moderator:
    """limma's prior with a trend, fitted anew to any complete variances of the same units."""

    def __init__(self, covariate: Floats, df: float) -> None:
        self._spline = _Spline(covariate, np.ones(covariate.size, bool), keep_ties=True)
        self._df = np.array(df)

    def __call__(self, s2: Floats) -> Floats:
        level, prior = _as_limma(self._spline, s2, self._df)
        return level * prior._moderated(s2 / level, self._df)

    def discoveries(self, explained: Floats, k: int, s2: Floats, alpha: float) -> int:
        """Their number by BH, from the sums of squares that k coefficients explain."""
        level, prior = _as_limma(self._spline, s2, self._df)
        ratios = explained / (level * prior._moderated(s2 / level, self._df))
        # A known variance would give smaller p-values, so only these can be discoveries.
        pvalue, rows = np.ones(s2.size), ratios > special.chdtri(k, alpha)
        z, s2 = np.sqrt(explained / level)[rows], (s2 / level)[rows]
        pvalue[rows] = Hypothesis(coefficients=k).pvalue(prior, z, s2, self._df)
        return int(np.count_nonzero(bh(pvalue) <= alpha))


class _Spline:
    """Least squares of the `used` units on a natural cubic spline, predicted for all.

    As in limma, the spline has four degrees of freedom with the intercept, and fewer under 30
    units. Units without the covariate get the mean level. Knots that tie are merged, unless kept
    as limma keeps them.
    """

    def __init__(self, covariate: Floats, used: Mask, *, keep_ties: bool = False) -> None:
        self.used, self._known = used, ~np.isnan(covariate)
        x = covariate[used & self._known]
        if x.size < 2:
            raise InputError(f"a trend needs its covariate in at least 2 units, not in {x.size}")
        size = 1 + (x.size >= 3) + (x.size >= 6) + (x.size >= 30)
        size = min(size, np.unique(x).size) if keep_ties else size
        knots = np.quantile(x, np.linspace(0, 1, size))
        knots = knots if keep_ties else np.unique(knots)
        basis = np.ones((np.count_nonzero(self._known), 1))
        if knots[0] < knots[-1]:
            basis = natural_basis(covariate[self._known], knots)
        triangle = np.linalg.qr(basis[used[self._known]], mode="r")
        _, singular, directions = np.linalg.svd(triangle, full_matrices=False)
        self.rank = int((singular > 1e-10 * singular[0]).sum())
        # Its rows of the used units are orthonormal.
        self._basis = (directions[: self.rank] / singular[: self.rank, None]) @ basis.T

    def fit(self, logs: Floats) -> Floats:
        if logs.size == self._basis.shape[1] == self.used.size:
            return self._basis @ logs @ self._basis
        y = logs[self._known[self.used]]
        level = np.full(self.used.size, y.mean())
        level[self._known] = self._basis[:, self.used[self._known]] @ y @ self._basis
        return level


def _as_limma(spline: _Spline, s2: Floats, df: Floats) -> tuple[Floats, ScaledInvChi2]:
    logs = limma.unbiased_log(limma.floored(s2), df)
    log_level = spline.fit(logs)
    spread = float(np.sum((logs - log_level[spline.used]) ** 2)) / (logs.size - spline.rank)
    return np.exp(log_level), limma.match_moments(0.0, spread, df, logs.size, s2_if_constant=1.0)
