"""From an expression matrix and a sample sheet to discoveries."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epb import analysis
from epb._support import checks
from epb._support.arrays import Floats, collapse
from epb._support.checks import listing
from epb._support.units import Note, variance_notes
from epb.errors import Caution, InputError, Kind
from epb.inference import Method, Summaries, TestOptions
from epb.matrix.design import (
    Contrast,
    Design,
    contrast_vector,
    from_formula,
    from_matrix,
    names_levels,
)
from epb.matrix.linear import LinearFit, fit_linear
from epb.matrix.scale import refuse_unlogged, take_log2
from epb.matrix.trend import limma_trend, npmle_trend
from epb.priors import ConditionalTest, Prior
from epb.result import Result

DesignLike: TypeAlias = str | pd.DataFrame | np.ndarray


@overload
def compare(
    matrix: pd.DataFrame,
    samples: pd.DataFrame | None,
    design: DesignLike,
    contrast: Mapping[str, Contrast],
    *,
    method: str | Prior = ...,
    alpha: float = ...,
    adjust: str = ...,
    trend: bool | str | ArrayLike = ...,
    log2: bool = ...,
    assume_log: bool = ...,
) -> dict[str, Result]: ...
@overload
def compare(
    matrix: pd.DataFrame,
    samples: pd.DataFrame | None,
    design: DesignLike,
    contrast: Contrast,
    *,
    method: str | Prior = ...,
    alpha: float = ...,
    adjust: str = ...,
    trend: bool | str | ArrayLike = ...,
    log2: bool = ...,
    assume_log: bool = ...,
) -> Result: ...
def compare(
    matrix: pd.DataFrame,
    samples: pd.DataFrame | None,
    design: DesignLike,
    contrast: Contrast | Mapping[str, Contrast],
    *,
    method: str | Prior = "npmle",
    alpha: float = 0.05,
    adjust: str = "bh",
    trend: bool | str | ArrayLike = False,
    log2: bool = False,
    assume_log: bool = False,
) -> Result | dict[str, Result]:
    """Fit a linear model to each feature and test a contrast: limma's lmFit, eBayes and topTable.

    Each feature is fitted on its observed samples. The prior is on the residual variance.

    Args:
        matrix: Log-scale values, features by samples. Columns that are not samples are ignored.
        samples: One row for each sample, named by a column "sample" or else by the index. May be
            None if `design` is a DataFrame indexed by sample.
        design: A formula such as "~ treatment + patient", or a design matrix. The rows of an
            array follow `samples`.
        contrast: (factor, level, reference); a coefficient's name; or weights on the
            coefficients, in order or as a Series by name. A dict of these gives a dict of results.
        method, alpha, adjust: As in `analyze`.
        trend: True lets the variance depend on mean intensity. The name of a column of `matrix`,
            or one number for each feature, gives another covariate.
        log2: Take log2 first. Zeros become missing.
        assume_log: Accept values that look like raw counts or intensities as they are.

    >>> matrix, samples = epb.load_example()
    >>> compare(matrix, samples, "~ lineage", ("lineage", "T", "B")).n_rejected
    26
    """
    options = TestOptions(method, alpha, adjust)
    contrasts = contrast if isinstance(contrast, Mapping) else {"": contrast}
    fitted = fit_matrix(matrix, samples, design, contrasts, MatrixOptions(trend, log2, assume_log))
    results = analysis.announced(fitted.test(options))
    return results if isinstance(contrast, Mapping) else results[""]


@dataclass(frozen=True)
class MatrixOptions:
    """How to fit a matrix, as in `compare`."""

    trend: bool | str | ArrayLike = False
    log2: bool = False
    assume_log: bool = False


@dataclass
class MatrixFit(analysis.Source):
    """The linear models of a matrix, ready to be tested by any method."""

    design: Design
    linear: LinearFit
    features: pd.Index
    cautions: dict[str, list[Caution]]
    covariate: tuple[str, Floats]
    with_trend: bool

    def __post_init__(self) -> None:
        super().__init__(self.cautions)

    def fit(self, method: Method) -> analysis.Fit:
        variance, df = self.linear.variance, collapse(self.linear.df)
        test: ConditionalTest | None = None
        trend = None
        if self.with_trend and method == "limma":
            trend, test = limma_trend(variance, df, self.covariate[1])
        elif self.with_trend and method != "ttest":
            trend = npmle_trend(variance, df, self.covariate[1])
        level = 1.0 if trend is None else trend
        s2 = variance / level
        test = test or analysis.fit_test(method, s2, df)

        shared_notes = variance_notes(s2, df)
        if trend is not None:
            shared_notes[np.isnan(self.covariate[1])] |= Note.NO_COVARIATE.value
        results = {}
        for name, estimate, scale in zip(
            self.cautions, self.linear.estimate, self.linear.scale, strict=True
        ):
            notes = shared_notes.copy()
            notes[np.isnan(estimate)] = Note.NOT_ESTIMABLE
            notes[np.isnan(self.linear.mean)] = Note.MISSING
            results[name] = Summaries(
                estimate, s2, df, scale * level, notes, self.features, self.covariate, trend
            )
        return test, results


def fit_matrix(
    matrix: pd.DataFrame,
    samples: pd.DataFrame | None,
    design: DesignLike,
    contrasts: Mapping[str, Contrast],
    options: MatrixOptions,
) -> MatrixFit:
    trend = options.trend
    if not isinstance(matrix, pd.DataFrame):
        raise InputError("matrix must be a DataFrame, so that samples can be matched by name")
    if not contrasts:
        raise InputError("give at least one contrast")
    factors = [contrast[0] for contrast in contrasts.values() if names_levels(contrast)]
    model = _build_design(samples, design, factors)
    vectors = {name: contrast_vector(model, contrast) for name, contrast in contrasts.items()}

    names = model.matrix.index
    values = _sample_values(matrix, names)
    cautions = list(model.cautions)
    if (empty := np.isnan(np.fmax.reduce(values, axis=0))).all():
        raise InputError("the matrix has no values in the samples' columns")
    if empty.any():
        cautions.append(f"These samples have no values at all: {listing(names[empty])}.")
    if options.log2:
        values, about_zeros = take_log2(values, matrix.index, names)
        cautions += about_zeros
    elif not options.assume_log:
        refuse_unlogged(values)
    contrast_cautions = {
        name: [Caution(Kind.DATA, text) for text in cautions + own]
        for name, (_, own) in vectors.items()
    }

    weights = np.array([vector for vector, _ in vectors.values()])
    linear = fit_linear(values, model.matrix.to_numpy(), weights)
    is_switch = trend is None or isinstance(trend, bool | np.bool_)
    covariate = ("mean intensity", linear.mean) if is_switch else _covariate(trend, matrix)
    with_trend = bool(trend) if is_switch else True
    return MatrixFit(model, linear, matrix.index, contrast_cautions, covariate, with_trend)


def _build_design(samples: pd.DataFrame | None, design: DesignLike, factors: list[str]) -> Design:
    if samples is None:
        if not isinstance(design, pd.DataFrame):
            raise InputError("without samples, the design must be a DataFrame indexed by sample")
        return from_matrix(_by_sample(design, "the design"))
    if not isinstance(samples, pd.DataFrame):
        raise InputError("samples must be a DataFrame with one row for each sample")
    sheet = _by_sample(samples, "the sample sheet")
    if isinstance(design, str):
        return from_formula(design, sheet, factors)
    if isinstance(design, pd.DataFrame) and not isinstance(design.index, pd.RangeIndex):
        named = _by_sample(design, "the design")
        if len(unmatched := named.index.symmetric_difference(sheet.index)):
            raise InputError(f"the design and the sample sheet differ in {listing(unmatched)}")
        return from_matrix(named)
    if np.ndim(design) != 2 or len(design) != len(sheet):
        raise InputError(
            f"the design matrix has shape {np.shape(design)}, but there are {len(sheet)} samples"
        )
    return from_matrix(pd.DataFrame(design).set_axis(sheet.index))


def _by_sample(table: pd.DataFrame, what: str) -> pd.DataFrame:
    """The table indexed by sample names as text."""
    if "sample" in table.columns:
        table = table.set_index("sample")
    table = table.set_axis(table.index.map(str))
    if table.index.has_duplicates:
        repeated = table.index[table.index.duplicated()].unique()
        raise InputError(f"{what} lists these samples more than once: {listing(repeated)}")
    return table


def _sample_values(matrix: pd.DataFrame, names: pd.Index) -> Floats:
    columns = matrix.columns.map(str)
    if len(absent := names.difference(columns, sort=False)):
        raise InputError(
            f"the matrix has no column for the samples {listing(absent)}; its unmatched columns "
            f"are {listing(columns.difference(names, sort=False)) or 'none'}"
        )
    if len(repeated := columns[columns.duplicated()].intersection(names)):
        raise InputError(f"the matrix has more than one column for the samples {listing(repeated)}")
    if matrix.empty:
        raise InputError("the matrix has no rows")
    values = np.empty((len(matrix), len(names)), order="F")
    for position, name in enumerate(names):
        column = matrix.iloc[:, columns.get_indexer_for([name])[0]]
        values[:, position] = checks.finite(column, f"column {name!r}")
    return values


def _covariate(trend: Any, matrix: pd.DataFrame) -> tuple[str, Floats]:
    if isinstance(trend, str):
        if trend not in matrix.columns:
            raise InputError(f"the matrix has no column {trend!r} to use for the trend")
        trend = matrix[trend]
    checks.shared_index(matrix=matrix, trend=trend)
    values = checks.finite(trend, "the trend's covariate")
    if values.shape != (len(matrix),):
        raise InputError(f"the trend needs one value for each of the {len(matrix)} features")
    return str(getattr(trend, "name", None) or "covariate"), values.copy()
