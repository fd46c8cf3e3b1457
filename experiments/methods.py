"""The study's methods. Each maps a replicate's variances to a `method` for `epb.analyze`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epb._support import checks
from epb._support.arrays import Floats
from epb.limma import fit_moments
from epb.npmle import NPMLEPrior, VarianceSample, fit_sample
from epb.priors import GuardedTest, Prior


@dataclass(frozen=True)
class Variances:
    """What a method may look at: S², its degrees of freedom and, for an oracle, the true prior."""

    s2: Floats
    df: float | Floats
    truth: Prior

    @cached_property
    def _sample(self) -> VarianceSample:
        return VarianceSample(self.s2, np.asarray(self.df))

    @cached_property
    def _fits(self) -> dict[tuple[int, float], NPMLEPrior]:
        return {}


class TTest:
    def __call__(self, variances: Variances) -> str:
        return "ttest"


class Limma:
    def __call__(self, variances: Variances) -> Prior:
        return fit_moments(variances.s2, np.asarray(variances.df))


class Oracle:
    def __call__(self, variances: Variances) -> Prior:
        return variances.truth


@dataclass(frozen=True)
class NPMLE:
    """`epb.fit_npmle`, with the compression shared among a replicate's fits."""

    lower_quantile: float
    grid_size: int

    def __post_init__(self) -> None:
        checks.fraction(self.lower_quantile, "lower_quantile", zero=True)
        checks.whole_number(self.grid_size, "grid_size", 2)

    def __call__(self, variances: Variances) -> Prior | GuardedTest:
        return self._fit(variances)

    def _fit(self, variances: Variances) -> NPMLEPrior:
        options = self.grid_size, self.lower_quantile
        if options not in variances._fits:
            variances._fits[options] = fit_sample(variances._sample, *options)
        return variances._fits[options]


class Guarded(NPMLE):
    """`method="guarded"`, on the NPMLE's own fit."""

    def __call__(self, variances: Variances) -> GuardedTest:
        return self._fit(variances)._guarded()


# They change nothing that they are given.
BUILT_IN = (TTest, Limma, Oracle, NPMLE, Guarded)
