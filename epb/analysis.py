"""The one path from per-unit summaries to discoveries."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from epb import cautions
from epb._support import checks, units
from epb._support.arrays import Floats, read_only
from epb._support.units import Note
from epb.errors import EpbWarning, InputError, warn
from epb.limma import fit_limma
from epb.multitest import ADJUSTMENTS, STOREY_CAUTION
from epb.npmle import NPMLEPrior, fit_npmle
from epb.priors import ConditionalTest, Prior, TTest
from epb.result import Result, Summaries

METHODS = ("npmle", "limma", "ttest")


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
    check_options(method, alpha, adjust)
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

    fitted = np.where(missing, np.nan, variance) if missing.any() else variance
    notes = variance_notes(fitted, dof)
    notes[missing] = Note.MISSING
    summaries = Summaries(estimate.copy(), variance, dof.copy(), factor.copy(), notes, index)
    return decide(summaries, fit_test(method, fitted, dof), method, alpha, adjust)


def check_options(method: str | Prior, alpha: float, adjust: str) -> None:
    if not isinstance(method, Prior):
        checks.one_of(method, "method, unless a prior,", METHODS)
    checks.fraction(alpha, "alpha")
    checks.one_of(adjust, "adjust", ADJUSTMENTS)


def variance_notes(s2: Floats, df: Floats) -> NDArray[np.uint8]:
    """The notes that follow from a unit's variance estimate and degrees of freedom."""
    present = units.has_variance(s2, df)
    notes = np.zeros(s2.size, dtype=np.uint8)
    notes[present & ~units.informative(s2, df)] = Note.ZERO_VARIANCE
    notes[present & (df < 2)] |= Note.LOW_DF.value
    notes[np.broadcast_to(df == 0, notes.shape)] = Note.NO_DF
    return notes


def fit_test(method: str | Prior, s2: Floats, df: Floats) -> ConditionalTest:
    if isinstance(method, Prior):
        return method
    if method == "ttest":
        return TTest()
    return fit_npmle(s2, df) if method == "npmle" else fit_limma(s2, df)


def decide(
    data: Summaries,
    test: ConditionalTest,
    method: str | Prior,
    alpha: float,
    adjust: str,
    earlier_cautions: Sequence[str] = (),
) -> Result:
    """Compute and adjust the p-values, and give each caution once as a warning."""
    z = data.z
    if not isinstance(test, Prior):
        z[data.notes & (Note.ZERO_VARIANCE | Note.NO_DF).value > 0] = np.nan
    pvalue = test.pvalue(z, data.s2, data.df)
    del z
    adjusted = ADJUSTMENTS[adjust](pvalue)

    found: list[EpbWarning] = cautions.about_units(data.notes)
    if isinstance(test, NPMLEPrior):
        tested = ~np.isnan(pvalue)
        n_rejected = int(np.count_nonzero(adjusted <= alpha))
        typical_df = np.median(data.df[tested]) if data.df.ndim and n_rejected else data.df.flat[0]
        found += cautions.about_guarantee(int(tested.sum()), n_rejected, float(typical_df))
    for warning in found:
        warn(warning)
    texts = [*earlier_cautions, *map(str, found)]
    if adjust == "storey":
        texts.append(STOREY_CAUTION)
    name = "npmle" if isinstance(test, NPMLEPrior) else "oracle"
    return Result(
        read_only(pvalue),
        read_only(adjusted),
        method if isinstance(method, str) else name,
        float(alpha),
        adjust,
        tuple(texts),
        _summaries=data,
        _test=test,
    )
