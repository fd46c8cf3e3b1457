"""A matrix's linear models, from its values to the summaries of each contrast."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from epb import analysis, cautions
from epb._support import checks
from epb._support.arrays import Floats, collapse, thinned
from epb._support.checks import listing
from epb._support.units import Note, Notes, variance_notes
from epb.design.contrasts import Contrast, Target, factors_of, resolve
from epb.design.model import Design, build_design
from epb.errors import Caution, InputError, caution, collected
from epb.inference import Method, Summaries
from epb.matrix import annotated
from epb.matrix.counts import Libraries
from epb.matrix.linear import LinearFit, fit_linear
from epb.matrix.observed import Observed
from epb.matrix.prepare import MatrixOptions, Prepared, prepare
from epb.matrix.samples import sample_columns
from epb.matrix.trend import limma_trend, npmle_trend

_PROFILED_CELLS, _FEWEST_PROFILED_ROWS = 500_000, 100


@dataclass(frozen=True)
class Profile:
    """What the report's checks of the samples need: `values` are some of the fitted rows."""

    sheet: pd.DataFrame
    values: Floats
    libraries: Libraries | None


@dataclass(eq=False)
class MatrixFit(analysis.Source):
    """The linear models of a matrix, ready to be tested by any method.

    `notes` has, for each contrast, the reasons for which features are not tested.
    """

    cautions: dict[str, list[Caution]]
    carried: pd.DataFrame
    targets: dict[str, Target]
    linear: LinearFit
    notes: list[Notes]
    covariate: tuple[str, Floats]
    options: MatrixOptions
    observed: Observed
    profile: Profile
    remarks: Sequence[str]

    def __post_init__(self) -> None:
        super().__init__(self.cautions, self.carried)

    def fit(self, method: Method) -> analysis.Fit:
        variance, df = self.linear.variance, collapse(self.linear.df)
        test, trend = None, None
        if self.options.has_trend and method == "limma":
            trend, test = limma_trend(variance, df, self.covariate[1])
        elif self.options.has_trend and method != "ttest":
            trend = npmle_trend(variance, df, self.covariate[1])
        s2 = variance if trend is None else variance / trend

        shared = variance_notes(s2, df)
        if trend is not None:
            shared[np.isnan(self.covariate[1])] |= Note.NO_COVARIATE.value
        summaries = {}
        for (name, target), estimate, scale, own in zip(
            self.targets.items(), self.linear.estimate, self.linear.scale, self.notes, strict=True
        ):
            size = len(target.rows)
            notes = np.where(own > 0, own, shared | (Note.SEVERAL.value if size > 1 else 0))
            scale = collapse(scale) if trend is None else scale * trend
            index = self.carried.index
            summaries[name] = Summaries(
                estimate, s2, df, scale, notes, index, self.covariate, trend, size, self.linear.mean
            )
        return test or analysis.fit_test(method, s2, df), summaries

    def annotations(self, names: Sequence[str]) -> Iterator[tuple[str, Any]]:
        yield from super().annotations(names)
        yield "mean", self.linear.mean
        factors = list(dict.fromkeys(t.factor for t in self.targets.values() if t.factor))
        sheet = self.profile.sheet
        factors = factors or [name for name in sheet if sheet[name].dtype == "category"][:1]
        for factor in factors:
            for level in sheet[factor].cat.categories:
                label = f"n_{factor}_{level}" if len(factors) > 1 else f"n_{level}"
                yield label, self.observed.count((sheet[factor] == level).to_numpy())
        if not factors:
            yield "n_observed", self.observed.count(np.ones(len(sheet), dtype=bool))


