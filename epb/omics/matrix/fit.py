"""A matrix's linear models, from its values to the summaries of each contrast."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from epb._support import checks
from epb._support.arrays import Floats, collapse, thinned
from epb._support.checks import listing
from epb._support.units import Note, variance_notes
from epb.cautions.centre import about_centre
from epb.errors import InputError, caution, collected
from epb.inference import Evidence, FitInput, Summaries
from epb.omics.design.contrasts import Contrast, Target, factors_of, resolve
from epb.omics.design.model import Design, build_design
from epb.omics.matrix import annotated, history
from epb.omics.matrix.linear import fit_linear
from epb.omics.matrix.models import Fitted, fit_model
from epb.omics.matrix.observed import Observed
from epb.omics.matrix.prepare import MatrixOptions, Prepared, prepare
from epb.omics.matrix.profile import Profile
from epb.omics.matrix.samples import sample_columns
from epb.omics.matrix.strata import stratum
from epb.omics.matrix.trend import fit_trend

_PROFILED_CELLS, _FEWEST_PROFILED_ROWS = 500_000, 100


def fit_matrix(
    matrix: Any,
    samples: pd.DataFrame | None,
    design: Any,
    contrasts: Mapping[str, Contrast],
    options: MatrixOptions,
) -> dict[str, Evidence]:
    """Each contrast's summaries, ready to be tested by any method."""
    if not contrasts:
        raise InputError("give at least one contrast")
    with collected() as shared:
        matrix, samples, options = _as_frames(matrix, samples, options)
        factors = factors_of(contrasts.values(), design) if isinstance(design, str) else []
        apart = [options.size_factors] if isinstance(options.size_factors, str) else []
        model = build_design(samples, design, factors, apart, contrasts.values())
        targets, own = {}, {}
        for name, contrast in contrasts.items():
            with collected() as own[name]:
                targets[name] = resolve(model, contrast)
        positions = sample_columns(matrix, model.matrix.index)
        carried = matrix.iloc[:, np.setdiff1d(np.arange(matrix.shape[1]), positions)].copy()
        _about_ids(carried)
        data = prepare(matrix, positions, design if samples is None else samples, model, options)
        fitted = fit_model(data, model, targets, options.decorrelate)
    covariate = _covariate(options.trend, matrix) if options.has_covariate else None

    observed = Observed(data.values, data.kept)
    summarise = partial(_summarise, data, targets, observed, carried.index, covariate)
    summaries, plain = summarise(fitted, options), {}
    if options.decorrelate:
        without = replace(options, decorrelate=False)
        plain = summarise(fit_model(data, model, targets, without.decorrelate), without)

    remarks, of_reading = history.recall(matrix, model.matrix.index)
    remarks += [_describe(model), *data.remarks, *fitted.remarks]
    for name, target in targets.items():
        with collected() as found:
            _about_centre(summaries[name][0], target, data, model, options)
            if name in fitted.lost:
                caution(fitted.lost[name])
            if model.blocks is not None:
                where = stratum(model, model.blocks, target)
                remarks.append(f"{name or 'The contrast'} is compared {where}.")
        own[name] = [*of_reading, *shared, *own[name], *found]
        if target.meaning:
            remarks.append(f"{name or 'The contrast'} tests {target.meaning}.")
        if count := np.count_nonzero(summaries[name][0].notes == Note.FEW_OBSERVED):
            remarks.append(
                f"Filtered {count:,} features with fewer than {options.min_observed} observed "
                f"values in a group{f' of {name}' if name else ''}."
            )
    profile = Profile(
        model.sheet if model.spec else pd.DataFrame(index=model.matrix.index),
        list(dict.fromkeys(target.factor for target in targets.values() if target.factor)),
        thinned(data.values, max(_FEWEST_PROFILED_ROWS, _PROFILED_CELLS // len(positions))).copy(),
        observed,
        options.normalize,
        options.weights is not None,
        data.libraries,
        replace(fitted, fits=[]),
        plain,
    )
    return {
        name: Evidence(*pair, tuple(own[name]), tuple(remarks), carried, profile, options.counts)
        for name, pair in summaries.items()
    }


def _summarise(
    data: Prepared,
    targets: Mapping[str, Target],
    observed: Observed,
    index: pd.Index,
    covariate: tuple[str, Floats] | None,
    fitted: Fitted,
    options: MatrixOptions,
) -> dict[str, tuple[Summaries, FitInput]]:
    summaries = {}
    for names, fit in fitted.fits:
        fit, sharing = data.for_all_features(fit), [targets[name] for name in names]
        set_aside = observed.set_aside(fit, sharing, options.min_observed)
        s2, df, along = fit.variance, collapse(fit.df), covariate or ("mean intensity", fit.mean)
        variances = FitInput(s2, df, partial(fit_trend, along[1]) if options.has_trend else None)
        shared = variance_notes(s2, df)
        for row, (name, own) in enumerate(zip(names, set_aside, strict=True)):
            size, scale = len(targets[name].rows), collapse(fit.scale[row])
            notes = np.where(own > 0, own, shared | (Note.SEVERAL.value if size > 1 else 0))
            estimate = fit.estimate[row]
            units = Summaries(estimate, s2, df, scale, notes, index, along, None, size, fit.mean)
            summaries[name] = units, variances
    return summaries


def _as_frames(
    matrix: Any, samples: pd.DataFrame | None, options: MatrixOptions
) -> tuple[pd.DataFrame, pd.DataFrame | None, MatrixOptions]:
    if annotated.is_anndata(matrix):
        if np.ndim(options.weights) == 2 and np.shape(options.weights) == matrix.shape:
            options = replace(options, weights=np.transpose(options.weights))
        matrix, sheet = annotated.unpack(matrix, options.layer)
        return matrix, sheet if samples is None else samples, options
    if not isinstance(matrix, pd.DataFrame):
        raise InputError("matrix must be a DataFrame or an AnnData, whose samples have names")
    if options.layer is not None:
        raise InputError("only an AnnData has layers")
    return matrix, samples, options


def _about_ids(carried: pd.DataFrame) -> None:
    if carried.index.name is not None or not pd.api.types.is_integer_dtype(carried.index):
        return
    for name, column in carried.items():
        named_so = str(name).casefold().endswith(("id", "gene", "protein", "probe", "unnamed: 0"))
        if (named_so or column.dtype.kind == "O") and column.nunique() > 0.5 * len(column):
            caution(f"The index holds row numbers; for IDs, pass matrix.set_index({name!r}).")
            return


def _about_centre(
    units: Summaries, target: Target, data: Prepared, model: Design, options: MatrixOptions
) -> None:
    matrix, rows = model.matrix.to_numpy(), target.rows
    if len(rows) > 1:
        # Half of the features give the direction of any common shift, and the others its size.
        values = thinned(data.values, 4000)
        half = fit_linear(values[::2], matrix, list(rows))
        parts = half.estimate[:, (half.variance > 0) & ~np.isnan(half.estimate).any(axis=0)]
        if not parts.size or not (direction := np.median(parts, axis=1)).any():
            return
        fit = fit_linear(values[1::2], matrix, [direction @ rows / np.linalg.norm(direction)])
        notes = variance_notes(fit.variance, fit.df)
        units = Summaries(fit.estimate[0], fit.variance, fit.df, fit.scale[0], notes)
    about_centre(units, _centre_remedy(model, rows, options))


def _centre_remedy(model: Design, rows: Floats, options: MatrixOptions) -> str:
    ratios = '--normalize ratios (Python: normalize="ratios")'
    if model.level_in(rows) is not None:
        return (
            "this contrast measures the overall level, which --normalize cannot centre. For log "
            "ratios, subtract each sample's median first (Python: matrix - matrix.median())"
        )
    if options.size_factors is not None:
        return "check the size factors, or drop --size-factors so that TMM normalises"
    if options.normalize in ("median", "quantile"):
        return f"normalising by {options.normalize}s can itself cause this; use {ratios}"
    is_normalised = options.normalize or options.counts
    return "check the samples in the report" if is_normalised else f"use {ratios}"


def _describe(model: Design) -> str:
    slopes = f" Numeric, so entered as a slope: {listing(model.slopes)}." if model.slopes else ""
    return f"Coefficients: {listing(model.matrix.columns)}.{slopes}"


def _covariate(trend: Any, matrix: pd.DataFrame) -> tuple[str, Floats]:
    if isinstance(trend, str):
        if trend not in matrix.columns:
            seen = f"the matrix has no column {trend!r} to use for the trend"
            raise InputError(f"{seen}; add it, or for a trend in mean intensity give trend=True")
        trend = matrix[trend]
    checks.shared_index(matrix=matrix, trend=trend)
    values = checks.finite(trend, "the trend's covariate")
    if values.shape != (len(matrix),):
        seen = f"the trend needs one value for each of the {len(matrix)} features"
        raise InputError(f"{seen}, but has shape {values.shape}; give a column of the matrix")
    return str(getattr(trend, "name", None) or "covariate"), values.copy()
