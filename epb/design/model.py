"""Design matrices, from formulas or as given."""

import difflib
import math
import re
import unicodedata
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from epb._support import checks, limits
from epb._support.arrays import Floats
from epb._support.checks import listing
from epb.design.formula import (
    computed_with,
    formula_factors,
    formula_words,
    functions_called,
    translate,
)
from epb.design.sheet import by_sample, in_sheet_order
from epb.errors import InputError, caution


@dataclass(frozen=True)
class Design:
    """A full-rank design matrix with named rows (samples) and columns (coefficients).

    A formula's design also has the columns of the `sheet` that it uses, and formulaic's `spec`.
    `sorted_factors` are those whose levels were put in order here and not by the user.
    """

    matrix: pd.DataFrame
    sheet: pd.DataFrame = field(default_factory=pd.DataFrame)
    spec: Any = None
    slopes: list[str] = field(default_factory=list)
    sorted_factors: list[str] = field(default_factory=list)

    def variables(self, term: Any) -> set[str]:
        """The sheet's columns that a term of the formula depends on."""
        return set().union(*(_variables(factor.expr, self.sheet) for factor in term.factors))

    def rows_at(self, grid: pd.DataFrame) -> Floats:
        """The design's rows for other samples than the real ones."""
        return np.asarray(_build(self.spec, grid), dtype=float)


def build_design(samples: pd.DataFrame | None, design: Any, factors: Iterable[str]) -> Design:
    if samples is None:
        if not isinstance(design, pd.DataFrame):
            raise InputError("without samples, the design must be a DataFrame indexed by sample")
        return from_matrix(by_sample(design, "the design"))
    if not isinstance(samples, pd.DataFrame):
        raise InputError("samples must be a DataFrame with one row for each sample")
    if isinstance(design, str):
        return from_formula(design, by_sample(samples, "the sample sheet"), factors)
    if np.ndim(design) != 2:
        raise InputError(f"the design must be a formula or a matrix, not {design!r}")
    return from_matrix(in_sheet_order(design, samples, "the design"))


def from_formula(formula: str, sheet: pd.DataFrame, factors: Iterable[str]) -> Design:
    """The design for a formula. The columns in `factors` count as categories even if numeric."""
    translated = translate(formula, [name for name in sheet.columns if isinstance(name, str)])
    used = sheet.loc[:, sheet.columns.isin(formula_words(translated))].copy()
    if used.columns.has_duplicates:
        repeated = used.columns[used.columns.duplicated()].unique()
        raise InputError(f"the sample sheet has more than one column {listing(repeated)}")
    categorical, sorted_factors = {*factors, *formula_factors(formula)}, []
    for name, column in used.items():
        if column.isna().any():
            samples = listing(used.index[column.isna()])
            raise InputError(f"the sample sheet has no {name!r} for the samples {samples}")
        if name in categorical or not is_numeric(column):
            if column.dtype != "category" and not re.search(r"levels\s*=", formula):
                sorted_factors.append(name)
            used[name] = pd.Categorical(column).remove_unused_categories()
            _about_slips(used[name])
        elif "^" in formula or "**" in formula:  # Powers of integers overflow.
            used[name] = column.astype(float)
    try:
        _require_few_columns(translated, used)
        built = _build(translated, used)
        columns = list(built.columns)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A formula may hold any Python expression.
        reason = _reason(error, formula, sheet)
        raise InputError(f"cannot build the design {formula!r}: {reason}") from None

    plain = {part for column in columns for part in column.split(":")}
    slopes = [name for name in used.columns if name in plain and is_numeric(used[name])]
    for name in (name for name in slopes if name not in computed_with(formula)):
        # With two values, a slope and a factor give the same fit.
        if (used[name] % 1 == 0).all() and 2 < used[name].nunique() < len(used):
            caution(
                f"{name!r} is numeric, so it enters the design as a slope. If its values are "
                f"labels, write C({name})."
            )
    matrix = pd.DataFrame(np.asarray(built, dtype=float), sheet.index, columns)
    hint = _hint(used)
    matrix = _validated(matrix, hint)
    if hint:
        caution(f"{hint.removeprefix('. ')}.")
    return Design(matrix, used, built.model_spec, slopes, sorted_factors)


def from_matrix(matrix: pd.DataFrame) -> Design:
    limits.require(matrix.shape[1], limits.COEFFICIENTS, "the design's coefficients")
    values = checks.as_floats(matrix, "the design matrix")
    return Design(_validated(pd.DataFrame(values, matrix.index, matrix.columns.map(str))))


def is_numeric(column: pd.Series) -> bool:
    return pd.api.types.is_any_real_numeric_dtype(column.dtype)


def _variables(expression: str, sheet: pd.DataFrame) -> set[str]:
    return {expression} if expression in sheet else formula_words(expression) & set(sheet)


