"""R's everyday functions, as a formula may call them."""

from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS
from formulaic.utils.stateful_transforms import stateful_transform

from epb._support.checks import listing
from epb.errors import InputError
from epb.omics.design.sheet import in_r_order
from epb.omics.design.splines import natural_basis


def _categories(values: Any) -> pd.Series:
    return pd.Series(getattr(values, "__wrapped__", values)).astype("category")


def _find_level(levels: list[Any], wanted: Any) -> Any:
    """The level that is `wanted`, as a value or as text."""
    for level in levels:
        if level == wanted or str(level) == str(wanted):
            return level
    raise InputError(f"there is no level {str(wanted)!r} among {listing(levels)}; name one of them")


def _factor(data: Any, *contrasts: Any, levels: Any = None, **options: Any) -> Any:
    if levels is not None:
        known = {str(level): level for level in _categories(data).cat.categories}
        levels = [known.get(str(level), level) for level in levels]
        given = _categories(data)
        data = given.cat.set_categories(levels)
        if data.isna().any():
            seen = f"the levels {listing(levels)} leave out some samples"
            raise InputError(f"{seen}; add {listing(given[data.isna()].unique())}")
    return TRANSFORMS["C"](data, *contrasts, levels=levels, **options)


@stateful_transform
def _relevel(values: Any, ref: Any, _state: Any = None) -> pd.Series:
    column = _categories(values)
    if "levels" not in _state:
        levels = list(column.cat.categories)
        if isinstance(ref, bool | str) or ref not in range(1, len(levels) + 1):
            first = _find_level(levels, ref)
        else:  # A number is a position.
            is_sorted_text = levels == sorted(map(str, levels))
            first = (in_r_order(levels) if is_sorted_text else levels)[int(ref) - 1]
        _state["levels"] = [first, *(level for level in levels if level != first)]
    return column.cat.set_categories(_state["levels"])


def _interaction(*factors: Any, sep: str = ".", drop: bool = True) -> pd.Series:
    """The combinations that occur, with the first factor varying fastest."""
    columns = [_categories(values) for values in factors]
    labels = np.array([sep.join(map(str, cell)) for cell in zip(*columns, strict=True)])
    order = np.lexsort([column.cat.codes for column in columns])
    return pd.Series(pd.Categorical(labels, pd.unique(labels[order])), columns[0].index)


def _inner_knots(x: Any, knots: Any) -> Any:
    inner = np.sort(np.ravel(knots))
    if ((inner < np.min(x)) | (inner > np.max(x))).any():
        raise InputError(f"a knot is outside the data; put it from {np.min(x):g} to {np.max(x):g}")
    return inner


@stateful_transform
def _bs(
    values: Any, df: Any = None, knots: Any = None, *more: Any, _state: Any, **named: Any
) -> Any:
    if knots is not None and "knots" not in _state:
        bounds = [named.get(end, np.nan) for end in ("lower_bound", "upper_bound")]
        knots = _inner_knots(pd.Series(np.r_[values, bounds]), knots)
    return TRANSFORMS["bs"](values, df, knots, *more, _state=_state, **named)


@stateful_transform
def _ns(values: Any, df: int = 1, knots: Any = None, _state: Any = None) -> dict[str, Any]:
    x = np.asarray(values, dtype=float)
    if "knots" not in _state:
        quantiles = np.quantile(x, np.linspace(0, 1, df + 1))
        inner = quantiles[1:-1] if knots is None else _inner_knots(x, knots)
        _state["knots"] = np.r_[x.min(), inner, x.max()]
    basis = natural_basis(x, _state["knots"], intercept=False)
    return {str(number): column for number, column in enumerate(basis.T, 1)}


FUNCTIONS = {
    "C": _factor,
    "factor": _factor,
    "relevel": _relevel,
    "interaction": _interaction,
    "ns": _ns,
    "bs": _bs,
    "log": lambda values, base=np.e: np.log(values) / np.log(base),
    "log1p": np.log1p,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "ifelse": lambda test, yes, no: pd.Series(np.where(test, yes, no), test.index),
}
KNOWN = {*FUNCTIONS, *TRANSFORMS, "abs", "c", "as.factor"}
