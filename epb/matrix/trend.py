"""A smooth trend of log variance in a covariate."""

import numpy as np

from epb import limma
from epb._support import units
from epb._support.arrays import Floats, Mask, take
from epb.design.splines import natural_basis
from epb.errors import InputError
from epb.priors import ScaledInvChi2


def npmle_trend(s2: Floats, df: Floats, covariate: Floats) -> Floats:
    """Each unit's variance level, from the units whose variance is not zero."""
    used = units.informative(s2, df)
    units.require_two(int(used.sum()))
    log_level, _ = _fit_spline(limma.unbiased_log(s2[used], take(df, used)), used, covariate)
    return np.exp(log_level)


def limma_trend(s2: Floats, df: Floats, covariate: Floats) -> tuple[Floats, ScaledInvChi2]:
    """Each unit's variance level, and limma's prior for variances divided by it."""
    units.require_two(int(units.informative(s2, df).sum()))
    used = units.has_variance(s2, df)
    df = take(df, used)
    logs = limma.unbiased_log(limma.floored(s2[used]), df)
    log_level, rank = _fit_spline(logs, used, covariate, keep_ties=True)
    spread = float(np.sum((logs - log_level[used]) ** 2)) / (logs.size - rank)
    return np.exp(log_level), limma.match_moments(0.0, spread, df, logs.size, s2_if_constant=1.0)


def _fit_spline(
    logs: Floats, used: Mask, covariate: Floats, *, keep_ties: bool = False
) -> tuple[Floats, int]:
    """Least squares of the used units' `logs` on a natural cubic spline, predicted for all.

    As in limma, the spline has four degrees of freedom with the intercept, and fewer under 30
    units. Units without the covariate get the mean level. Also returns the fit's rank.
    Knots that tie are merged, unless kept as limma keeps them.
    """
    known = ~np.isnan(covariate)
    x, y = covariate[used & known], logs[known[used]]
    if x.size < 2:
        raise InputError(f"a trend needs its covariate in at least 2 units, but has it in {x.size}")
    size = 1 + (x.size >= 3) + (x.size >= 6) + (x.size >= 30)
    size = min(size, np.unique(x).size) if keep_ties else size
    knots = np.quantile(x, np.linspace(0, 1, size))
    knots = knots if keep_ties else np.unique(knots)
    level = np.full(covariate.size, y.mean())
    if knots[0] == knots[-1]:
        return level, 1
    basis = natural_basis(covariate[known], knots)
    coefficients, _, rank, _ = np.linalg.lstsq(basis[used[known]], y, rcond=1e-10)
    level[known] = basis @ coefficients
    return level, int(rank)
