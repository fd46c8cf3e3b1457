"""From the flags of `epb compare` to the arguments of a matrix's fit."""

import re
from argparse import Namespace
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from epb._support.checks import listing
from epb.errors import InputError
from epb.omics.design.contrasts import Anova, Contrast, factors_of
from epb.omics.design.model import label_columns
from epb.omics.design.tokens import formula_words, needed_as_values
from epb.omics.formats.table import key
from epb.omics.matrix.prepare import MatrixOptions
from epb.omics.tables.loading import read_tables, with_sheet
from epb.omics.tables.matrices import read_matrix
from epb.omics.tables.options import Reading
from epb.omics.tables.pairing import Pairing


def from_flags(kind: Any, options: Namespace, **others: Any) -> Any:
    """A dataclass of options, with the flags that bear its fields' names."""
    flags = {own.name: getattr(options, own.name) for own in fields(kind) if own.name in options}
    return kind(**flags | others)


def read_comparison(options: Namespace, how: Reading) -> tuple[Any, ...]:
    decorrelate = "force" if options.force_decorrelate else options.decorrelate
    fitting = from_flags(MatrixOptions, options, decorrelate=decorrelate, layer=None, weights=None)
    contrasts, design, samples = _contrasts(options), options.design, None
    how = replace(how, numbers=[options.trend] if isinstance(options.trend, str) else [])
    if options.design_matrix and not (options.samples or design):
        if options.size_factors:
            raise InputError("--size-factors names a column of the sheet, so give --samples")
        pairing = Pairing(options.design_matrix, how, is_design=True)
        matrix, design = with_sheet(options.matrix, pairing, how)
    elif options.design_matrix or not design:
        raise InputError("give --samples and --design, or else --design-matrix")
    else:
        words = formula_words(design) | {options.weights, options.size_factors} - {None}
        labels = label_columns(design, factors_of(contrasts.values(), design))
        how = replace(how, variables=words, labels=labels)
        matrix, samples = read_tables(options.matrix, options.samples, how)
        for column in _in_lower_case(samples) - needed_as_values(design):
            contrasts = {name: _respelt(own, column) for name, own in contrasts.items()}

    if (weights := options.weights) is not None:
        if samples is None or weights not in samples.columns:
            sheet = design if samples is None else samples
            weights = _read_weights(weights, sheet, len(matrix), how)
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


def _in_lower_case(sheet: pd.DataFrame) -> set[str]:
    """The columns of true and false, as Parquet's booleans are read."""
    return {str(name) for name, cells in sheet.items() if cells.isin(["true", "false"]).all()}


def _respelt(contrast: Contrast, column: str) -> Contrast:
    """A coefficient of that column, which pandas shows with True and R with TRUE."""
    if isinstance(contrast, str):
        level = rf"((?<![\w.]){re.escape(column)}[`)]*\[(?:T\.)?)((?i:true|false))\]"
        return re.sub(level, lambda found: f"{found[1]}{found[2].lower()}]", contrast)
    return contrast


def _read_weights(path: str, sheet: pd.DataFrame, n_features: int, how: Reading) -> Any:
    if path != "-" and not Path(path).exists():
        columns = listing(filter(None, sheet))
        raise InputError(f"--weights {path!r} is neither a file nor a column among {columns}")
    plain = Reading(how.remark, encoding=how.encoding, decimal=how.decimal)
    plain = replace(plain, keep_contaminants=how.keep_contaminants)
    weights = read_matrix(path, list(sheet.index), plain, list(sheet.columns))
    return weights.iloc[0].rename_axis("sample") if len(weights) == 1 < n_features else weights
