"""What a design says of its factors' levels, and a contrast vector put into their names."""

import itertools
import math
import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from epb._support import limits
from epb._support.arrays import Floats
from epb._support.checks import listing
from epb.errors import InputError, caution
from epb.omics.design.model import Design
from epb.omics.design.sheet import in_r_order, is_categorical, is_numeric
from epb.omics.design.tokens import formula_words


def partners(design: Design, names: Iterable[str]) -> list[str]:
    """The other columns that share a term with these."""
    own, terms = set(names), map(design.variables, design.spec.terms)
    return sorted(set().union(*(term for term in terms if term & own)) - own)


def cell_rows(design: Design, names: Sequence[str]) -> Floats:
    """The design's row for each combination of these columns' levels, the last varying fastest.

    A covariate is at its mean, and every other column as in the first sample. If the formula
    computes with whole columns, each row is the mean over all samples instead.
    """
    sheet = design.sheet
    settings = [
        [sheet[name].mean()] if is_numeric(sheet[name]) else sheet[name].cat.categories
        for name in names
    ]
    n_cells, advice = math.prod(map(len, settings)), "let its factor interact with fewer others"
    limits.require(n_cells, 100 * limits.COEFFICIENTS, "the contrast's cells", advice)
    cells = list(itertools.product(*settings))
    if not _is_rowwise(design):
        types = {name: sheet[name].dtype for name in names if not is_numeric(sheet[name])}
        levels = ({n: v for n, v in zip(names, cell, strict=True) if n in types} for cell in cells)
        grids = (sheet.assign(**own).astype(types) for own in levels)
        return np.array([design.rows_at(grid).mean(axis=0) for grid in grids])
    grid = sheet.iloc[[0] * len(cells)].reset_index(drop=True)
    for name, values in zip(names, zip(*cells, strict=True), strict=True):
        dtype = float if is_numeric(sheet[name]) else sheet[name].dtype
        grid[name] = pd.Series(values, dtype=dtype)
    return design.rows_at(grid)


def _is_rowwise(design: Design) -> bool:
    """Whether a sample's row can be had without the others, which age/np.max(age) prevents."""
    if not any("(" in str(term) for term in design.spec.terms):
        return True
    positions = np.linspace(0, len(design.sheet) - 1, 3).astype(int)
    return all(
        np.allclose(design.rows_at(design.sheet.iloc[[row, row]]), design.matrix.iloc[row])
        for row in positions
    )


def _require_plain_partners(design: Design, factor: str) -> None:
    """A covariate is held at its mean, which would pick one level of a factor made from it."""
    sheet, terms = design.sheet, (t for t in design.spec.terms if factor in design.variables(t))
    for part in (part.expr for term in terms for part in term.factors if part.expr not in sheet):
        is_factor = is_categorical(design.spec, part) or re.search("[<>]|[=!]=", part)
        if is_factor and any(is_numeric(sheet[name]) for name in formula_words(part) & set(sheet)):
            advice = "add it to the sample sheet as a column, or test a coefficient"
            raise InputError(f"{factor!r} interacts with {part}, which has levels; {advice}")


def level_rows(design: Design, factor: str) -> Floats:
    """The design's row for each level, averaged over whatever the factor interacts with."""
    others = partners(design, [factor])
    if others:
        _require_plain_partners(design, factor)
        how = "with levels weighted equally and covariates at their mean"
        caution(f"{factor!r} interacts with {listing(others)}, and is averaged over them, {how}.")
    rows = cell_rows(design, [factor, *others])
    return rows.reshape(design.sheet[factor].nunique(), -1, rows.shape[1]).mean(axis=1)


def involved(design: Design, vector: Floats) -> list[str]:
    """The columns on whose coding the meaning of a contrast vector depends."""
    terms = [term for term, place in design.spec.term_slices.items() if vector[place].any()]
    own = [design.variables(term) or set(design.sheet) for term in terms]  # An intercept: all.
    names = set().union(*own)
    names.update(partners(design, names))
    return [name for name in design.sheet if name in names]


def cell_weights(design: Design, vector: Floats, names: Sequence[str]) -> Floats | None:
    """The weights on the cells of these factors that the vector amounts to, if it does."""
    columns = [design.sheet[name] for name in names]
    if not names or any(map(is_numeric, columns)):
        return None
    n_cells = math.prod(column.nunique() for column in columns)
    if n_cells > min(len(design.sheet[list(names)].drop_duplicates()), len(vector)):
        return None
    rows = cell_rows(design, names)
    weights = np.linalg.lstsq(rows.T, vector)[0]
    if not np.allclose(weights @ rows, vector, rtol=0, atol=1e-9 * np.abs(vector).max()):
        return None
    return np.where(np.abs(weights) > 1e-9 * np.abs(weights).max(), weights, 0)


def spell_out(design: Design, vector: Floats, names: Sequence[str], weights: Floats | None) -> str:
    """A contrast in the names of levels, or else of coefficients."""
    factors = [name for name in names if not is_numeric(design.sheet[name])]
    levels = [design.sheet[name].cat.categories for name in factors]
    if weights is None:
        text = _weighted_sum(vector, design.matrix.columns)
        known = [f"{name}: {listing(own)}" for name, own in zip(factors, levels, strict=True)]
        return f"{text} (levels of {'; '.join(known)})" if known else text
    cells = (":".join(map(str, cell)) for cell in itertools.product(*levels))
    return f"{_weighted_sum(weights, map(repr, cells))} of {':'.join(names)}"


def _weighted_sum(weights: Floats, labels: Iterable[str]) -> str:
    pairs = sorted(zip(weights, labels, strict=True), key=lambda pair: pair[0] < 0)
    parts = [
        f"{'-' if weight < 0 else '+'} {abs(weight):.4g} × {label}".replace(" 1 × ", " ", 1)
        for weight, label in pairs
        if weight
    ]
    return " ".join(parts).removeprefix("+ ")


def require_references(design: Design, names: Iterable[str]) -> None:
    """Without its first level, a factor's coefficients would compare something else."""
    for name in (name for name in names if name in design.sorted_factors):
        first = design.sheet[name].cat.categories[0]
        for level in design.emptied.get(name, []):
            if (level if isinstance(first, str) else pd.to_numeric(level, "coerce")) < first:
                seen = f"no sample is left with {level!r}, the reference of {name!r}"
                raise InputError(f"{seen}; name the two levels to compare with --contrast")


def about_order(design: Design, names: Iterable[str], meaning: str, by_position: bool) -> None:
    """Caution where R would order a factor's levels otherwise, and so test something else."""
    for name in (name for name in names if name in design.sorted_factors):
        ours = list(map(str, design.sheet[name].cat.categories))
        theirs = in_r_order(ours)
        if ours != theirs and (by_position or ours[0] != theirs[0]):
            seen = f"The levels of {name!r} are in the order {listing(ours)}"
            caution(f"{seen}, where R would have {listing(theirs)}. So this tests {meaning}.")
