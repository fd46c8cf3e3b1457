"""Whether a design matrix can be fitted."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from epb._support.arrays import Floats
from epb._support.checks import listing
from epb.errors import InputError

# A singular value below this, of columns of length 1, is rounding.
_DUST = 1e-8


def _null_space(matrix: Any) -> Floats:
    values = np.nan_to_num(np.asarray(matrix, dtype=float), posinf=0, neginf=0)
    lengths = np.linalg.norm(values, axis=0)
    triangle = np.linalg.qr(values / np.where(lengths > 0, lengths, 1), mode="r")
    _, singular, directions = np.linalg.svd(triangle)
    return directions[int((singular > _DUST).sum()) :]


def rank_of(matrix: Any) -> int:
    return matrix.shape[1] - len(_null_space(matrix))


def require_full_rank(matrix: pd.DataFrame, hint: Callable[[], str] = lambda: "") -> None:
    n_samples, p = matrix.shape
    if not p:
        raise InputError("the design has no columns")
    if (bad := ~np.isfinite(matrix.to_numpy())).any():
        columns, samples = listing(matrix.columns[bad.any(0)]), listing(matrix.index[bad.any(1)])
        raise InputError(f"the design has no finite {columns} for the samples {samples}")
    if (null_space := _null_space(matrix)).size:
        involved = listing(matrix.columns[np.abs(null_space).max(axis=0) > 1e-6])
        raise InputError(f"the design is confounded: no samples tell {involved} apart{hint()}")
    if n_samples == p:
        seen = f"the design has {p} coefficients for {p} samples, so no degrees of freedom"
        raise InputError(f"{seen}; it needs replicates{hint()}")