def _build(formula: Any, sheet: pd.DataFrame, **options: Any) -> Any:
    from formulaic import model_matrix  # Slow to import, and not needed for a design matrix.
    from formulaic.errors import DataMismatchWarning

    from epb.design.functions import FUNCTIONS

    # formulaic gives a level that it does not know the reference level's row.
    with (
        np.errstate(all="ignore"),
        warnings.catch_warnings(action="error", category=DataMismatchWarning),
    ):
        try:
            return model_matrix(formula, sheet, na_action="ignore", context=FUNCTIONS, **options)
        except DataMismatchWarning:
            raise InputError(
                "the contrast needs a combination of levels that no sample has"
            ) from None


def _require_few_columns(formula: str, sheet: pd.DataFrame) -> None:
    """Count the design's columns from the widths of its factors, without building it."""
    from formulaic import Formula

    def width(expression: str) -> tuple[int, int]:
        """The factor's columns beside its margins, and without them."""
        if expression in sheet:
            levels = 0 if is_numeric(sheet[expression]) else sheet[expression].nunique()
            return max(levels - 1, 1), max(levels, 1)
        if not _variables(expression, sheet):
            return 1, 1
        count = 1
        # The full build judges what cannot be built alone, or sparsely.
        with suppress(AttributeError):
            count = _build(
                f"0 + {expression}" if "(" in expression else f"0 + {{{expression}}}",
                sheet,
                output="sparse",
            ).shape[1]
        return max(count - 1, 1), count

    terms = [[factor.expr for factor in term.factors] for term in Formula(formula)]
    widths = {name: width(name) for name in {name for term in terms for name in term}}
    reduced, full = (
        [math.prod(widths[f][side] for f in term) for term in terms] for side in (0, 1)
    )
    if (count := max(sum(reduced), *full, 0)) > limits.COEFFICIENTS:
        raise InputError(
            f"the design has at least {count:,} coefficients, past the limit of "
            f"{limits.COEFFICIENTS:,}; drop interactions or merge levels{_hint(sheet)}"
        )


def _hint(sheet: pd.DataFrame) -> str:
    """Advice for a design that is too rich because a continuous column became a factor."""
    for name, column in sheet.items():
        if column.dtype == "category" and column.nunique() > max(len(column) / 2, 4):
            levels = column.cat.categories.astype(str)
            if levels.str.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)?").all():
                return (
                    f". {name!r} is a factor of {len(levels):,} levels here; if it is continuous, "
                    f"drop any C() around it, and test it as a coefficient, not by its levels"
                )
    return ""


def _reason(error: Exception, formula: str, sheet: pd.DataFrame) -> str:
    from epb.design.functions import KNOWN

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
    return f"{text}. The sample sheet's columns are {listing(sheet.columns)}{advice}"


def _about_slips(column: pd.Series) -> None:
    """Caution if two levels look like one level spelt in two ways."""
    sizes = {str(level): size for level, size in column.value_counts().items()}
    # Signs, and marks between digits, carry meaning: CD4+ and CD4-, 1.5 and 15.
    stray = r"(?<!\d)[\s.,;:_'\"]|[\s.,;:_'\"](?!\d)|(?<=[^\W\d])-(?=[^\W\d])"
    first_spelling: dict[str, str] = {}
    replicated = [level for level, size in sizes.items() if size > 1][:50]
    for level, size in sizes.items():
        # Full-width letters, split accents and invisible marks look the same on a screen.
        seen = unicodedata.normalize("NFKC", level)
        seen = "".join(letter for letter in seen if unicodedata.category(letter) != "Cf")
        twin = first_spelling.setdefault(
            re.sub(stray, "", seen.casefold() if len(seen) > 2 else seen), level
        )
        if twin == level and size == 1 and len(level) > 3 and level.isalpha():
            alike = (other for other in replicated if abs(len(other) - len(level)) <= 1)
            twin = [*difflib.get_close_matches(level, list(alike), 1, 0.83), level][0]
        if twin != level:
            caution(
                f"{column.name!r} has the levels {twin!r} and {level!r}, which are fitted as two "
                "groups. If one is a slip for the other, correct the sample sheet."
            )


def _validated(matrix: pd.DataFrame, hint: str = "") -> pd.DataFrame:
    values = matrix.to_numpy()
    n_samples, p = values.shape
    if not p:
        raise InputError("the design has no columns")
    if (bad := ~np.isfinite(values)).any():
        raise InputError(
            f"the design has no finite {listing(matrix.columns[bad.any(axis=0)])} for the samples "
            f"{listing(matrix.index[bad.any(axis=1)])}"
        )
    lengths = np.linalg.norm(values, axis=0)
    triangle = np.linalg.qr(values / np.where(lengths > 0, lengths, 1), mode="r")
    _, singular, directions = np.linalg.svd(triangle)
    null_space = directions[int((singular > 1e-8).sum()) :]
    if null_space.size:
        involved = matrix.columns[np.abs(null_space).max(axis=0) > 1e-6]
        raise InputError(
            f"the design is confounded: these samples cannot tell {listing(involved)} apart; "
            f"drop or merge one of the terms{hint}"
        )
    if n_samples == p:
        raise InputError(
            f"the design has {p} coefficients for {n_samples} samples, which leaves no degrees of "
            f"freedom to estimate variances; it needs replicates{hint}"
        )
    return matrix
