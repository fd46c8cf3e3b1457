"""The one path from per-unit summaries to discoveries."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from epb._support import checks, units
from epb._support.arrays import Floats, Mask, read_only
from epb._support.units import Note
from epb.cautions import awkward, centre, error_rate, misfit, ties
from epb.errors import Caution, InputError, Kind, caution, collected, warn
from epb.inference import Evidence, FitInput, Inference, Method, Summaries, TestOptions
from epb.limma import fit_limma
from epb.multitest import ADJUSTMENTS, STOREY_CAUTION
from epb.npmle import NPMLEPrior, fit_npmle
from epb.priors import ConditionalTest, Prior, TTest
from epb.result import Result, view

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
    keep_ties: bool = False,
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
        keep_ties: Caution, and do not stop, if a block of identical units decides the result.

    >>> data = epb.simulate.hierarchical(epb.PointMass(1.0), n=2000, df=4, rng=0)
    >>> analyze(data.z, data.s2, 4).n_rejected > analyze(data.z, data.s2, 4, "ttest").n_rejected
    True
    """
    options = TestOptions(method, alpha, adjust, null, threshold, keep_ties)
    if (s2 is None) == (se is None) or df is None:
        raise InputError("give df, and either the variances s2 or the standard errors se")
    if se is not None:
        s2 = _squared(se)
    result = run_test(from_summaries(z, s2, df, scale), options)
    announce([result])
    return result


def _squared(se: Any) -> Any:
    squares = checks.non_negative(se, "se") ** 2
    return type(se)(squares, se.index) if hasattr(se, "iloc") else squares


def announce(results: Iterable[Result]) -> None:
    """Warn of the results' cautions. Only the public functions do."""
    warn(found for result in results for found in view(result).cautions)


def from_summaries(z: Any, s2: Any, df: Any, scale: Any = 1.0) -> Evidence:
    """The arguments of `analyze`, validated."""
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

    fitted = np.where(missing, np.nan, variance) if missing.any() else variance
    notes = units.variance_notes(fitted, dof)
    notes[missing] = Note.MISSING
    notes[infinite] = Note.INFINITE
    data = Summaries(estimate.copy(), variance, dof.copy(), factor.copy(), notes, index)
    with collected() as found:
        if estimate.size >= _UNITS_OF_A_SCREEN:
            centre.about_centre(data, "normalise the samples and estimate again")
    return Evidence(data, FitInput(fitted, data.df), tuple(found))


def run_test(evidence: Evidence, options: TestOptions, *, to_count: bool = False) -> Result:
    """Prior, p-values, adjustment.

    A result `to_count` has the right discoveries, but no cautions, and large p-values may read 1.
    """
    guarded = isinstance(options.method, str) and options.method == "guarded"
    test, trend, of_fit = _fit(evidence.variances, "npmle" if guarded else options.method)
    if guarded and isinstance(test, NPMLEPrior):
        test = test._guarded()
    inference = Inference(_detrended(evidence.units, trend), test, options)
    pvalue = inference.decisive_pvalue() if to_count else inference.pvalue()
    adjusted = ADJUSTMENTS[options.adjust](pvalue)
    with collected() as found:
        if not to_count:
            _check(inference, pvalue, adjusted <= options.alpha, evidence.is_filtered)
    told = (*evidence.cautions, *of_fit, *found)
    return Result(read_only(pvalue), read_only(adjusted), inference, told, evidence)


def _fit(
    variances: FitInput, method: Method
) -> tuple[ConditionalTest, Floats | None, list[Caution]]:
    """The method's test, the trend that it applies under, and the fit's cautions."""
    if isinstance(method, str) and method in variances.fits:
        return variances.fits[method]
    s2, df, trend, prior = variances.s2, variances.df, None, None
    with collected() as found:
        if variances.trend and method != "ttest":
            trend, prior = variances.trend(s2, df, method)
            s2 = s2 / trend
        fit = prior or _fit_test(method, s2, df), trend, found
    if isinstance(method, str):
        variances.fits[method] = fit
    return fit


def _fit_test(method: Method, s2: Floats, df: Floats) -> ConditionalTest:
    if isinstance(method, Prior):
        misfit.about_given_prior(method, s2, df)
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


def _detrended(data: Summaries, trend: Floats | None) -> Summaries:
    if trend is None or data.covariate is None:
        return data
    notes = data.notes.copy()
    notes[np.isnan(data.covariate[1]) & ~np.isnan(data.estimate)] |= Note.NO_COVARIATE.value
    return replace(data, s2=data.s2 / trend, scale=data.scale * trend, notes=notes, trend=trend)


def _check(inference: Inference, pvalue: Floats, rejected: Mask, is_filtered: bool) -> None:
    options = inference.options
    may_stop = not (options.keep_ties or isinstance(options.method, ConditionalTest))
    ties.about_ties(inference.units, ~np.isnan(pvalue), rejected, may_stop, is_filtered)
    awkward.about_units(inference.units.notes)
    error_rate.about_guarantee(inference, pvalue, int(np.count_nonzero(rejected)))
    error_rate.about_inflation(inference, pvalue)
    if options.adjust == "storey":
        caution(STOREY_CAUTION, Kind.ADJUSTMENT)
