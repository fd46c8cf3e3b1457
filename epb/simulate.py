"""Data with a known truth, and error metrics against that truth."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from epb._support import checks
from epb._support.arrays import Floats, Indices, Mask
from epb.errors import InputError
from epb.priors.base import Prior, Seed
from epb.result import Result

__all__ = [
    "AdversarialOrdering",
    "GaussianSignal",
    "Metrics",
    "RandomOrdering",
    "Sample",
    "adversarial",
    "compound",
    "error_metrics",
    "hierarchical",
]

Signal = Callable[[Floats, np.random.Generator], Floats]
Ordering = Callable[[Floats, int, np.random.Generator], Indices]

MIN_SVAR_LEVEL = 0.2


@dataclass(frozen=True, eq=False)
class Sample:
    """Simulated summaries `z`, `s2` and `df`, and the truth behind them."""

    z: Floats
    s2: Floats
    df: float | Floats
    mu: Floats
    sigma2: Floats

    @property
    def is_null(self) -> Mask:
        return self.mu == 0


@dataclass(frozen=True, kw_only=True)
class GaussianSignal:
    """Non-null means μ ~ N(mean, variance + relative_variance·σ²).

    A signal is any callable that takes the non-null units' σ² and a generator, and returns μ.
    """

    mean: float = 0.0
    variance: float = 0.0
    relative_variance: float = 0.0

    def __post_init__(self) -> None:
        values = [
            checks.finite(self.mean, "mean"),
            checks.non_negative(self.variance, "variance"),
            checks.non_negative(self.relative_variance, "relative_variance"),
        ]
        if np.isnan(values).any() or not np.any(values):
            raise InputError("a signal needs a mean or a variance that is not zero, and no NaN")

    def __call__(self, sigma2: Floats, rng: np.random.Generator) -> Floats:
        spread = np.sqrt(self.variance + self.relative_variance * sigma2)
        return self.mean + spread * rng.standard_normal(sigma2.size)


DEFAULT_SIGNAL = GaussianSignal(relative_variance=16)


class RandomOrdering:
    """Places the signals at random.

    An ordering is any callable that takes every σ², a count and a generator, and returns the
    positions of that many non-null units.
    """

    def __call__(self, sigma2: Floats, count: int, rng: np.random.Generator) -> Indices:
        return rng.choice(sigma2.size, count, replace=False, shuffle=False)


class AdversarialOrdering:
    """Places the signals on the smallest variances, with ties broken at random."""

    def __call__(self, sigma2: Floats, count: int, rng: np.random.Generator) -> Indices:
        last = max(count - 1, 0)
        cutoff = np.partition(sigma2, last)[last]
        below, tied = np.flatnonzero(sigma2 < cutoff), np.flatnonzero(sigma2 == cutoff)
        drawn = rng.choice(tied, count - below.size, replace=False, shuffle=False)
        return np.concatenate([below, drawn])


def hierarchical(
    prior: Prior,
    n: int,
    df: float,
    *,
    signal: Signal = DEFAULT_SIGNAL,
    null_share: float = 0.9,
    rng: Seed = None,
) -> Sample:
    """Draw σ² from the prior, and give a random 1 − null_share of the units a signal.

    >>> int(hierarchical(epb.ScaledInvChi2(6, 1), n=1000, df=4, rng=0).is_null.sum())
    900
    """
    return _generate(prior, n, df, signal, null_share, RandomOrdering(), rng)


def adversarial(
    prior: Prior,
    n: int,
    df: float,
    *,
    signal: Signal = DEFAULT_SIGNAL,
    null_share: float = 0.9,
    rng: Seed = None,
) -> Sample:
    """As `hierarchical`, but the nulls take the largest variances."""
    return _generate(prior, n, df, signal, null_share, AdversarialOrdering(), rng)


def compound(mu: ArrayLike, sigma2: ArrayLike, df: float, *, rng: Seed = None) -> Sample:
    """Draw Z and S² for fixed means and variances.

    The oracle of this setting is `epb.theory.compound_pvalue`.
    """
    means, variances = checks.finite(mu, "mu"), checks.positive(sigma2, "sigma2")
    if means.ndim != 1 or means.shape != variances.shape:
        raise InputError("mu and sigma2 must be one-dimensional and of the same length")
    dof = checks.positive_number(df, "df")
    noise, s2 = draw_noise(variances, dof, np.random.default_rng(rng))
    return Sample(means + noise, s2, dof, means.copy(), variances.copy())


def draw_noise(
    sigma2: Floats, df: float | Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Z − μ and S² for each variance."""
    noise = np.sqrt(sigma2) * rng.standard_normal(sigma2.size)
    return noise, sigma2 * (rng.chisquare(df, sigma2.size) / df)


def count_signals(n: int, null_share: float) -> int:
    return n - round(n * checks.fraction(null_share, "null_share", zero=True, one=True))


def _generate(
    prior: Prior,
    n: int,
    df: float,
    signal: Signal,
    null_share: float,
    ordering: Ordering,
    seed: Seed,
) -> Sample:
    rng = np.random.default_rng(seed)
    sigma2 = prior.sample(checks.whole_number(n, "n", 1), rng)
    chosen = ordering(sigma2, count_signals(n, null_share), rng)
    mu = np.zeros(n)
    mu[chosen] = signal(sigma2[chosen], rng)
    return compound(mu, sigma2, df, rng=rng)


class Metrics(NamedTuple):
    """One data set's errors. Their means over replicates are the rates of the same names."""

    fdr: float
    """The share of discoveries that are null; 0 without discoveries."""
    power: float
    """The share of non-null units discovered; NaN without any."""
    fndr: float
    """The share of the undiscovered units that are non-null."""
    min_svar_fp: float
    """1 if the null unit with the smallest S² has p ≤ 0.2, else 0; NaN without nulls."""


def error_metrics(sample: Sample, result: Result) -> Metrics:
    """Score an analysis of `sample` against its truth."""
    if result.pvalue.shape != sample.mu.shape:
        raise InputError("the result is not of this sample: their lengths differ")
    return score_rejections(sample, result.rejected, result.pvalue)


def score_rejections(sample: Sample, rejected: Mask, pvalue: Floats | None) -> Metrics:
    """The same for any procedure. Without p-values, `min_svar_fp` is NaN."""
    null, smallest = sample.is_null, np.nan
    if pvalue is not None and null.any():
        smallest = pvalue[null][np.argmin(sample.s2[null])]
    false, true = np.sum(rejected & null), np.sum(rejected & ~null)
    return Metrics(*score(false, true, smallest, null.size, int(np.sum(~null))).tolist())


def score(
    false: ArrayLike, true: ArrayLike, smallest_null_p: ArrayLike, n: int, n_signals: int
) -> Floats:
    """The `Metrics` along a new last axis, from counts of false and true discoveries."""
    found = np.add(false, true)
    return np.stack(
        [
            false / np.maximum(found, 1),
            np.divide(true, n_signals or np.nan),
            np.subtract(n_signals, true) / np.maximum(n - found, 1),
            np.heaviside(np.subtract(MIN_SVAR_LEVEL, smallest_null_p), 1),
        ],
        axis=-1,
    )
