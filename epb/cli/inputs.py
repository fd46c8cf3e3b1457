"""From the flags of `epb compare` to the arguments of a matrix's fit."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from epb._support.checks import listing
from epb.design.contrasts import Anova, Contrast, factors_of
from epb.design.model import label_columns
from epb.design.tokens import formula_words
from epb.errors import InputError
from epb.formats.table import key
from epb.matrix.prepare import MatrixOptions
from epb.tables.loading import read_tables, read_with_design
from epb.tables.matrices import read_matrix
from epb.tables.options import Reading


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
        id=options.id,
        # The report shows the annotation even if the table does not.
        carry=[] if options.annotate is None and options.report else options.annotate,
    )


def read_comparison(
    options: Namespace, how: Reading
) -> tuple[pd.DataFrame, pd.DataFrame | None, Any, dict[str, Contrast], MatrixOptions]:
    shared = ("trend", "log2", "assume_log", "counts", "normalize", "min_observed", "size_factors")
    decorrelate: Any = "force" if options.force_decorrelate else options.decorrelate
    fitting = MatrixOptions(**{n: getattr(options, n) for n in shared}, decorrelate=decorrelate)
    contrasts, design = _contrasts(options), options.design
    how = replace(
        how,
        pattern=options.columns,
        values=options.values,
        layer=options.layer,
        sample_column=options.sample_column,
        samples_worksheet=options.samples_worksheet,
        skip_absent=options.skip_absent,
        numbers=[options.trend] if isinstance(options.trend, str) else [],
    )
    if options.design_matrix and not (options.samples or design):
        if options.size_factors:
            raise InputError("--size-factors names a column of the sheet, so give --samples")
        samples = None
        matrix, design = read_with_design(options.matrix, options.design_matrix, how)
    elif options.design_matrix or not design:
        raise InputError("give --samples and --design, or else --design-matrix")
    else:
        words = formula_words(design) | {options.weights, options.size_factors} - {None}
        labels = label_columns(design, factors_of(contrasts.values(), design))
        how = replace(how, variables=words, labels=labels)
        matrix, samples = read_tables(options.matrix, options.samples, how)

    if options.weights is not None:
        weights = options.weights
        if samples is None or weights not in samples.columns:
            weights = _read_weights(
                options, design if samples is None else samples, len(matrix), how
            )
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


def _read_weights(options: Namespace, sheet: pd.DataFrame, n_features: int, how: Reading) -> Any:
    if options.weights != "-" and not Path(options.weights).exists():
        raise InputError(
            f"--weights {options.weights!r} is neither a file nor a column of the sample sheet, "
            f"which has {listing(sheet.columns)}"
        )
    plain = Reading(
        how.remark, None, how.encoding, how.decimal, keep_contaminants=how.keep_contaminants
    )
    weights = read_matrix(options.weights, list(sheet.index), plain, list(sheet.columns))
    return weights.iloc[0].rename_axis("sample") if len(weights) == 1 < n_features else weights