def fit_matrix(
    matrix: Any,
    samples: pd.DataFrame | None,
    design: Any,
    contrasts: Mapping[str, Contrast],
    options: MatrixOptions,
) -> MatrixFit:
    if not contrasts:
        raise InputError("give at least one contrast")
    with collected() as shared:
        matrix, samples, options = _as_frames(matrix, samples, options)
        factors = factors_of(contrasts.values(), design) if isinstance(design, str) else []
        model = build_design(samples, design, factors)
        targets, own = {}, {}
        for name, contrast in contrasts.items():
            with collected() as own[name]:
                targets[name] = resolve(model, contrast)
        positions = sample_columns(matrix, model.matrix.index)
        carried = matrix.iloc[:, np.setdiff1d(np.arange(matrix.shape[1]), positions)].copy()
        _about_ids(carried)
        data = prepare(matrix, positions, design if samples is None else samples, model, options)

    rows = [target.rows for target in targets.values()]
    linear = data.for_all_features(
        fit_linear(data.values, model.matrix.to_numpy(), rows, data.weights)
    )
    observed = Observed(data.values, data.kept)
    notes = observed.set_aside(linear, list(targets.values()), options.min_observed)
    remarks = [_describe(model), *data.remarks]
    for (name, target), estimate, flags in zip(
        targets.items(), linear.estimate, notes, strict=True
    ):
        with collected() as found:
            _about_centre(estimate, target, data, model, options)
        own[name] = [*shared, *own[name], *found]
        if target.meaning:
            remarks.append(f"{name or 'The contrast'} tests {target.meaning}.")
        if count := np.count_nonzero(flags == Note.FEW_OBSERVED):
            remarks.append(
                f"Filtered {count:,} features with fewer than {options.min_observed} observed "
                f"values in a group{f' of {name}' if name else ''}."
            )
    by_mean = "mean intensity", linear.mean
    covariate = _covariate(options.trend, matrix) if options.has_covariate else by_mean
    most = max(_FEWEST_PROFILED_ROWS, _PROFILED_CELLS // len(positions))
    sheet = model.sheet if model.spec else pd.DataFrame(index=model.matrix.index)
    profile = Profile(sheet, thinned(data.values, most).copy(), data.libraries)
    # The weights are as large as the matrix, and a result should not keep them alive.
    options = replace(options, weights=None if options.weights is None else True)
    return MatrixFit(
        own, carried, targets, linear, notes, covariate, options, observed, profile, remarks
    )


def _as_frames(
    matrix: Any, samples: pd.DataFrame | None, options: MatrixOptions
) -> tuple[pd.DataFrame, pd.DataFrame | None, MatrixOptions]:
    if annotated.is_anndata(matrix):
        if np.ndim(options.weights) == 2 and np.shape(options.weights) == matrix.shape:
            options = replace(options, weights=np.transpose(options.weights))
        matrix, sheet = annotated.unpack(matrix, options.layer)
        return matrix, sheet if samples is None else samples, options
    if not isinstance(matrix, pd.DataFrame):
        raise InputError(
            "matrix must be a DataFrame or an AnnData, so that samples can be matched by name"
        )
    if options.layer is not None:
        raise InputError("only an AnnData has layers")
    return matrix, samples, options


def _about_ids(carried: pd.DataFrame) -> None:
    if carried.index.name is not None or not pd.api.types.is_integer_dtype(carried.index):
        return
    for name, column in carried.items():
        named_so = str(name).casefold().endswith(("id", "gene", "protein", "probe", "unnamed: 0"))
        if (named_so or column.dtype.kind == "O") and column.nunique() > 0.5 * len(column):
            caution(
                f"The matrix's index holds row numbers, and so does the result's. If {name!r} "
                f"holds the IDs, pass matrix.set_index({name!r})."
            )
            return


def _about_centre(
    estimate: Floats, target: Target, data: Prepared, model: Design, options: MatrixOptions
) -> None:
    if len(target.rows) > 1:
        # Half of the features give the direction of any common shift, and the others its signs.
        rows = thinned(np.arange(len(data.values)), 2000)
        parts = fit_linear(data.values[rows], model.matrix.to_numpy(), list(target.rows)).estimate
        parts = parts[:, ~np.isnan(parts).any(axis=0)]
        estimate = np.median(parts[:, ::2], axis=1) @ parts[:, 1::2] if parts.size else parts
    remedy = 'use --normalize median (Python: normalize="median"), or --counts for read counts'
    is_normalised = options.counts or options.normalize
    cautions.about_centre(estimate, "check the samples in the report" if is_normalised else remedy)


def _describe(model: Design) -> str:
    slopes = f" Numeric, so entered as a slope: {listing(model.slopes)}." if model.slopes else ""
    return f"Coefficients: {listing(model.matrix.columns)}.{slopes}"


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
