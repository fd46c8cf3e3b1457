"""The numbers behind the plots, apart from their drawing."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from scipy import stats

from epb._support import checks, units
from epb._support.arrays import Floats, Mask
from epb.errors import InputError
from epb.priors import DiscretePrior, Prior, ScaledInvChi2
from epb.result import Result, view

Results = Result | Sequence[Result]
Curve = tuple[Floats, Floats]

STRATA = ("All units", "Lowest 10% of $S^2$", "Highest 10% of $S^2$")
UNADJUSTED_LEVEL = 0.05


def as_list(results: Results) -> list[Result]:
    if isinstance(results, Mapping) or not isinstance(results, Iterable):
        return [one(results)]
    found = list(map(one, results))
    if not found or len({result.pvalue.size for result in found}) > 1:
        raise InputError("a plot needs one or more results of the same data")
    return found


def one(result: object) -> Result:
    if isinstance(result, Result):
        return result
    advice = ""
    if isinstance(result, Prior):
        advice = "; to show a prior, pass it to analyze as the method and plot that result"
    elif isinstance(result, Mapping):
        advice = f"; pass one of its entries, {checks.listing(result)}, or a list of them"
    kind = type(result).__name__
    raise InputError(f"a plot needs a result of analyze or compare, not a {kind}{advice}")


def single_contrast(result: object) -> Result:
    found = one(result)
    if view(found).units.coefficients > 1:
        raise InputError("this plot shows estimates, and a test of several coefficients has none")
    return found


def with_variance(result: Result) -> Mask:
    usable = units.informative(view(result).units.s2, view(result).units.df)
    if not usable.any():
        raise InputError("no unit has a positive variance to plot")
    return usable


def variance_label(result: Result) -> str:
    data = view(result).units
    if data.trend is not None:
        return "Residual variance ÷ trend"
    return "Sample variance $S^2$" if data.covariate is None else "Residual variance"


def typical_df(result: Result) -> float:
    return float(np.quantile(result.df[with_variance(result)], 0.5, method="lower"))


def variance_density(result: Result, top: float | None = None) -> Curve:
    """Bin edges up to `top` or the 98% quantile of S², and each bin's density among all units."""
    s2 = view(result).units.s2[with_variance(result)]
    top = top or float(np.quantile(s2, 0.98))
    edges = np.linspace(0, top, int(np.clip(np.sqrt(s2.size), 8, 80)) + 1)
    return edges, np.histogram(s2, edges)[0] / (s2.size * edges[1])


def marginal(result: Result, prior: Prior, top: float) -> Curve:
    """The density of S² that the prior implies, averaged over the units' degrees of freedom."""
    s2 = np.linspace(0, top, 401)[1:]
    shares = (np.arange(40) + 0.5) / 40
    spread = np.quantile(result.df[with_variance(result)], shares, method="nearest")
    df, counts = np.unique(spread, return_counts=True)
    return s2, prior.marginal_density(s2[:, None], df) @ counts / counts.sum()


def prior_shape(prior: Prior, low: float, high: float) -> tuple[Curve, bool]:
    """Atoms and their masses (True), or variances and the density of their log10 (False).

    Atoms too close to be told apart between `low` and `high` are shown as one.
    """
    if isinstance(prior, DiscretePrior):
        logs, starts = np.log(prior.support), [0]
        for atom in range(1, logs.size):
            if logs[atom] - logs[starts[-1]] > np.log(high / low) / 80:
                starts.append(atom)
        mass = np.add.reduceat(prior.weights, starts)
        return (np.exp(np.add.reduceat(prior.weights * logs, starts) / mass), mass), True
    if not isinstance(prior, ScaledInvChi2):
        raise InputError(f"cannot draw the prior {prior!r}")
    if np.isinf(prior.df):
        return (np.array([prior.s2]), np.ones(1)), True
    sigma2 = np.geomspace(low, high, 400)
    density = stats.invgamma.pdf(sigma2, prior.df / 2, scale=prior.df * prior.s2 / 2)
    return (sigma2, density * sigma2 * np.log(10)), False


def discovery_threshold(result: Result) -> float:
    """The largest rejected p-value, as in the paper; without discoveries, what one would need."""
    if result.n_rejected:
        return max(float(result.pvalue[result.rejected].max()), 1e-300)
    return result.alpha / max(result.n_tested, 1)


def boundary(result: Result, level: float, low: float, high: float) -> Curve:
    """The |Z| at which the p-value equals `level`, against S²."""
    s2 = np.geomspace(low, high, 200)
    return s2, view(result).widening * view(result).test.critical_z(level, s2, typical_df(result))


def joint_counts(result: Result) -> tuple[Floats, Floats, Floats]:
    """Edges in S² and Z, and the number of units in each bin."""
    data = view(result).units
    shown = with_variance(result) & np.isfinite(data.z)
    s2, z = data.s2[with_variance(result)], data.z[shown]
    s2_edges = np.geomspace(s2.min() / 1.05, s2.max() * 1.05, 71)
    reach = 1.05 * max(np.abs(z).max(initial=0), np.sqrt(np.median(s2)))
    z_edges = np.linspace(-reach, reach, 72)
    return s2_edges, z_edges, np.histogram2d(data.s2[shown], z, [s2_edges, z_edges])[0]


def stratum_densities(result: Result) -> tuple[Floats, list[Floats]]:
    """Bin edges, and the density of the p-values in each of `STRATA`."""
    edges = np.linspace(0, 1, 21)
    s2, usable = view(result).units.s2, with_variance(result)
    low, high = np.quantile(s2[usable], [0.1, 0.9])
    tested = ~np.isnan(result.pvalue)
    densities = []
    for stratum in (tested, tested & usable & (s2 <= low), tested & usable & (s2 >= high)):
        counts = np.histogram(result.pvalue[stratum], edges)[0]
        densities.append(counts / (max(counts.sum(), 1) * edges[1]))
    return edges, densities


def prior_range(results: list[Result]) -> tuple[float, float]:
    """The variances over which to show priors: nearly all of the data, and every atom."""
    s2 = view(results[0]).units.s2[with_variance(results[0])]
    atoms = [r.prior.support for r in results if isinstance(r.prior, DiscretePrior)]
    span = np.concatenate([np.quantile(s2, [0.005, 0.995]), *atoms])
    return span.min() / 1.3, span.max() * 1.3
