"""The one path from per-unit summaries to discoveries."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from epb import cautions
from epb._support import checks, units
from epb._support.arrays import Floats, read_only
from epb._support.units import Note
from epb.errors import Caution, InputError, Kind, caution, collected, warn
from epb.inference import Inference, Method, Summaries, TestOptions
from epb.limma import fit_limma
from epb.multitest import ADJUSTMENTS, STOREY_CAUTION
from epb.npmle import NPMLEPrior, fit_npmle
from epb.priors import ConditionalTest, Prior, TTest
from epb.result import Result, view

# A test, and the summaries that it applies to for each contrast.
Fit = tuple[ConditionalTest, dict[str, Summaries]]
# A shorter table may be a chosen panel, in which everything does move one way.
_UNITS_OF_A_SCREEN = 500


def analyze(
    z: ArrayLike,
    s2: ArrayLike | None = None,
    df: ArrayLike | None = None,
    method: Method = "npmle",
    alpha: float = 0.05,
    adjust: str = "bh",
    *,
    se: ArrayLike | None = None,
    scale: ArrayLike = 1.0,
    null: str = "theoretical",
    threshold: float = 0.0,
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
        method: "npmle", "limma" or "ttest". "guarded" is the NPMLE with our guard for few
            discoveries. A `Prior` is used as it is, and a function of (s2, df) fits one, as
            `functools.partial(epb.fit_npmle, lower_quantile=0.05)` does.
        alpha: The target false discovery rate.
        adjust: "bh", or "storey", which can fail when non-null units have the smaller variances.
        se: The standard errors, in place of `s2`.
        scale: A known factor in each unit's variance. The prior is then on Var(z)/scale.
        null: "empirical" divides z by max(1, `Result.inflation`/1.1). It is our addition, against
            hidden factors, and suits only data in which few units change.
        threshold: Test |μ| ≤ threshold, the smallest effect of interest, in place of μ = 0.

    >>> data = epb.simulate.hierarchical(epb.PointMass(1.0), n=2000, df=4, rng=0)
    >>> analyze(data.z, data.s2, 4).n_rejected > analyze(data.z, data.s2, 4, "ttest").n_rejected
    True
    """
    options = TestOptions(method, alpha, adjust, null, threshold)
    if (s2 is None) == (se is None) or df is None:
        raise InputError("give df, and either the variances s2 or the standard errors se")
    if se is not None:
        s2 = _squared(se)
    return announced(SummarySource(z, s2, df, scale).test(options))[""]


def _squared(se: Any) -> Any:
    squares = checks.non_negative(se, "se") ** 2
    return type(se)(squares, se.index) if hasattr(se, "iloc") else squares


def announced(results: dict[str, Result]) -> dict[str, Result]:
    """Warn of the results' cautions. Only the public functions do."""
    warn(found for result in results.values() for found in view(result).cautions)
    return results


class Source(ABC):
    """Validated data that any method can test.

    `cautions` has an entry for each contrast, and `carried` holds the input's other columns.
    `remarks` say what was decided on the way.
    """

    remarks: Sequence[str] = ()

    def __init__(self, cautions: Mapping[str, Sequence[Caution]], carried: Any = None) -> None:
        self.cautions, self.carried = cautions, carried
        self._fits: dict[str, tuple[Fit, list[Caution]]] = {}

    @abstractmethod
    def fit(self, method: Method) -> Fit: ...

    def test(
        self, options: TestOptions, only: str | None = None, *, to_count: bool = False
    ) -> dict[str, Result]:
        """A result for each contrast, or for `only` one. All share one prior.

        Results `to_count` have the right discoveries, but their large p-values may read 1.
        """
        guarded = isinstance(options.method, str) and options.method == "guarded"
        (test, summaries), of_fit = self._fit_once("npmle" if guarded else options.method)
        if guarded and isinstance(test, NPMLEPrior):
            test = test._guarded()
        results = {}
        for name in summaries if only is None else [only]:
            inference = Inference(summaries[name], test, options)
            pvalue = inference.decisive_pvalue() if to_count else inference.pvalue()
            adjusted, found = _decide(inference, pvalue)
            told = (*self.cautions[name], *of_fit, *found)
            results[name] = Result(read_only(pvalue), adjusted, inference, told, self, name)
        return results

    def annotations(self, names: Sequence[str]) -> Iterator[tuple[str, Any]]:
        """The named columns of the input, or without names all that hold text."""
        columns = [] if self.carried is None else list(self.carried.items())
        if unknown := set(names) - {name for name, _ in columns}:
            others = checks.listing(name for name, _ in columns) or "none"
            raise InputError(f"cannot annotate with {min(unknown)!r}; the columns are {others}")
        for name, column in columns:
            if name in names or (not names and column.dtype.kind not in "fiub"):
                yield str(name), column.array

    def _fit_once(self, method: Method) -> tuple[Fit, list[Caution]]:
        if isinstance(method, str) and method in self._fits:
            return self._fits[method]
        with collected() as found:
            fit = self.fit(method)
        if isinstance(method, str):
            self._fits[method] = fit, found
        return fit, found


