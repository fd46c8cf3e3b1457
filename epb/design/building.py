"""Have formulaic build a formula's columns, and say where they are not R's."""

import re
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
from epb.design import size
from epb.design.functions import FUNCTIONS, KNOWN
from epb.design.logicals import is_r_logical
from epb.design.rank import rank_of
from epb.design.sheet import is_categorical, is_numeric
from epb.design.slips import continuous_hint
from epb.design.tokens import formula_words, tokens
from epb.errors import InputError, caution


def build_checked(formula: str, data: pd.DataFrame) -> Any:
    """formulaic's model matrix, for a formula in its spelling."""
    size.require_few_terms(formula)
    terms = list(Formula(formula))
    computed = {f.expr for term in terms for f in term.factors if f.eval_method.value == "python"}
    logicals = {expression for expression in sorted(computed) if is_r_logical(expression, data)}
    if (count := size.fewest_columns(terms, partial(_width, data))) > limits.COEFFICIENTS:
        limit = f"past the limit of {limits.COEFFICIENTS:,}{continuous_hint(data)}"
        raise InputError(f"the design has at least {count:,} coefficients, {limit}")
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
        raise InputError("the contrast needs a combination of levels that no sample has") from None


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


def reason(error: Exception, formula: str, sheet: pd.DataFrame) -> str:
    text = str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__
    called = {token.text.rpartition("::")[2] for token in tokens(formula) if token.is_call}
    if unknown := [name for name in called - KNOWN if not re.match(r"(np|contr)?\.", name)]:
        return f"epb has no function {min(unknown)}(); add its values to the sheet as a column"
    if isinstance(error.__cause__, LookupError | TypeError | ValueError):
        return text
    spaced = any(re.search(r"[^\w.]", str(name)) and str(name) in formula for name in sheet)
    advice = "; put a name with spaces or punctuation in `backticks`" if spaced else ""
    return f"{text}. The sample sheet's columns are {listing(filter(None, sheet))}{advice}"
