"""Have formulaic build a formula's columns, and say where they are not R's."""

import math
import re
import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula, model_matrix
from formulaic.errors import DataMismatchWarning
from formulaic.parser.types import Factor, Term

from epb._support import limits
from epb._support.checks import listing
from epb.design.functions import FUNCTIONS, KNOWN
from epb.design.logicals import is_r_logical
from epb.design.rank import rank_of
from epb.design.sheet import is_numeric
from epb.design.slips import continuous_hint
from epb.design.tokens import formula_words, functions_called
from epb.errors import InputError, caution


def build_checked(formula: str, data: pd.DataFrame) -> Any:
    """formulaic's model matrix, for a formula in its spelling."""
    terms = list(Formula(formula))
    computed = {f.expr for term in terms for f in term.factors if f.eval_method.value == "python"}
    logicals = {expression for expression in sorted(computed) if is_r_logical(expression, data)}
    _require_few_columns(terms, data)
    built = build(formula, data)
    if logicals:
        # R takes a logical for a factor. Mostly that makes no difference, and the plain name stays.
        wrapped = {name: Factor(f"C({name})", eval_method="python") for name in logicals}
        wider = build(
            Formula([Term(wrapped.get(f.expr, f) for f in t.factors) for t in terms]), data
        )
        if (rank := rank_of(wider)) == wider.shape[1] > built.shape[1]:
            built = wider
        elif rank > built.shape[1]:
            caution(
                f"Took {listing(sorted(logicals))} as 0 and 1. R would fit other columns, for "
                "FALSE too, of which these samples cannot tell some apart."
            )
    _about_margins(built.model_spec, logicals)
    return built


def build(formula: Any, data: pd.DataFrame, **options: Any) -> Any:
    # formulaic gives a level that it does not know the reference level's row.
    with (
        np.errstate(all="ignore"),
        warnings.catch_warnings(action="error", category=DataMismatchWarning),
    ):
        try:
            return model_matrix(formula, data, na_action="ignore", context=FUNCTIONS, **options)
        except DataMismatchWarning:
            raise InputError(
                "the contrast needs a combination of levels that no sample has"
            ) from None


def is_categorical(spec: Any, expression: str) -> bool:
    return getattr(spec.encoder_state.get(expression, [None])[0], "value", "") == "categorical"


def _about_margins(spec: Any, logicals: set[str]) -> None:
    """R leaves out a level of g in x:g if any earlier term holds x, even as x:z with z a number."""
    terms = [{factor.expr for factor in term.factors} for term in spec.terms]
    factors = {name for term in terms for name in term if is_categorical(spec, name)} | logicals
    for position, term in enumerate(terms):
        for rest in (term - {name} for name in term & factors if len(term) > 1):
            extras = [earlier - rest for earlier in terms[:position] if rest <= earlier]
            if extras and not any(extra <= factors for extra in extras):
                caution(
                    f"The design has {':'.join(sorted(term))} without {':'.join(sorted(rest))}. "
                    "It is fitted as if it had that term too; R would fit other columns."
                )


def _require_few_columns(parsed: list[Any], sheet: pd.DataFrame) -> None:
    """Count the design's columns from the widths of its factors, without building it."""

    def width(expression: str) -> tuple[int, int]:
        """The factor's columns beside its margins, and without them."""
        if expression in sheet:
            levels = 0 if is_numeric(sheet[expression]) else sheet[expression].nunique()
            return max(levels - 1, 1), max(levels, 1)
        if not formula_words(expression) & set(sheet):
            return 1, 1
        count = 1
        # The full build judges what cannot be built alone, or sparsely.
        with suppress(AttributeError):
            count = build(
                f"0 + {expression}" if "(" in expression else f"0 + {{{expression}}}",
                sheet,
                output="sparse",
            ).shape[1]
        return max(count - 1, 1), count

    terms = [[factor.expr for factor in term.factors] for term in parsed]
    widths = {name: width(name) for name in {name for term in terms for name in term}}
    reduced, full = (
        [math.prod(widths[f][side] for f in term) for term in terms] for side in (0, 1)
    )
    if (count := max(sum(reduced), *full, 0)) > limits.COEFFICIENTS:
        raise InputError(
            f"the design has at least {count:,} coefficients, past the limit of "
            f"{limits.COEFFICIENTS:,}{continuous_hint(sheet)}"
        )


def reason(error: Exception, formula: str, sheet: pd.DataFrame) -> str:
    text = str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__
    unknown = {
        name
        for name in functions_called(formula) - KNOWN
        if not name.startswith(("np.", "contr.", "."))
    }
    if unknown:
        return (
            f"epb has no function {min(unknown)}(); add its values to the sample sheet as a "
            "column. Formulas know I, C, factor, relevel, interaction, ifelse, sqrt, log, log2, "
            "log10, exp, abs, scale, poly, bs and ns"
        )
    if isinstance(error.__cause__, LookupError | TypeError | ValueError):
        return text
    spaced = any(re.search(r"[^\w.]", str(name)) and str(name) in formula for name in sheet)
    advice = "; put a name with spaces or punctuation in `backticks`" if spaced else ""
    return f"{text}. The sample sheet's columns are {listing(filter(None, sheet))}{advice}"