class SummarySource(Source):
    """The arguments of `analyze`."""

    def __init__(
        self, z: Any, s2: Any, df: Any, scale: Any = 1.0, *, name: str = "", carried: Any = None
    ) -> None:
        index = checks.shared_index(z=z, s2=s2, df=df, scale=scale)
        estimate = checks.as_floats(z, "z")
        variance, dof = checks.variances(s2, df)
        if estimate.shape != variance.shape:
            raise InputError(f"z has shape {estimate.shape} but s2 has shape {variance.shape}")
        # An infinite change without a variance marks a feature that one condition lacks.
        infinite = np.isinf(estimate)
        if (infinite & ~np.isnan(variance)).any():
            checks.finite(z, "z")
        factor = checks.per_unit(checks.positive(scale, "scale"), "scale", estimate.size)
        variance = variance / factor
        missing = np.isnan(estimate) | np.isnan(variance) | np.isnan(dof)
        if missing.all():
            raise InputError("no unit has an estimate, a variance and degrees of freedom")

        self._fitted = np.where(missing, np.nan, variance) if missing.any() else variance
        notes = units.variance_notes(self._fitted, dof)
        notes[missing] = Note.MISSING
        notes[infinite] = Note.INFINITE
        self._data = Summaries(estimate.copy(), variance, dof.copy(), factor.copy(), notes, index)
        with collected() as found:
            if estimate.size >= _UNITS_OF_A_SCREEN:
                cautions.about_centre(estimate, "normalise the samples and estimate again")
        super().__init__({name: found}, carried)

    def fit(self, method: Method) -> Fit:
        return fit_test(method, self._fitted, self._data.df), dict.fromkeys(
            self.cautions, self._data
        )


def fit_test(method: Method, s2: Floats, df: Floats) -> ConditionalTest:
    if isinstance(method, Prior):
        cautions.about_given_prior(method, s2, df)
    if isinstance(method, ConditionalTest):
        return method
    if method == "ttest":
        return TTest()
    if isinstance(method, str):
        return fit_npmle(s2, df) if method == "npmle" else fit_limma(s2, df)
    prior = method(read_only(s2), read_only(df))
    if not isinstance(prior, Prior):
        raise InputError(f"a function given as method must return a prior, not {prior!r}")
    return prior


def _decide(inference: Inference, pvalue: Floats) -> tuple[Floats, list[Caution]]:
    """The adjusted p-values, and the cautions that they call for."""
    options = inference.options
    adjusted = ADJUSTMENTS[options.adjust](pvalue)
    rejected = adjusted <= options.alpha
    with collected() as found:
        is_given = isinstance(options.method, ConditionalTest)
        cautions.about_ties(inference.units, ~np.isnan(pvalue), rejected, may_stop=not is_given)
        cautions.about_units(inference.units.notes)
        cautions.about_guarantee(inference, pvalue, int(np.count_nonzero(rejected)))
        cautions.about_inflation(inference, pvalue)
        if options.adjust == "storey":
            caution(STOREY_CAUTION, Kind.ADJUSTMENT)
    return read_only(adjusted), found
