"""Quantities from the paper's theory, by quadrature."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate, optimize, special

from epb._support import checks
from epb._support.arrays import Floats
from epb.errors import InputError
from epb.priors import DiscretePrior, Prior, ScaledInvChi2
from epb.simulate import DEFAULT_SIGNAL, GaussianSignal

__all__ = [
    "Limit",
    "compound_pvalue",
    "hellinger",
    "limiting_power",
    "rejection_probability",
    "tweedie_pvalue",
]


def tweedie_pvalue(prior: Prior, z: float, s2: float, df: float) -> float:
    """The conditional p-value from marginal densities alone, by the Eddington/Tweedie formula.

    It integrates the density of S² at df + 1 and divides by that at df, and equals `prior.pvalue`.

    >>> round(tweedie_pvalue(epb.PointMass(1.0), z=1.96, s2=0.7, df=4), 4)
    0.05
    """
    s2, df = checks.positive_number(s2, "s2"), checks.positive_number(df, "df")
    log_factor = (
        special.gammaln((df + 1) / 2)
        - special.gammaln(df / 2)
        - df / 2 * np.log1p(1 / df)
        + np.log((df + 1) / np.pi) / 2
        + (df / 2 - 1) * np.log(s2)
        - prior.log_marginal_density(s2, df)
    )
    unit = np.sqrt(s2)

    # Substituting t² = (ν·s² + u²)/(ν + 1) removes the singularity at the lower limit.
    def integrand(u: float) -> float:
        t2 = (df * s2 + (u * unit) ** 2) / (df + 1)
        log_density = prior.log_marginal_density(t2, df + 1)
        return float(np.exp(log_factor - (df - 1) / 2 * np.log(t2) + log_density))

    integral, _ = integrate.quad(integrand, abs(z) / unit, np.inf, epsabs=0, epsrel=1e-10)
    return float(2 * unit * integral / (df + 1))


def compound_pvalue(z: ArrayLike, s2: ArrayLike, df: ArrayLike, sigma2: ArrayLike) -> Floats:
    """The oracle compound p-value: the conditional one under the empirical law of `sigma2`."""
    return DiscretePrior(sigma2).pvalue(z, s2, df)


def rejection_probability(prior: Prior, level: float, df: float, sigma2: float) -> float:
    """P(p ≤ level) for a null unit whose variance is fixed at `sigma2`, tested under `prior`.

    >>> round(rejection_probability(epb.PointMass(2.0), 0.01, df=3, sigma2=2.0), 6)
    0.01
    """
    variance = np.array([checks.positive_number(sigma2, "sigma2")])
    return _rejection_rate(prior, level, df, variance, np.ones(1), 0.0, variance)


def hellinger(first: Prior, second: Prior, df: float) -> float:
    """The Hellinger distance, in [0, 1], between the densities of S² that two priors imply."""
    variances = np.concatenate([_quadrature(first)[0], _quadrature(second)[0]])
    factors, _ = _chi2_quadrature(checks.positive_number(df, "df"))
    low, high = np.log(variances.min() * factors[0]), np.log(variances.max() * factors[-1])
    logs = np.arange(low, high, 0.05 * min(1, np.sqrt(2 / df)))
    s2 = np.exp(logs)
    gap = np.sqrt(first.marginal_density(s2, df)) - np.sqrt(second.marginal_density(s2, df))
    return float(np.sqrt(np.trapezoid(gap**2 * s2, logs) / 2))


class Limit(NamedTuple):
    """Where BH with oracle or NPMLE p-values settles as n grows."""

    threshold: float
    power: float
    fndr: float


def limiting_power(
    prior: Prior,
    df: float,
    *,
    signal: GaussianSignal = DEFAULT_SIGNAL,
    null_share: float = 0.9,
    alpha: float = 0.05,
) -> Limit:
    """The limits of Section 3.3.1, for signals placed at random.

    The p-value threshold t is the largest solution of t = α·H(t), where H is the distribution of
    the oracle p-values. Without a solution above 1e-14, the threshold and the power are 0.
    """
    null_share, alpha = checks.fraction(null_share, "null_share"), checks.fraction(alpha, "alpha")
    sigma2, mass = _quadrature(prior)
    variance = signal.variance + (1 + signal.relative_variance) * sigma2

    def excess(log_t: float) -> float:
        t = np.exp(log_t)
        power = _rejection_rate(prior, t, df, sigma2, mass, signal.mean, variance)
        return alpha * (null_share + (1 - null_share) * power / t) - 1

    t = 0.0
    for log_t in np.arange(np.log(alpha) - 1, np.log(1e-14), -1):
        if excess(log_t) > 0:
            t = float(np.exp(optimize.brentq(excess, log_t, log_t + 1, xtol=1e-10)))
            break
    power = t / alpha * (1 - alpha * null_share) / (1 - null_share)
    return Limit(t, power, 1 - null_share * alpha * (1 - t) / (alpha - t))


def _rejection_rate(
    prior: Prior,
    level: float,
    df: float,
    sigma2: Floats,
    mass: Floats,
    z_mean: float,
    z_variance: Floats,
) -> float:
    """P(p ≤ level) when σ² takes each value with its mass and Z is normal given σ²."""
    factors, weights = _chi2_quadrature(checks.positive_number(df, "df"))
    critical = prior.critical_z(level, np.outer(sigma2, factors), df)
    spread = np.sqrt(z_variance)[:, None]
    beyond = special.ndtr((z_mean - critical) / spread) + special.ndtr(
        (-z_mean - critical) / spread
    )
    return float(mass @ beyond @ weights)


def _chi2_quadrature(df: float, points: int = 401) -> tuple[Floats, Floats]:
    """Increasing nodes and their weights for χ²/df: the trapezoid rule in normal scores."""
    scores = np.linspace(-7.5, 7.5, points)
    tail = special.ndtr(-np.abs(scores))
    halves = np.where(
        scores < 0, special.gammaincinv(df / 2, tail), special.gammainccinv(df / 2, tail)
    )
    weights = np.exp(-(scores**2) / 2)
    return 2 * halves / df, weights / weights.sum()


def _quadrature(prior: Prior) -> tuple[Floats, Floats]:
    """Variances and weights that integrate over the prior."""
    if isinstance(prior, DiscretePrior):
        return prior.support, prior.weights
    if not isinstance(prior, ScaledInvChi2):
        raise InputError(f"expected a discrete or scaled inverse χ² prior, not {prior!r}")
    if np.isinf(prior.df):
        return np.array([prior.s2]), np.ones(1)
    factors, weights = _chi2_quadrature(prior.df, 101)
    return prior.s2 / factors, weights
