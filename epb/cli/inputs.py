"""From the flags of `epb compare` to the arguments of a matrix's fit."""

from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from epb._support.checks import listing
from epb.design.contrasts import Anova, Contrast, factors_of
from epb.design.formula import formula_factors, formula_words
from epb.errors import InputError
from epb.formats.h5ad import is_h5ad, read_h5ad
from epb.formats.table import Reading, key
from epb.matrix import annotated
from epb.matrix.prepare import MatrixOptions
from epb.tables.matrices import read_matrix
from epb.tables.sheets import read_design_matrix, read_sample_sheet


def reading(options: Namespace, remark: Callable[[str], None]) -> Reading:
    if options.command == "example":
        return Reading(remark)
    return Reading(
        remark,
        options.worksheet,
        options.encoding,
        options.decimal,
        missing=tuple(options.missing),
        keep_contaminants=options.keep_contaminants,
        drop_site_only=options.drop_site_only,
    )


def to_carry(options: Namespace) -> Sequence[str] | None:
    """The annotation columns to read. The report shows them even if the table does not."""
    return [] if options.annotate is None and options.report else options.annotate


def read_comparison(
    options: Namespace, how: Reading
) -> tuple[pd.DataFrame, pd.DataFrame | None, Any, dict[str, Contrast], MatrixOptions]:
    fitting = MatrixOptions(
        trend=options.trend,
        log2=options.log2,
        assume_log=options.assume_log,
        counts=options.counts,
        normalize=options.normalize,
        min_observed=options.min_observed,
    )
    contrasts = _contrasts(options)
    matrix, samples = None, None
    if is_h5ad(options.matrix):
        matrix, samples = _from_h5ad(options, how)
    elif options.layer:
        raise InputError("only an h5ad file has layers, so leave out --layer")

    sheet_reading = Reading(
        how.remark, options.samples_worksheet, how.encoding, how.decimal, "--samples-worksheet"
    )
    design = options.design
    if options.design_matrix and not (options.samples or design):
        samples = None
        design = read_design_matrix(options.design_matrix, options.sample_column, sheet_reading)
    elif options.design_matrix or not design or (samples is None and not options.samples):
        raise InputError("give --samples and --design, or else --design-matrix")
    elif options.samples:
        words = formula_words(design) | {options.weights} - {None}
        factors = factors_of(contrasts.values(), design) | formula_factors(design)
        samples = read_sample_sheet(
            options.samples, words, factors, options.sample_column, sheet_reading
        )

    sheet = design if samples is None else samples
    if matrix is None:
        matrix = read_matrix(
            options.matrix,
            list(sheet.index),
            how,
            id_column=options.id,
            covariate=options.trend if isinstance(options.trend, str) else None,
            pattern=options.columns,
            values_column=options.values,
            sheet_columns=list(sheet.columns),
            carry=to_carry(options),
        )
    if options.weights is not None:
        weights = options.weights
        if samples is None or weights not in samples.columns:
            weights = _read_weights(options, sheet, len(matrix), how)
        elif "." in formula_words(design):
            weights, samples = samples[weights], samples.drop(columns=weights)
        fitting = replace(fitting, weights=weights)
    return matrix, samples, design, contrasts, fitting


def _contrasts(options: Namespace) -> dict[str, Contrast]:
    words = formula_words(options.design or "")
    spellings = {key(word): word for word in words if key(word)}

    def as_in_formula(factor: str) -> str:
        return factor if factor in words else spellings.get(key(factor), factor)

    contrasts: dict[str, Contrast] = {
        f"{factor}: {level} vs {reference}": (as_in_formula(factor), level, reference)
        for factor, level, reference in options.contrast
    }
    contrasts |= {name: name for name in options.coef}
    for text in options.vector:
        try:
            contrasts[text] = [float(weight) for weight in text.replace(",", " ").split()]
        except ValueError:
            raise InputError(f"--vector takes numbers such as 0,-1,1, not {text!r}") from None
    contrasts |= {f"{term}: any difference": Anova(as_in_formula(term)) for term in options.anova}
    if not contrasts:
        raise InputError("say what to test with --contrast, --anova, --coef or --vector")
    return contrasts


def _from_h5ad(options: Namespace, how: Reading) -> tuple[pd.DataFrame, pd.DataFrame]:
    if options.columns or options.values or options.missing:
        raise InputError("--columns, --values and --missing do not apply to an h5ad file")
    matrix, sheet = annotated.unpack(read_h5ad(options.matrix), options.layer)
    if options.id is not None:
        about = matrix.columns[len(sheet) :]
        if options.id not in about:
            raise InputError(f"var has no column {options.id!r}; it has {listing(about) or 'none'}")
        matrix = matrix.set_index(options.id)
    place = f"layer {options.layer!r}" if options.layer else "X"
    how.remark(
        f"Read {len(matrix):,} features and {len(sheet):,} samples of {options.matrix}: {place}."
    )
    return matrix.set_axis(matrix.index.map(str)), sheet


def _read_weights(options: Namespace, sheet: pd.DataFrame, n_features: int, how: Reading) -> Any:
    if options.weights != "-" and not Path(options.weights).exists():
        raise InputError(
            f"--weights {options.weights!r} is neither a file nor a column of the sample sheet, "
            f"which has {listing(sheet.columns)}"
        )
    weights = read_matrix(
        options.weights,
        list(sheet.index),
        replace(how, worksheet=None, missing=()),
        sheet_columns=list(sheet.columns),
    )
    return weights.iloc[0].rename_axis("sample") if len(weights) == 1 < n_features else weights
