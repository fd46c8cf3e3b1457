"""Design matrices, from formulas or as given."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from epb._support import checks, limits
from epb._support.arrays import Floats
from epb.design import advice, slips, tokens
from epb.design.blocks import block_labels, require_room, split_random
from epb.design.formula import translate
from epb.design.rank import require_full_rank
from epb.design.sheet import as_values, by_sample, column_of, in_sheet_order, is_numeric
from epb.errors import InputError, caution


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
        expressions = [factor.expr for factor in term.factors]
        words = ({e} if e in self.sheet else tokens.formula_words(e) for e in expressions)
        return set().union(*words) & set(self.sheet)

    def level_in(self, rows: Floats) -> Floats | None:
        """How far these contrasts move when 1 is added to every value; None if they do not."""
        matrix = self.matrix.to_numpy()
        constant = np.linalg.lstsq(matrix, np.ones(len(matrix)))[0]
        moves = np.allclose(matrix @ constant, 1) and np.abs(rows @ constant).max() > 1e-8
        return rows @ constant if moves else None

    def rows_at(self, grid: pd.DataFrame) -> Floats:
        """The design's rows for other samples than the real ones."""
        from epb.design.building import build

        return np.asarray(build(self.spec, grid.astype(self.also_numbers)), dtype=float)


def build_design(
    samples: pd.DataFrame | None,
    design: Any,
    factors: Collection[str] = (),
    not_in_dot: Collection[str] = (),
) -> Design:
    """The columns in `factors` count as categories even if numeric."""
    if samples is None:
        if not isinstance(design, pd.DataFrame):
            raise InputError("without samples, the design must be a DataFrame indexed by sample")
        return _from_matrix(by_sample(design, "the design"))
    if not isinstance(samples, pd.DataFrame):
        raise InputError("samples must be a DataFrame with one row for each sample")
    if isinstance(design, str):
        return _from_formula(design, by_sample(samples, "the sample sheet"), factors, not_in_dot)
    if np.ndim(design) != 2:
        raise InputError(f"the design must be a formula or a matrix, not {design!r}")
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
    design: str, sheet: pd.DataFrame, factors: Collection[str], not_in_dot: Collection[str]
) -> Design:
    from epb.design import building  # formulaic is slow to import, and a matrix needs none.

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
        reason = building.reason(error, formula, sheet)
        raise InputError(f"cannot build the design {formula!r}: {reason}") from None

    if blocks is not None and set(names) <= set(used):
        require_room(matrix, blocks)
    hint = slips.continuous_hint(used)
    nesting = partial(advice.nesting_hint, formula, used, factors)
    require_full_rank(matrix, lambda: hint if names else nesting() or hint)
    if hint:
        caution(f"{hint.removeprefix('. ')}.")
    plain = {part for column in matrix.columns for part in column.split(":")}
    slopes = [n for n in used.columns if n in plain and (is_numeric(used[n]) or n in also_numbers)]
    for name in (n for n in slopes if n not in {*tokens.computed_with(formula), *also_numbers}):
        slips.about_labels_as_slope(used[name])
    notes = sheet.attrs.get("epb", {})  # From `load_tables`.
    if (shared := notes.get("shared")) in known and shared not in (*used, *names):
        advice.about_shared_names(sheet[shared], used, blocks, factors)
    spec, emptied = built.model_spec, notes.get("emptied", {})
    return Design(matrix, used, spec, slopes, sorted_factors, also_numbers, blocks, emptied)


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
    limits.require(matrix.shape[1], limits.COEFFICIENTS, "the design's coefficients")
    values = checks.as_floats(matrix, "the design matrix")
    matrix = pd.DataFrame(values, matrix.index, matrix.columns.map(str))
    require_full_rank(matrix)
    return Design(matrix)
