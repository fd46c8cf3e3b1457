"""Line up the matrix, weights and size factors with the sample sheet, by the samples' names."""

import re
from typing import Any

import numpy as np
import pandas as pd

from epb._support import checks, limits
from epb._support.arrays import Floats
from epb._support.checks import listing
from epb.errors import InputError, caution
from epb.omics.design.sheet import in_sheet_order


def sample_columns(matrix: pd.DataFrame, names: pd.Index, what: str = "the matrix") -> np.ndarray:
    """The position of each sample's column."""
    columns = matrix.columns.map(str)
    if len(absent := names.difference(columns, sort=False)):
        others = columns.difference(names, sort=False)
        seen = f"{what} has no column for the samples {listing(absent)}"
        seen += f"; its unmatched columns are {listing(others) or 'none'}"
        raise InputError(f"{seen}; {_for_absent(absent, others, matrix.index.map(str))}")
    if len(repeated := columns[columns.duplicated()].intersection(names)):
        seen = f"{what} has more than one column for the samples {listing(repeated)}"
        raise InputError(f"{seen}; keep one, or give each a name of its own and a row of the sheet")
    return columns.get_indexer_for(names)


def _for_absent(absent: pd.Index, columns: pd.Index, rows: pd.Index) -> str:
    if set(_unpadded(absent)) & set(_unpadded(columns)):
        return "the names were read as numbers and lost their zeros: read them with dtype=str"
    if absent.isin(rows).all():
        return "the samples are in its rows, so pass its transpose, matrix.T"
    for labels, is_turned in ((columns, False), (rows, True)):
        theirs = labels[_bare(labels).isin(_bare(absent))]
        if len(theirs):
            ours = absent[_bare(absent).isin(_bare(theirs))]
            seen = f"has {listing(theirs)} where the sheet has {listing(ours)}: spell them alike"
            return f"its index {seen}, and pass matrix.T" if is_turned else f"it {seen}"
    if absent.str.isdecimal().all() and "0" in absent:
        return "if those are the sheet's row numbers, index it by its samples with set_index"
    return "name the columns as the sheet names its samples, or drop those rows of the sheet"


def _bare(names: pd.Index) -> pd.Index:
    return pd.Index([re.sub(r"[\W_]", "", name).casefold() for name in names], dtype=object)


def _unpadded(names: pd.Index) -> pd.Series:
    return pd.Series(pd.to_numeric(names, errors="coerce")).dropna()


def sample_values(matrix: pd.DataFrame, positions: np.ndarray) -> Floats:
    """Those columns as finite numbers. They may share memory with the matrix."""
    if matrix.empty:
        raise InputError("the matrix has no rows; check the filter that made it")
    limits.require(len(matrix), limits.ROWS, "the matrix's rows")
    is_whole = np.array_equal(positions, np.arange(matrix.shape[1]))
    chosen = matrix if is_whole else matrix.iloc[:, positions]
    if all(isinstance(dtype, np.dtype) and dtype.kind in "fiu" for dtype in chosen.dtypes):
        values = np.asfortranarray(chosen.to_numpy(dtype=float))
        if not np.isinf([np.fmin.reduce(values, None), np.fmax.reduce(values, None)]).any():
            return values
    values = np.empty(chosen.shape, order="F")
    for position, (name, column) in enumerate(chosen.items()):
        values[:, position] = checks.finite(column, f"column {str(name)!r}")
    return values


def observation_weights(
    weights: Any, matrix: pd.DataFrame, places: np.ndarray, samples: pd.DataFrame, names: pd.Index
) -> Floats:
    """Features × samples, or one row for all features. `places` are the samples' columns."""
    if isinstance(weights, str) or np.ndim(weights) == 1:
        column = _per_sample(weights, places, samples, "weights")
        return checks.non_negative(column, "a weight")[None]
    if isinstance(weights, pd.DataFrame):
        weights = _in_matrix_order(weights, matrix.index)
        positions = sample_columns(weights, names, "the matrix of weights")
    elif np.shape(weights) == (len(matrix), len(names)):
        positions = places.argsort().argsort()
        weights = pd.DataFrame(weights, matrix.index, names[positions.argsort()])
    else:
        raise InputError(
            f"weights must be one for each of the {len(names)} samples, or a {len(matrix)} × "
            f"{len(names)} matrix, but have shape {np.shape(weights)}; give one of those shapes"
        )
    values = sample_values(weights, positions)
    for column in np.flatnonzero((values < 0).any(axis=0)):
        checks.non_negative(weights.iloc[:, positions[column]], f"a weight of {names[column]!r}")
    return values


def _in_matrix_order(weights: pd.DataFrame, features: pd.Index) -> pd.DataFrame:
    if weights.index.equals(features):
        return weights
    if weights.index.has_duplicates or len(absent := features.difference(weights.index)):
        problem = "repeats IDs" if weights.index.has_duplicates else f"lacks {listing(absent)}"
        seen = f"the matrix of weights has other rows than the matrix: it {problem}"
        raise InputError(f"{seen}; give it the matrix's IDs, in the same order")
    return weights.loc[features]


def size_factors(given: Any, places: np.ndarray, samples: pd.DataFrame, names: pd.Index) -> Floats:
    if not isinstance(given, str) and np.ndim(given) != 1:
        raise InputError("size factors are a column of the sheet, or one number for each sample")
    column = _per_sample(given, places, samples, "size factors")
    factors = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    if (bad := ~(np.isfinite(factors) & (factors > 0))).any():
        value = column[bad].iloc[0]
        raise InputError(
            f"a size factor must be a positive number, but for the samples {listing(names[bad])} "
            f"it is not: {names[bad][0]!r} has {'none' if pd.isna(value) else value}; "
            "correct it, or leave that sample out of the sheet"
        )
    return factors


def _per_sample(given: Any, places: np.ndarray, samples: pd.DataFrame, what: str) -> pd.Series:
    """A column of the sheet, or a vector, in the sheet's order and indexed by sample."""
    if isinstance(given, str):
        if np.count_nonzero(samples.columns == given) != 1:
            titles = listing(filter(None, samples))
            seen = f"the sample sheet has no column {given!r} for {what}, only {titles}"
            raise InputError(f"{seen}; name one of those, or add it")
        given = samples[given].to_numpy()
    elif not hasattr(given, "iloc") and (np.diff(places) < 0).any():
        caution(f"The {what} were taken in the sample sheet's order, which is not the matrix's.")
    return in_sheet_order(given, samples, f"the vector of {what}").iloc[:, 0]
