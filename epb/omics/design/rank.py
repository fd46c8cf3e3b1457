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
    """`hint` gives advice from the sample sheet, if it has any, in place of the general one."""
    n_samples, p = matrix.shape
    if not p:
        raise InputError("the design has no columns; give it a term, as in ~ group")
    if (bad := ~np.isfinite(matrix.to_numpy())).any():
        columns, samples = listing(matrix.columns[bad.any(0)]), listing(matrix.index[bad.any(1)])
        raise InputError(
            f"the design has no finite {columns} for the samples {samples}; correct their values "
            "or leave them out. If that is the log of 0, add a constant, as in log(dose + 1)"
        )
    too_rich = "; drop terms that you do not test, or add samples"
    if (null_space := _null_space(matrix)).size:
        involved = listing(matrix.columns[np.abs(null_space).max(axis=0) > 1e-6])
        seen = f"the design is confounded: no samples tell {involved} apart"
        if p > n_samples:
            advice = f". It has {p} coefficients for {n_samples} samples{too_rich}"
        else:
            advice = (
                ". Correct a slip in the sample sheet, or drop one of these terms. The others then "
                "carry its effect too, so a batch that coincides with the groups passes for them"
            )
        raise InputError(seen + (hint() or advice))
    if n_samples == p:
        seen = f"the design has {p} coefficients for {p} samples, so no degrees of freedom"
        raise InputError(f"{seen}, and it needs replicates{hint() or too_rich}")
