"""Fit the NPMLE and vouch for the result."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from epb._support import checks
from epb._support.arrays import Floats, Indices, read_only
from epb.errors import ConvergenceError
from epb.npmle import conic, newton
from epb.npmle.grid import DEFAULT_LOWER_QUANTILE, DEFAULT_SIZE, make_grid
from epb.npmle.likelihood import Likelihood
from epb.npmle.sample import VarianceSample
from epb.priors import DiscretePrior, GuardedTest

# The largest certificate accepted from each solver, on the compressed rows.
ACCEPTED_CERTIFICATE = {"newton": 1e-7, "ecos": 1e-5, "clarabel": 1e-5}
_LONG_ROWS = 20_000


@dataclass(frozen=True, eq=False, init=False, repr=False)
class NPMLEPrior(DiscretePrior):
    """The prior that `fit_npmle` returns: a `DiscretePrior` with the evidence for its fit."""

    grid: Floats
    _sample_fitted: VarianceSample

    def __init__(
        self, support: Floats, weights: Floats, grid: Floats, sample: VarianceSample
    ) -> None:
        super().__init__(support, weights)
        object.__setattr__(self, "grid", read_only(grid))
        object.__setattr__(self, "_sample_fitted", sample)

    @cached_property
    def certificate(self) -> float:
        """A bound on the mean log-likelihood that any other prior on the grid could gain.

        It is log maxⱼ meanᵢ(Lᵢⱼ/fᵢ) on the original rows. It is computed at first use.
        """
        atoms = np.searchsorted(self.grid, self.support)
        likelihood = Likelihood(self._sample_fitted.rows, self.grid, store=False)
        return likelihood.certificate(atoms, self.weights)

    @property
    def converged(self) -> bool:
        """Whether `certificate` confirms the fit on the original rows, to 1e-5."""
        return self.certificate <= max(ACCEPTED_CERTIFICATE.values())

    @cached_property
    def log_likelihood(self) -> float:
        """The log density of the fitted S², summed over units."""
        sample = self._sample_fitted
        return float(self.log_marginal_density(sample.s2, sample.df).sum())

    def _guarded(self) -> GuardedTest:
        return GuardedTest(self, self._sample_fitted.s2.size)


def fit_npmle(
    s2: ArrayLike,
    df: ArrayLike,
    *,
    grid_size: int = DEFAULT_SIZE,
    lower_quantile: float = DEFAULT_LOWER_QUANTILE,
    solver: str = "newton",
) -> NPMLEPrior:
    """Estimate the distribution of the variances by nonparametric maximum likelihood.

    The fit maximises Σᵢ log Σⱼ wⱼ·p(S²ᵢ | σ²ⱼ, νᵢ) over weights on `grid_size` log-spaced
    variances, from the `lower_quantile` of S² to its maximum. The default grid is refined where
    it is too coarse for the data. Units with a missing value, S² = 0 or df = 0 are left out.

    `solver` is "newton", or "ecos" or "clarabel" as a slower, independent check. A fit that its
    certificate does not confirm raises `ConvergenceError`.

    >>> rng = np.random.default_rng(0)
    >>> prior = fit_npmle(rng.choice([1, 10], 5000) * rng.chisquare(8, 5000) / 8, df=8)
    >>> round(float(prior.weights[prior.support < 3].sum()), 1), prior.certificate < 1e-6
    (0.5, True)
    """
    return fit_sample(
        VarianceSample(*checks.variances(s2, df)),
        checks.whole_number(grid_size, "grid_size", 2),
        checks.fraction(lower_quantile, "lower_quantile", zero=True),
        checks.one_of(solver, "solver", ACCEPTED_CERTIFICATE),
    )


def fit_sample(
    sample: VarianceSample,
    grid_size: int = DEFAULT_SIZE,
    lower_quantile: float = DEFAULT_LOWER_QUANTILE,
    solver: str = "newton",
) -> NPMLEPrior:
    """`fit_npmle` for validated arguments."""
    grid = make_grid(sample, grid_size, lower_quantile)
    is_long = sample.compressed.s2.size > _LONG_ROWS and sample.df.ndim > 0
    likelihood = Likelihood(sample.compressed, grid, store=not is_long)
    if solver != "newton":
        atoms, weights = conic.solve(likelihood, solver)
    else:
        atoms, weights = _guess(sample, grid) if is_long else newton.solve(likelihood)
    gap = likelihood.certificate(atoms, weights)
    if is_long and solver == "newton" and gap > newton.TOLERANCE:
        atoms, weights = newton.solve(likelihood, (atoms, weights))
        gap = likelihood.certificate(atoms, weights)
    if not gap <= ACCEPTED_CERTIFICATE[solver]:
        raise ConvergenceError(
            f"the {solver} solver stopped with a certificate of {gap:.1e}, above the accepted "
            f"{ACCEPTED_CERTIFICATE[solver]:.0e}; try another solver or a smaller grid_size"
        )
    prior = NPMLEPrior(grid[atoms], weights, grid, sample)
    if is_long and sample.compressed.s2.size == sample.s2.size:
        vars(prior)["certificate"] = gap  # Nothing was compressed, so these are the original rows.
    return prior


def _guess(sample: VarianceSample, grid: Floats) -> tuple[Indices, Floats]:
    """A fit, or a close start, for rows whose many values of ν leave little to compress.

    Rounded to within 1%, ν lets them compress. The true rows then move that fit's atoms so little
    that their neighbours on the grid mostly suffice.
    """
    rounded = VarianceSample(sample.s2, np.exp(np.round(np.log(sample.df) * 50) / 50))
    atoms, weights = newton.solve(Likelihood(rounded.compressed, grid))
    near = np.unique(np.clip(atoms[:, None] + np.arange(-1, 2), 0, grid.size - 1))
    likelihood = Likelihood(sample.compressed, grid[near])
    atoms, weights = newton.solve(likelihood, (near.searchsorted(atoms), weights))
    return near[atoms], weights
