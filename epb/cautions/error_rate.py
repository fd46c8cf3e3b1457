"""Where the false discovery rate may exceed its target though the input is sound."""

from dataclasses import replace

import numpy as np

from epb._support.arrays import Floats, take, thinned
from epb.errors import Kind, caution
from epb.inference import MIN_EMPIRICAL_UNITS, Inference
from epb.multitest import ADJUSTMENTS
from epb.npmle import NPMLEPrior

# The region where `make guarantee` finds the NPMLE's false discovery rate above its target.
THIN_DISCOVERIES = 20
THIN_DF = 8
THIN_UNITS = 1000
LARGE_INFLATION = 1.5
# At a large inflation, about 65% of the p-values lie below one half.
_SUSPECT_SHARE = 0.6
_SAMPLED = 2000


def about_guarantee(inference: Inference, pvalue: Floats, n_rejected: int) -> None:
    """The NPMLE's guarantee is asymptotic in the number of units and of discoveries."""
    if not isinstance(inference.test, NPMLEPrior) or not 0 < n_rejected < THIN_DISCOVERIES:
        return
    n_tested, df = _extent(inference, pvalue)
    if df > THIN_DF and n_tested >= THIN_UNITS:
        return
    options, guarded = inference.options, replace(inference, test=inference.test._guarded())
    survivors = np.count_nonzero(ADJUSTMENTS[options.adjust](guarded.pvalue()) <= options.alpha)
    caution(
        f"The NPMLE rejected only {n_rejected} of {n_tested:,} units, at about {df:g} degrees of "
        "freedom. Its guarantee needs many discoveries; with so few, the false discovery rate can "
        f"be twice the target or more. Treat them as tentative: {min(survivors, n_rejected)} "
        'survive the guard (--method guarded; Python: method="guarded").',
        Kind.GUARANTEE,
    )


def about_inflation(inference: Inference, pvalue: Floats) -> None:
    options = inference.options
    if inference.units.coefficients > 1 or options.null == "empirical":
        return
    n_below = np.count_nonzero(pvalue < 0.5)
    if not options.threshold and n_below <= _SUSPECT_SHARE * np.count_nonzero(pvalue >= 0):
        return
    n_tested, df = _extent(inference, pvalue)
    if n_tested < MIN_EMPIRICAL_UNITS or df > THIN_DF:
        return
    # The inflation costs more than the test. It is large if shrunken estimates still stand out.
    data, rows = inference.units, thinned(np.flatnonzero(pvalue >= 0), _SAMPLED)
    z = data.estimate[rows] / np.sqrt(take(data.scale, rows)) / LARGE_INFLATION
    if np.median(inference.test.pvalue(z, data.s2[rows], take(data.df, rows))) < 0.5:
        caution(
            f"The typical estimate is over {LARGE_INFLATION} times what noise explains. That may "
            "mean many true changes, or a hidden factor.",
            Kind.INFLATION,
        )


def _extent(inference: Inference, pvalue: Floats) -> tuple[int, float]:
    """The number of units tested, and their median degrees of freedom."""
    tested = ~np.isnan(pvalue)
    count = int(np.count_nonzero(tested))
    return count, float(np.median(take(inference.units.df, tested))) if count else np.nan
