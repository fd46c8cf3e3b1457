"""Design matrices from sample sheets, and contrast vectors from the ways people state them."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from epb._support import checks
from epb._support.arrays import Floats
from epb._support.checks import listing
from epb.errors import InputError

Contrast: TypeAlias = str | Sequence[Any] | np.ndarray | pd.Series
_AS_FACTOR = r"\b(?:C|(?:as\.)?factor)\("  # R's spellings are accepted too.
_WORD = r"`([^`]+)`|([\w.]+)"


@dataclass(frozen=True)
class Design:
    """A full-rank design matrix with named rows (samples) and columns (coefficients)."""

    matrix: pd.DataFrame
    sheet: pd.DataFrame | None = None
    spec: Any = None
    slopes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


def names_levels(contrast: Contrast) -> bool:
    """Whether the contrast is (factor, level, reference)."""
    return isinstance(contrast, tuple | list) and bool(contrast) and isinstance(contrast[0], str)


def formula_words(formula: str) -> set[str]:
    """Every word of a formula that could name a column of the sample sheet."""
    return {quoted or plain for quoted, plain in re.findall(_WORD, formula)}


def formula_factors(formula: str) -> set[str]:
    """The columns that a formula wraps in C()."""
    return {
        quoted or plain for quoted, plain in re.findall(rf"{_AS_FACTOR}\s*(?:{_WORD})", formula)
    }


def from_formula(formula: str, sheet: pd.DataFrame, factors: Iterable[str]) -> Design:
    """The design for a formula. The columns in `factors` count as categories even if numeric."""
    from formulaic import model_matrix  # Slow to import, and not needed for a design matrix.

    if "~" in formula and formula.partition("~")[0].strip():
        raise InputError(f"the design {formula!r} must have nothing left of the ~")
    used = sheet.loc[:, sheet.columns.isin(formula_words(formula))].copy()
    if used.columns.has_duplicates:
        repeated = used.columns[used.columns.duplicated()].unique()
        raise InputError(f"the sample sheet has more than one column {listing(repeated)}")
    for name in used.columns:
        if used[name].isna().any():
            samples = listing(used.index[used[name].isna()])
            raise InputError(f"the sample sheet has no {name!r} for the samples {samples}")
        if name in {*factors, *formula_factors(formula)} or not _is_numeric(used[name]):
            used[name] = pd.Categorical(used[name]).remove_unused_categories()
    try:
        built = model_matrix(
            re.sub(_AS_FACTOR, "C(", formula), used, na_action="ignore", context={}
        )
        columns = list(built.columns)
    except Exception as error:  # A formula may hold any Python expression.
        raise InputError(
            f"cannot build the design {formula!r}: {_first_line(error).rstrip('.')}. The sample "
            f"sheet's columns are {listing(sheet.columns)}; put a name with spaces in `backticks`"
        ) from None

    plain = {part for column in columns for part in column.split(":")}
    slopes = [name for name in used.columns if name in plain and _is_numeric(used[name])]
    cautions = [
        f"{name!r} is numeric, so it enters the design as a slope. If its values are labels, "
        f"write C({name})."
        for name in slopes
        if _looks_like_labels(used[name])
    ]
    matrix = _validated(pd.DataFrame(np.asarray(built, dtype=float), sheet.index, columns))
    return Design(matrix, used, built.model_spec, slopes, cautions)


def from_matrix(matrix: pd.DataFrame) -> Design:
    values = checks.as_floats(matrix, "the design matrix")
    return Design(_validated(pd.DataFrame(values, matrix.index, matrix.columns.map(str))))


def contrast_vector(design: Design, contrast: Contrast) -> tuple[Floats, list[str]]:
    """The contrast's weights on the design's coefficients, and any cautions on their meaning."""
    names = list(design.matrix.columns)
    if names_levels(contrast):
        return _between_levels(design, contrast)
    if isinstance(contrast, str):
        contrast = pd.Series({contrast: 1.0})
    if isinstance(contrast, pd.Series):
        if unknown := [name for name in contrast.index if str(name) not in names]:
            raise InputError(
                f"the design has no coefficient {listing(unknown)}; it has {listing(names, 40)}"
            )
        contrast = contrast.rename(str).reindex(names, fill_value=0.0)
    vector = checks.finite(contrast, "the contrast")
    if vector.shape != (len(names),) or np.isnan(vector).any() or not vector.any():
        raise InputError(
            f"a contrast vector needs {len(names)} numbers, not all zero, for the coefficients "
            f"{listing(names, 40)}"
        )
    return vector, []


def _between_levels(design: Design, contrast: Any) -> tuple[Floats, list[str]]:
    if len(contrast) != 3:
        raise InputError(f"a contrast of levels is (factor, level, reference), not {contrast!r}")
    factor, sheet = contrast[0], design.sheet
    if sheet is None:
        raise InputError("a design matrix has no factors: give a coefficient or a vector")
    if factor not in sheet.columns:
        raise InputError(
            f"the contrast's factor {factor!r} is not in the design, which has "
            f"{listing(sheet.columns)}"
        )
    levels = [_find_level(sheet[factor], wanted) for wanted in contrast[1:]]
    if levels[0] == levels[1]:
        raise InputError(f"the contrast compares {contrast[1]!r} with itself")

    partners = sorted(
        {
            str(other)
            for term in design.spec.term_variables.values()
            if factor in term
            for other in term
            if other != factor and other in sheet.columns
        }
    )
    settings = [
        [sheet[name].mean()] if _is_numeric(sheet[name]) else sheet[name].unique()
        for name in partners
    ]
    rows = []
    for level in levels:
        cells = list(itertools.product([level], *settings))
        grid = sheet.iloc[[0] * len(cells)].reset_index(drop=True)
        for name, values in zip([factor, *partners], zip(*cells, strict=True), strict=True):
            dtype = float if _is_numeric(sheet[name]) else sheet[name].dtype
            grid[name] = pd.Series(values, dtype=dtype)
        rows.append(np.asarray(design.spec.get_model_matrix(grid), dtype=float).mean(axis=0))
    caution = (
        f"{factor!r} interacts with {listing(partners)}, so the contrast is averaged over them, "
        "with levels weighted equally and covariates at their mean. For one level, test a "
        "coefficient or a vector."
    )
    return rows[0] - rows[1], [caution] if partners else []


def _find_level(column: pd.Series, wanted: Any) -> Any:
    levels = list(column.cat.categories)
    for level in levels:
        if level == wanted or str(level) == str(wanted):
            return level
    raise InputError(f"{column.name!r} has no level {str(wanted)!r}; it has {listing(levels)}")


def _validated(matrix: pd.DataFrame) -> pd.DataFrame:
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
    _, singular, directions = np.linalg.svd(values / np.where(lengths > 0, lengths, 1))
    null_space = directions[int((singular > 1e-8).sum()) :]
    if null_space.size:
        involved = matrix.columns[np.abs(null_space).max(axis=0) > 1e-6]
        raise InputError(
            f"the design is confounded: these samples cannot tell {listing(involved)} apart; "
            "drop or merge one of the terms"
        )
    if n_samples == p:
        raise InputError(
            f"the design has {p} coefficients for {n_samples} samples, which leaves no degrees of "
            "freedom to estimate variances; it needs replicates"
        )
    return matrix


def _is_numeric(column: pd.Series) -> bool:
    return pd.api.types.is_any_real_numeric_dtype(column.dtype)


def _looks_like_labels(column: pd.Series) -> bool:
    # With two values, a slope and a factor give the same fit.
    return bool((column % 1 == 0).all()) and 2 < column.nunique() < column.size


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0] or type(error).__name__
