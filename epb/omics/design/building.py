"""Have formulaic build a formula's columns, and say where they are not R's."""

import warnings
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula, model_matrix
from formulaic.errors import DataMismatchWarning
from formulaic.parser.types import Factor, Term

from epb._support import limits
from epb._support.checks import listing
from epb.errors import InputError, caution
from epb.omics.design import size
from epb.omics.design.functions import FUNCTIONS
from epb.omics.design.logicals import is_r_logical
from epb.omics.design.rank import rank_of
from epb.omics.design.sheet import is_categorical, is_numeric
from epb.omics.design.slips import continuous_hint
from epb.omics.design.tokens import formula_words


def build_checked(formula: str, data: pd.DataFrame) -> Any:
    """formulaic's model matrix, for a formula in its spelling."""
    size.require_few_terms(formula)
    terms = list(Formula(formula))
    computed = {f.expr for term in terms for f in term.factors if f.eval_method.value == "python"}
    logicals = {expression for expression in sorted(computed) if is_r_logical(expression, data)}
    if (count := size.fewest_columns(terms, partial(_width, data))) > limits.COEFFICIENTS:
        seen = f"at least {count:,} coefficients, past the limit of {limits.COEFFICIENTS:,}"
        advice = continuous_hint(data) or "; drop interactions, or factors with many levels"
        raise InputError(f"the design has {seen}{advice}")
    built = build(formula, data)
    if logicals:
        # R takes a logical for a factor. Mostly that makes no difference, and the plain name stays.
        as_factor = "factor" if "C" in data else "C"
        wrapped = {name: Factor(f"{as_factor}({name})", eval_method="python") for name in logicals}
        as_in_r = [Term(wrapped.get(f.expr, f) for f in term.factors) for term in terms]
        wider = build(Formula(as_in_r), data)
        if (rank := rank_of(wider)) == wider.shape[1] > built.shape[1]:
            built = wider
        elif rank > built.shape[1]:
            caution(f"Took {listing(sorted(logicals))} as 0 and 1; R would fit other columns.")
    _about_margins(built.model_spec, logicals)
    return built


@np.errstate(all="ignore")
def build(formula: Any, data: pd.DataFrame, **options: Any) -> Any:
    # formulaic gives a level that it does not know the reference level's row.
    try:
        with warnings.catch_warnings(action="error", category=DataMismatchWarning):
            return model_matrix(formula, data, na_action="ignore", context=FUNCTIONS, **options)
    except DataMismatchWarning:
        seen = "the contrast needs a combination of levels that no sample has"
        advice = "join those columns into one in the sample sheet, and compare its levels"
        raise InputError(f"{seen}; {advice}") from None


def _about_margins(spec: Any, logicals: set[str]) -> None:
    """R leaves out a level of g in x:g if any earlier term holds x, even as x:z with z a number."""
    terms = [{factor.expr for factor in term.factors} for term in spec.terms]
    factors = {name for term in terms for name in term if is_categorical(spec, name)} | logicals
    for position, term in enumerate(terms):
        for rest in (term - {name} for name in term & factors if len(term) > 1):
            extras = [earlier - rest for earlier in terms[:position] if rest <= earlier]
            if extras and not any(extra <= factors for extra in extras):
                whole, margin = ":".join(sorted(term)), ":".join(sorted(rest))
                caution(f"Fitted {whole} together with {margin}; R would fit other columns.")


def _width(sheet: pd.DataFrame, expression: str) -> int:
    if expression in sheet:
        return 1 if is_numeric(sheet[expression]) else sheet[expression].nunique()
    if formula_words(expression) & set(sheet):
        # The full build judges what cannot be built alone, or sparsely.
        with suppress(AttributeError):
            term = expression if "(" in expression else f"{{{expression}}}"
            return build(f"0 + {term}", sheet, output="sparse").shape[1]
    return 1
