"""From an expression matrix and a sample sheet to discoveries."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epb.analysis import announce, run_test
from epb.errors import ConvergenceError, InputError
from epb.inference import Evidence, Method, TestOptions
from epb.omics.design.contrasts import Contrast
from epb.omics.matrix.fit import fit_matrix
from epb.omics.matrix.prepare import MatrixOptions
from epb.result import Result

DesignLike: TypeAlias = str | pd.DataFrame | np.ndarray


@overload
def compare(
    matrix: Any, samples: Any, design: DesignLike, contrast: Mapping[str, Contrast], **options: Any
) -> dict[str, Result]: ...
@overload
def compare(
    matrix: Any, samples: Any, design: DesignLike, contrast: Contrast, **options: Any
) -> Result: ...
@overload
def compare(matrix: Any, samples: Any = None, **options: Any) -> Any: ...
def compare(  # type: ignore[misc]
    matrix: Any,
    samples: pd.DataFrame | None = None,
    design: DesignLike | None = None,
    contrast: Contrast | Mapping[str, Contrast] | None = None,
    *,
    method: Method = "npmle",
    alpha: float = 0.05,
    adjust: str = "bh",
    null: str = "theoretical",
    threshold: float = 0.0,
    trend: bool | str | ArrayLike = False,
    log2: bool = False,
    assume_log: bool = False,
    counts: bool = False,
    normalize: str | None = None,
    weights: str | ArrayLike | None = None,
    min_observed: int = 0,
    layer: str | None = None,
    size_factors: str | ArrayLike | None = None,
    decorrelate: bool | str = False,
    keep_ties: bool = False,
) -> Result | dict[str, Result]:
    """Fit a linear model to each feature and test a contrast: limma's lmFit, eBayes and topTable.

    Each feature is fitted on its observed samples. The prior is on the residual variance.

    Args:
        matrix: A DataFrame of log-scale values, features by samples, whose other columns are
            annotation. Or an AnnData.
        samples: One row for each sample, named by a column "sample" or else by the index. May be
            None for an AnnData, or if `design` is a DataFrame indexed by sample.
        design: A formula such as "~ treatment + batch", with "+ (1|patient)" for repeated
            measures; or a design matrix. The rows of an array follow `samples`.
        contrast: (factor, level, reference), where each side may be an expression such as
            "(b + c)/2"; `Anova(term)`; a coefficient's name; or weights on the coefficients, in
            order or as a Series by name. A dict of these gives a dict of results.
        method, alpha, adjust, null, threshold, keep_ties: As in `analyze`.
        trend: True lets the variance depend on mean intensity. The name of a column of `matrix`,
            or one number for each feature, gives another covariate.
        log2: Take log2 first. Zeros become missing.
        assume_log: Accept the values as they are, whatever they look like.
        counts: The values are read counts: filter, normalise by TMM, and weight as voom does.
        normalize: "ratios", "median" or "quantile", for log-scale values.
        weights: Precision weights: a column of `samples`, one number for each sample, or a matrix
            like the values. A weight of 0 makes its value missing.
        min_observed: Test only features with so many values in each group compared.
        layer: The AnnData's layer to use in place of X.
        size_factors: With counts, in place of TMM: a column of `samples`, or one number for each
            sample, proportional to its library's effective depth.
        decorrelate: Estimate the samples' covariance from all features, and test under it. It is
            our addition. A contrast whose effects would be lost gets only the samples' weights, and
            a caution, unless this is "force".

    >>> matrix, samples = epb.load_example()
    >>> compare(matrix, samples, "~ lineage", ("lineage", "T", "B"), trend=True).n_rejected
    20
    """
    if design is None or contrast is None:
        raise InputError("give a design and a contrast")
    testing = TestOptions(method, alpha, adjust, null, threshold, keep_ties)
    fitting = MatrixOptions(
        trend=trend,
        log2=log2,
        assume_log=assume_log,
        counts=counts,
        normalize=normalize,
        weights=weights,
        min_observed=min_observed,
        layer=layer,
        size_factors=size_factors,
        decorrelate=decorrelate,
    )
    contrasts = contrast if isinstance(contrast, Mapping) else {"": contrast}
    results = run_tests(fit_matrix(matrix, samples, design, contrasts, fitting), testing)
    announce(results.values())
    return results if isinstance(contrast, Mapping) else results[""]


def run_tests(evidence: Mapping[str, Evidence], testing: TestOptions) -> dict[str, Result]:
    """Each contrast's result. A decorrelated one remarks on its discoveries without that."""
    results = {}
    for name, own in evidence.items():
        results[name] = result = run_test(own, testing)
        if own.profile and (plain := own.profile.undecorrelated.get(name)):
            try:
                without = f"{run_test(Evidence(*plain), testing, to_count=True).n_rejected:,}"
            except (InputError, ConvergenceError):
                without = "no result"
            how = " (weights alone)" if name in own.profile.fitted.lost else ""
            found = f"{result.n_rejected:,} discoveries with decorrelation{how}"
            remarks = *own.remarks, f"{name or 'The contrast'} has {found}, and {without} without."
            results[name] = replace(result, _evidence=replace(own, remarks=remarks))
    return results
