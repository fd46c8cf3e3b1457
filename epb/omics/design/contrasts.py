"""From the ways people state a contrast to weights on a design's coefficients."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy.linalg import null_space, orth

from epb._support import checks
from epb._support.arrays import Floats, Mask
from epb._support.checks import listing
from epb.errors import InputError, caution
from epb.omics.design import levels
from epb.omics.design.expressions import level_weights
from epb.omics.design.formula import spelling_key
from epb.omics.design.model import Design
from epb.omics.design.sheet import is_numeric
from epb.omics.design.tokens import computed_with

_BY_COEFFICIENTS = "test its columns with --coef or --vector (Python: a name, or a list of weights)"


@dataclass(frozen=True)
class Anova:
    """As a contrast: does any level of this factor differ, or does this term matter?

    `term` is a column of the sample sheet, or a term of the formula such as "group:sex".
    """

    term: str


Contrast: TypeAlias = str | Anova | Sequence[Any] | np.ndarray | pd.Series


@dataclass(frozen=True)
class Target:
    """What a contrast tests: that `rows` times the coefficients is 0.

    `groups` marks the samples of each group compared, and `sides` those that enter with a positive
    and with a negative weight, where there are such. `meaning` is what the user did not spell out.
    """

    rows: Floats
    factor: str | None = None
    groups: list[Mask] = field(default_factory=list)
    sides: tuple[Mask, Mask] | None = None
    meaning: str = ""


def names_levels(contrast: Contrast) -> bool:
    """Whether the contrast is (factor, level, reference)."""
    return isinstance(contrast, tuple | list) and bool(contrast) and isinstance(contrast[0], str)


def factors_of(contrasts: Collection[Any], formula: str) -> set[str]:
    """The columns that these contrasts take as categories, even if they are numeric."""
    named = {c.term for c in contrasts if isinstance(c, Anova)}
    named |= {c[0] for c in contrasts if names_levels(c)}
    return named - computed_with(formula)


def resolve(design: Design, contrast: Contrast) -> Target:
    if isinstance(contrast, Anova):
        return _any_difference(design, str(contrast.term))
    if names_levels(contrast):
        return _between_levels(design, contrast)
    return _of_coefficients(design, contrast)


def _of_coefficients(design: Design, contrast: Any) -> Target:
    names = list(design.matrix.columns)
    by_position = not isinstance(contrast, str | pd.Series)
    if not by_position:
        named = {contrast: 1.0} if isinstance(contrast, str) else contrast
        weights = {_find(str(name), names): value for name, value in named.items()}
        contrast = [weights.get(position, 0.0) for position in range(len(names))]
    vector = checks.finite(contrast, "the contrast")
    if vector.shape != (len(names),) or np.isnan(vector).any() or not vector.any():
        seen = f"the contrast vector is [{', '.join(f'{w:g}' for w in vector.flat[:40])}]"
        needed = f"needs {len(names)} numbers, not all zero"
        raise InputError(f"{seen}, but {needed}; give one for each of {listing(names, 40)}")
    if design.spec:
        levels.require_references(design, levels.involved(design, vector))
    return _explained(design, vector, by_position)


def _explained(design: Design, vector: Floats, by_position: bool) -> Target:
    columns = levels.involved(design, vector) if design.spec else []
    weights = levels.cell_weights(design, vector, columns)
    meaning = levels.spell_out(design, vector, columns, weights)
    levels.about_order(design, columns, meaning, by_position)
    if weights is not None and len(columns) == 1:
        return _of_levels(design, columns[0], vector[None], weights, meaning)
    # The estimate is a weighted sum of the samples; in a comparison of two groups, evenly so.
    shares = np.linalg.lstsq(design.matrix.to_numpy().T, vector)[0]
    shares = (shares / np.abs(shares).max()).round(8)
    sides = shares > 0, shares < 0
    if all(np.unique(shares[side]).size == 1 for side in sides):
        return Target(vector[None], None, list(sides), sides, meaning)
    return Target(vector[None], meaning=meaning)


def _find(name: str, names: list[str]) -> int:
    keys = list(map(spelling_key, names))
    if name not in names and keys.count(spelling_key(name)) != 1:
        seen = f"the design has no coefficient {name!r}; it has {listing(names, 40)}"
        raise InputError(f"{seen}. Name one of those")
    return names.index(name) if name in names else keys.index(spelling_key(name))


def _between_levels(design: Design, contrast: Any) -> Target:
    if len(contrast) != 3:
        seen = f"the contrast {contrast!r} does not have three parts"
        raise InputError(f"{seen}; write (factor, level, reference)")
    factor, sheet = contrast[0], design.sheet
    if design.spec is None:
        raise InputError(f"a design matrix has no factors; {_BY_COEFFICIENTS}")
    if factor not in sheet and (factor := _column_named(design, factor)) not in sheet:
        seen = f"the contrast's factor {factor!r} is not in the design"
        advice = "add it to the design, or name a factor that is there"
        if "(" in factor or ":" in factor:
            advice = "to compare a term's levels, make it one combined column of the sample sheet"
        raise InputError(f"{seen}, which has {listing(sheet) or 'none'}; {advice}")
    if is_numeric(sheet[factor]):
        raise InputError(
            f"the design computes with {factor!r}, so that has no levels; to compare levels, write "
            f"it outside any function. Or give --coef with one of {listing(design.matrix, 40)}"
        )
    tested, reference = (_side_weights(sheet[factor], side) for side in contrast[1:])
    weights, size = tested - reference, np.abs(tested).sum() + np.abs(reference).sum()
    weights[np.abs(weights) <= 1e-12 * size] = 0
    if not weights.any():
        raise InputError(f"the contrast compares {contrast[1]!r} with itself; name two levels")
    if abs(weights.sum()) > 1e-12 * size:
        sums = f"its sides add up to {tested.sum():g} and {reference.sum():g}"
        advice = "write each side as a mean, such as (b + c)/2"
        raise InputError(f"the contrast's weights do not cancel: {sums}; {advice}")
    rows = levels.level_rows(design, factor)
    vector = weights @ (rows - rows[0])
    if not vector.any():
        seen = f"the design does not tell {contrast[1]!r} from {contrast[2]!r}"
        raise InputError(f"{seen}; write {factor!r} as it stands, in place of the terms with it")
    return _of_levels(design, factor, vector[None], weights)


def _column_named(design: Design, term: str) -> str:
    """The column behind factor(column), or else the term as it is."""
    return {spelling_key(f"C({name})"): name for name in design.sheet}.get(spelling_key(term), term)


def _side_weights(column: pd.Series, side: Any) -> Floats:
    names = list(column.cat.categories)
    spellings = {str(side)}
    if str(side).upper() in ("TRUE", "FALSE") and str(side) not in map(str, names):
        spellings = {str(side).upper(), str(side).title(), str(side).lower()}
    literal = np.array([level == side or str(level) in spellings for level in names], dtype=float)
    if literal.any():
        return np.eye(1, len(names), int(literal.argmax()))[0]
    return level_weights(str(side), list(map(str, names)), str(column.name))


def _of_levels(
    design: Design, factor: str, rows: Floats, weights: Floats, meaning: str = ""
) -> Target:
    codes = design.sheet[factor].cat.codes.to_numpy()
    groups = [codes == level for level in np.flatnonzero(weights)]
    sides = weights[codes] > 0, weights[codes] < 0
    return Target(rows, factor, groups, sides if all(map(np.any, sides)) else None, meaning)


def _any_difference(design: Design, term: str) -> Target:
    if design.spec is None:
        raise InputError(f"a design matrix has no terms; give a formula, or {_BY_COEFFICIENTS}")
    term = _column_named(design, term)
    if term in design.sheet and not is_numeric(design.sheet[term]):
        rows = levels.level_rows(design, term)
        if len(rows) == 2:
            first, second = design.sheet[term].cat.categories
            meaning = f"{str(second)!r} - {str(first)!r} of {term}"
            return _of_levels(design, term, np.diff(rows, axis=0), np.array([-1.0, 1]), meaning)
        target = _of_levels(design, term, orth((rows[1:] - rows[0]).T).T, np.ones(len(rows)))
    else:
        target = Target(_term_rows(design, term))
    if not len(target.rows):
        seen = f"the term {term!r} has nothing that could differ"
        raise InputError(f"{seen}; give it two or more levels in the sample sheet, or test another")
    if len(target.rows) > 1:
        return target
    vector = target.rows[0]
    return _explained(design, vector / vector[np.abs(vector).argmax()], by_position=False)


def _term_rows(design: Design, name: str) -> Floats:
    """The coefficients of a term, or of every function of a covariate, bar a common level."""
    slices = design.spec.term_slices
    terms = [term for term in slices if design.variables(term) == {name}]
    terms = terms or [term for term in slices if _is_called(design, term, name)]
    if not terms:
        known = listing(str(term) for term in slices if design.variables(term)) or "none"
        raise InputError(f"the design has no term {name!r}; it has {known}. Name one, or add it")
    own = set().union(*map(design.variables, terms))
    if higher := [str(term) for term in slices if design.variables(term) > own]:
        caution(f"{name!r} is in {listing(higher)}, so it is tested only at the reference levels.")
    rows = np.vstack([np.eye(design.matrix.shape[1])[slices[term]] for term in terms])
    level = design.level_in(rows)
    return rows if level is None else null_space(level[None]).T @ rows


def _is_called(design: Design, term: Any, name: str) -> bool:
    if {spelling_key(factor.expr) for factor in term.factors} == set(spelling_key(name).split(":")):
        return True
    return len(term.factors) > 1 and design.variables(term) == set(name.split(":"))
