"""Design matrices, from formulas or as given."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from epb._support import checks, limits
from epb._support.arrays import Floats
from epb.errors import InputError, caution
from epb.omics.design import advice, confounding, slips, tokens
from epb.omics.design.blocks import block_labels, require_room, split_random
from epb.omics.design.formula import translate
from epb.omics.design.rank import require_full_rank
from epb.omics.design.sheet import (
    as_values,
    by_sample,
    column_of,
    in_sheet_order,
    is_logical,
    is_numeric,
)


@dataclass(frozen=True)
class Design:
    """A full-rank design matrix with named rows (samples) and columns (coefficients).

    A formula's design also has the columns of the `sheet` that it uses, formulaic's `spec`, and
    with a random term each sample's block. `sorted_factors` are those whose levels were put in
    order here and not by the user. `also_numbers` are factors in one term and numbers in another.
    `emptied` has the levels that went with the samples that the matrix lacks.
    """

    matrix: pd.DataFrame
    sheet: pd.DataFrame = field(default_factory=pd.DataFrame)
    spec: Any = None
    slopes: list[str] = field(default_factory=list)
    sorted_factors: list[str] = field(default_factory=list)
    also_numbers: dict[str, Any] = field(default_factory=dict)
    blocks: pd.Series | None = None
    emptied: dict[str, list[str]] = field(default_factory=dict)

    def variables(self, term: Any) -> set[str]:
        """The sheet's columns that a term of the formula depends on."""
        return _variables(term, self.sheet)

    def level_in(self, rows: Floats) -> Floats | None:
        """How far these contrasts move when 1 is added to every value; None if they do not."""
        matrix = self.matrix.to_numpy()
        constant = np.linalg.lstsq(matrix, np.ones(len(matrix)))[0]
        moves = np.allclose(matrix @ constant, 1) and np.abs(rows @ constant).max() > 1e-8
        return rows @ constant if moves else None

    def rows_at(self, grid: pd.DataFrame) -> Floats:
        """The design's rows for other samples than the real ones."""
        from epb.omics.design.building import build

        return np.asarray(build(self.spec, grid.astype(self.also_numbers)), dtype=float)


def _variables(term: Any, sheet: pd.DataFrame) -> set[str]:
    expressions = [factor.expr for factor in term.factors]
    words = ({e} if e in sheet else tokens.formula_words(e) for e in expressions)
    return set().union(*words) & set(sheet)


def build_design(
    samples: pd.DataFrame | None,
    design: Any,
    factors: Collection[str] = (),
    not_in_dot: Collection[str] = (),
    contrasts: Collection[Any] = (),
) -> Design:
    """The columns in `factors` count as categories even if numeric. `contrasts` shape advice."""
    if samples is None:
        if not isinstance(design, pd.DataFrame):
            seen = "without samples, the design must be a DataFrame indexed by sample"
            raise InputError(f"{seen}; for a formula or an array, give the sample sheet too")
        return _from_matrix(by_sample(design, "the design"))
    if not isinstance(samples, pd.DataFrame):
        seen = f"samples must be a DataFrame, not a {type(samples).__name__}"
        raise InputError(f"{seen}; give one with a row for each sample, as load_tables reads it")
    if isinstance(design, str):
        sheet = by_sample(samples, "the sample sheet")
        return _from_formula(design, sheet, factors, not_in_dot, contrasts)
    if np.ndim(design) != 2:
        seen = f"the design must be a formula or a matrix, not {design!r}"
        raise InputError(f"{seen}; write text such as '~ group', or a row for each sample")
    return _from_matrix(in_sheet_order(design, samples, "the design"))


def label_columns(formula: str, factors: Collection[str]) -> set[str]:
    """The columns that the design takes for labels and for nothing else."""
    fixed, names = split_random(formula)
    declared = tokens.formula_factors(fixed) - tokens.bare_words(fixed)
    blocks = set(names) - tokens.formula_words(fixed)
    needed = tokens.needed_as_values(fixed)
    texts = {n for n in needed if any(map(str.isdecimal, tokens.quoted_beside(fixed, n)))}
    return {*factors, *declared, *blocks} - (needed - texts)


