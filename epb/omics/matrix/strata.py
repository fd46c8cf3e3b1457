"""Where a contrast lies, within blocks or between them, and what is suspect about that."""

import numpy as np
import pandas as pd
from scipy.linalg import eigvalsh

from epb._support.arrays import Floats
from epb.errors import caution
from epb.omics.design.contrasts import Target
from epb.omics.design.levels import involved
from epb.omics.design.model import Design
from epb.omics.design.sheet import is_numeric
from epb.omics.matrix.linear import coordinates

# Shares of a contrast's information. A covariate or a lost sample moves a little of it from within
# blocks to between them. Where none is within, the ridge that keeps it invertible leaves a trace.
_NEARLY_ALL, _TRACE, _RIDGE = 0.9, 1e-4, 1e-10
# Planned replicates come in equal numbers, in this share of the cells at least.
_EVEN_SHARE = 2 / 3


def stratum(design: Design, blocks: pd.Series, target: Target) -> str:
    """Where the contrast is compared, in words."""
    shares = _shares_within(design.matrix.to_numpy(), blocks, target.rows)
    if shares.max() < _TRACE:
        return f"between blocks of {blocks.name!r}"
    if shares.min() < _TRACE:
        seen = f"This F-test is partly between blocks of {blocks.name!r} and partly within them"
        caution(f"{seen}, so too many discoveries are false; test the terms one at a time.")
    columns = [target.factor] if target.factor else involved(design, abs(target.rows).sum(axis=0))
    for column in columns:
        _about_replicates(design, blocks, column)
    where = "within" if shares.min() > _NEARLY_ALL else "both within and between"
    return f"{where} blocks of {blocks.name!r}"


def _shares_within(design: Floats, blocks: pd.Series, rows: Floats) -> Floats:
    """For each dimension of a contrast, its variance without blocks over that with fixed ones."""
    basis, (target,) = coordinates(design, [rows])
    means = pd.DataFrame(basis, blocks.index).groupby(blocks, observed=True).transform("mean")
    inside = basis - means.to_numpy()
    information = inside.T @ inside + _RIDGE * np.eye(len(target))
    return 1 / eigvalsh(target.T @ np.linalg.solve(information, target), target.T @ target)


def _about_replicates(design: Design, blocks: pd.Series, column: str) -> None:
    """Subjects numbered 1, 2, 3 in each group look like three subjects seen in all groups."""
    if _is_measured_within(design.sheet[column], blocks):
        return
    alike = pd.DataFrame(np.c_[blocks.cat.codes, design.matrix]).duplicated().to_numpy()
    if (design.sheet[column][alike].groupby(blocks, observed=True).nunique() > 1).any():
        names = [column, *str(blocks.name).split(":")]
        term = ":".join(name if name.isidentifier() else f"`{name}`" for name in names)
        caution(
            f"Blocks of {blocks.name!r} span the levels of {column!r}, with several samples in "
            "each that count as independent. That suits litters or batches. For subjects numbered "
            f"anew in each level, write (1|{term}); for technical replicates, average those."
        )


def _is_measured_within(column: pd.Series, blocks: pd.Series) -> bool:
    """Whether it is a slope whose values recur by chance, unlike doses replicated in each block."""
    if not is_numeric(column) or column.nunique() <= 2:
        return False
    sizes = column.groupby([blocks, column], observed=True).size()
    n_even = sizes[sizes > 1].value_counts().to_numpy().max(initial=0)
    return n_even < _EVEN_SHARE * blocks.nunique() * column.nunique()
