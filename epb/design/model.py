"""Design matrices, from formulas or as given."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from epb._support import checks, limits
from epb._support.arrays import Floats
from epb._support.checks import listing
from epb.design import slips, tokens
from epb.design.blocks import block_labels, split_random
from epb.design.formula import translate
from epb.design.sheet import as_values, by_sample, column_of, in_sheet_order, is_numeric
from epb.errors import InputError, caution


@dataclass(frozen=True)
class Design:
    """A full-rank design matrix with named rows (samples) and columns (coefficients).

    A formula's design also has the columns of the `sheet` that it uses, formulaic's `spec`, and
    with a random term each sample's block. `sorted_factors` are those whose levels were put in
    order here and not by the user. `also_numbers` are factors in one term and numbers in another.
    """

    matrix: pd.DataFrame
    sheet: pd.DataFrame = field(default_factory=pd.DataFrame)
    spec: Any = None
    slopes: list[str] = field(default_factory=list)
    sorted_factors: list[str] = field(default_factory=list)
    also_numbers: dict[str, Any] = field(default_factory=dict)
    blocks: pd.Series | None = None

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

    def is_factor(self, expression: str) -> bool:
        from epb.design.building import is_categorical

        return is_categorical(self.spec, expression)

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
        sheet, (fixed, names) = by_sample(samples, "the sample sheet"), split_random(design)
        blocks = block_labels(sheet, names) if names else None
        return replace(_from_formula(fixed, sheet, factors, [*names, *not_in_dot]), blocks=blocks)
    if np.ndim(design) != 2:
        raise InputError(f"the design must be a formula or a matrix, not {design!r}")
    return _from_matrix(in_sheet_order(design, samples, "the design"))


def label_columns(formula: str, factors: Collection[str]) -> set[str]:
    """The columns that the design takes for labels and for nothing else."""
    fixed, names = split_random(formula)
    declared = tokens.formula_factors(fixed) - tokens.bare_words(fixed)
    blocks = set(names) - tokens.formula_words(fixed)
    return {*factors, *declared, *blocks} - tokens.needed_as_values(fixed)


def _from_formula(
    formula: str, sheet: pd.DataFrame, factors: Collection[str], not_in_dot: Collection[str]
) -> Design:
    from epb.design import building  # formulaic is slow to import, and a matrix needs none.

    known = [name for name in sheet.columns if isinstance(name, str)]
    translated = translate(formula, known, not_in_dot)
    used, sorted_factors, also_numbers = _typed(sheet, translated, factors)
    try:
        built = building.build_checked(translated, used.astype(also_numbers))
        columns = list(built.columns)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A formula may hold any Python expression.
        reason = building.reason(error, formula, sheet)
        raise InputError(f"cannot build the design {formula!r}: {reason}") from None

    plain = {part for column in columns for part in column.split(":")}
    slopes = [n for n in used.columns if n in plain and (is_numeric(used[n]) or n in also_numbers)]
    for name in (n for n in slopes if n not in {*tokens.computed_with(formula), *also_numbers}):
        # With two values, a slope and a factor give the same fit.
        if (used[name] % 1 == 0).all() and 2 < used[name].nunique() < len(used):
            caution(
                f"{name!r} is numeric, so it enters the design as a slope. If its values are "
                f"labels, write C({name})."
            )
    matrix = pd.DataFrame(np.asarray(built, dtype=float), sheet.index, columns)
    hint = slips.continuous_hint(used)
    matrix = _validated(matrix, hint)
    if hint:
        caution(f"{hint.removeprefix('. ')}.")
    return Design(matrix, used, built.model_spec, slopes, sorted_factors, also_numbers)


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
        column = as_values(column) if name in computed else column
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
    return Design(_validated(pd.DataFrame(values, matrix.index, matrix.columns.map(str))))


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
