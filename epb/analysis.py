"""The one path from per-unit summaries to discoveries."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from epb import cautions
from epb._support import checks, units
from epb._support.arrays import Floats, read_only
from epb._support.units import Note
from epb.errors import Caution, InputError, Kind, caution, collected, warn
from epb.limma import fit_limma
from epb.multitest import ADJUSTMENTS, STOREY_CAUTION
from epb.npmle import NPMLEPrior, fit_npmle
from epb.priors import ConditionalTest, Prior, TTest
from epb.result import Method, Result, Summaries, TestOptions, view

# A test, and the summaries that it applies to for each contrast.
Fit = tuple[ConditionalTest, dict[str, Summaries]]


def analyze(
    z: ArrayLike,
    s2: ArrayLike,
    df: ArrayLike,
    method: str | Prior = "npmle",
    alpha: float = 0.05,
    adjust: str = "bh",
    *,
    scale: ArrayLike = 1.0,
) -> Result:
    """Test μᵢ = 0 for every unit, where Zᵢ ~ N(μᵢ, σᵢ²) and S²ᵢ ~ σᵢ²·χ²_ν/ν.

    The distribution of the σᵢ² is estimated from the S²ᵢ. Each p-value is the posterior mean of
    2·Φ(−|Zᵢ|/σ) given S²ᵢ, and the p-values are adjusted to control the false discovery rate.
    For the NPMLE with BH, control holds for ν ≥ 2 as the numbers of units and of discoveries
    grow, even if the variances are fixed rather than random.

    Args:
        z: The estimates. NaN marks a missing value, here and in the next two.
        s2: Estimates of Var(z): squared standard errors.
        df: Their degrees of freedom, as one number or one for each unit.
        method: "npmle", "limma", "ttest", or a `Prior` to use as it is.
        alpha: The target false discovery rate.
        adjust: "bh", or "storey", which can fail when non-null units have the smaller variances.
        scale: A known factor in each unit's variance. The prior is then on Var(z)/scale.

    >>> data = epb.simulate.hierarchical(epb.PointMass(1.0), n=2000, df=4, rng=0)
    >>> analyze(data.z, data.s2, 4).n_rejected > analyze(data.z, data.s2, 4, "ttest").n_rejected
    True
    """
    options = TestOptions(method, alpha, adjust)
    return announced(SummarySource(z, s2, df, scale).test(options))[""]


def announced(results: dict[str, Result]) -> dict[str, Result]:
    """Warn of the results' cautions. Only the public functions do."""
    warn(found for result in results.values() for found in view(result).cautions)
    return results


class Source(ABC):
    """Validated data that any method can test. `cautions` names the contrasts."""

    def __init__(self, cautions: Mapping[str, Sequence[Caution]]) -> None:
        self.cautions = cautions

    @abstractmethod
    def fit(self, method: Method) -> Fit: ...

    def test(self, options: TestOptions) -> dict[str, Result]:
        """One result for each contrast. All share one prior."""
        with collected() as of_fit:
            test, summaries = self.fit(options.method)
        return {
            name: decide(data, test, options, [*self.cautions[name], *of_fit])
            for name, data in summaries.items()
        }


class SummarySource(Source):
    """The arguments of `analyze`."""

    def __init__(self, z: Any, s2: Any, df: Any, scale: Any = 1.0) -> None:
        index = checks.shared_index(z=z, s2=s2, df=df, scale=scale)
        estimate = checks.finite(z, "z")
        variance, dof = checks.variances(s2, df)
        if estimate.shape != variance.shape:
            raise InputError(f"z has shape {estimate.shape} but s2 has shape {variance.shape}")
        factor = checks.per_unit(checks.positive(scale, "scale"), "scale", estimate.size)
        variance = variance / factor
        missing = np.isnan(estimate) | np.isnan(variance) | np.isnan(dof)
        if missing.all():
            raise InputError("no unit has an estimate, a variance and degrees of freedom")

        self._fitted = np.where(missing, np.nan, variance) if missing.any() else variance
        notes = units.variance_notes(self._fitted, dof)
        notes[missing] = Note.MISSING
        self._data = Summaries(estimate.copy(), variance, dof.copy(), factor.copy(), notes, index)
        super().__init__({"": []})

    def fit(self, method: Method) -> Fit:
        return fit_test(method, self._fitted, self._data.df), {"": self._data}


def fit_test(method: Method, s2: Floats, df: Floats) -> ConditionalTest:
    if isinstance(method, Prior):
        return method
    if method == "ttest":
        return TTest()
    return fit_npmle(s2, df) if method == "npmle" else fit_limma(s2, df)


def decide(
    data: Summaries, test: ConditionalTest, options: TestOptions, earlier: Sequence[Caution]
) -> Result:
    """Compute and adjust the p-values, and gather the cautions."""
    z = data.z
    if not isinstance(test, Prior):
        z[data.notes & (Note.ZERO_VARIANCE | Note.NO_DF).value > 0] = np.nan
    pvalue = test.pvalue(z, data.s2, data.df)
    del z
    adjusted = ADJUSTMENTS[options.adjust](pvalue)

    with collected() as found:
        cautions.about_units(data.notes)
        if isinstance(test, NPMLEPrior):
            tested = ~np.isnan(pvalue)
            n_rejected = int(np.count_nonzero(adjusted <= options.alpha))
            df = np.median(data.df[tested]) if data.df.ndim and n_rejected else data.df.flat[0]
            cautions.about_guarantee(int(tested.sum()), n_rejected, float(df))
        if options.adjust == "storey":
            caution(STOREY_CAUTION, Kind.ADJUSTMENT)
    return Result(read_only(pvalue), read_only(adjusted), data, test, options, (*earlier, *found))