def _from_formula(
    design: str,
    sheet: pd.DataFrame,
    factors: Collection[str],
    not_in_dot: Collection[str],
    contrasts: Collection[Any],
) -> Design:
    # formulaic is slow to import, and a matrix needs none.
    from epb.omics.design import building, failures

    formula, names = split_random(design)
    blocks = block_labels(sheet, names) if names else None
    known = [name for name in sheet.columns if isinstance(name, str)]
    translated = translate(formula, known, [*names, *not_in_dot])
    used, sorted_factors, also_numbers = _typed(sheet, translated, factors)
    try:
        built = building.build_checked(translated, used.astype(also_numbers))
        matrix = pd.DataFrame(np.asarray(built, dtype=float), sheet.index, list(built.columns))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A formula may hold any Python expression.
        reason = failures.reason(error, formula, sheet, used)
        raise InputError(f"cannot build the design {formula!r}: {reason}") from None

    if blocks is not None and set(names) <= set(used):
        require_room(matrix, blocks)
    hint = slips.continuous_hint(used)
    terms = (_variables(term, used) for term in built.model_spec.terms)
    require_full_rank(
        matrix,
        lambda: (
            confounding.constant_hint(used)
            or confounding.nesting_hint(design, used, factors, contrasts)
            or hint
            or confounding.empty_cell_hint(terms, used)
        ),
    )
    if hint:
        caution(f"{hint.removeprefix('. ')}.")
    plain = {part for column in matrix.columns for part in column.split(":")}
    slopes = [n for n in used.columns if n in plain and (is_numeric(used[n]) or n in also_numbers)]
    for name in (n for n in slopes if n not in {*tokens.computed_with(formula), *also_numbers}):
        if not _is_tested_within(used[name], blocks, contrasts):
            slips.about_labels_as_slope(used[name])
    notes = sheet.attrs.get("epb", {})  # From `load_tables`.
    if (shared := notes.get("shared")) in known and shared not in (*used, *names):
        advice.about_shared_names(sheet[shared], used, blocks, factors)
    spec, emptied = built.model_spec, notes.get("emptied", {})
    return Design(matrix, used, spec, slopes, sorted_factors, also_numbers, blocks, emptied)


def _is_tested_within(
    column: pd.Series, blocks: pd.Series | None, contrasts: Collection[Any]
) -> bool:
    """Whether a contrast names this slope, and it runs within subjects, as days do."""
    is_named = column.name in (contrast for contrast in contrasts if isinstance(contrast, str))
    return is_named and blocks is not None and not advice.lies_within(blocks, column)


def _typed(
    sheet: pd.DataFrame, formula: str, factors: Collection[str]
) -> tuple[pd.DataFrame, list[str], dict[str, Any]]:
    """The formula's columns as numbers or categories, with `sorted_factors` and `also_numbers`."""
    words = [token.word for token in tokens.tokens(formula) if token.word]
    declared, computed = tokens.formula_factors(formula), tokens.needed_as_values(formula)
    as_numbers = computed | (tokens.bare_words(formula) - set(factors))
    used, sorted_factors, also_numbers = pd.DataFrame(index=sheet.index), [], {}
    for name in sheet.columns[sheet.columns.isin(words)].unique():
        column = column_of(sheet, name)
        if name in computed and not column.isin(tokens.quoted_beside(formula, name)).any():
            column = as_values(column)
        if is_logical(column) and name in tokens.only_in_arithmetic(formula):
            column = column.astype("int64")  # As in R, TRUE + TRUE is 2.
        is_factor = name in factors or name in declared or not is_numeric(column)
        if is_numeric(column) and (name in as_numbers or not is_factor):
            # Powers and products of whole numbers would wrap around.
            may_wrap = "**" in formula or np.abs(column * 1.0).max() > 2 ** (62 / len(words))
            if is_factor:
                also_numbers[name] = float if may_wrap else column.dtype
            elif may_wrap:
                column = column.astype(float)
        if is_factor:
            if column.dtype != "category" and not re.search(r"levels\s*=", formula):
                sorted_factors.append(name)
            column = column.astype("category").cat.remove_unused_categories()
            slips.about_spellings(column)
            if name not in factors and name not in declared:
                slips.about_words_among_numbers(column)
        used[name] = column
    return used, sorted_factors, also_numbers


def _from_matrix(matrix: pd.DataFrame) -> Design:
    limits.require(matrix.shape[1], limits.COEFFICIENTS, "the design's coefficients", "drop some")
    try:
        values = checks.as_floats(matrix, "the design matrix")
    except InputError as error:
        raise InputError(f"{error}; code labels as columns of 0 and 1, or give a formula") from None
    matrix = pd.DataFrame(values, matrix.index, matrix.columns.map(str))
    require_full_rank(matrix)
    return Design(matrix)
