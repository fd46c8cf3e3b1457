"""AnnData objects, taken by their attributes so that the package need not be imported."""

from typing import Any

import numpy as np
import pandas as pd

from epb._support import checks, limits
from epb._support.arrays import Floats
from epb._support.checks import listing
from epb.errors import InputError, caution

_MANY_OBSERVATIONS = 50
_CELL_COLUMNS = ("n_genes", "n_genes_by_counts", "nFeature_RNA", "percent_mito", "pct_counts_mt")


def is_anndata(value: Any) -> bool:
    return not isinstance(value, pd.DataFrame) and hasattr(value, "obs") and hasattr(value, "var")


def unpack(data: Any, layer: str | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The matrix of features by samples, with the columns of `var`, and `obs` as its sheet."""
    layers = [name for name in data.layers if name is not None]
    if (layer is not None and layer not in layers) or (layer is None and data.X is None):
        wanted = "X" if layer is None else f"layer {layer!r}"
        raise InputError(f"the AnnData has no {wanted}; its layers are {listing(layers) or 'none'}")
    limits.require(data.n_obs, limits.SAMPLES, "the AnnData's observations")
    values = _dense(data.X if layer is None else data.layers[layer])
    obs, var = (t if isinstance(t, pd.DataFrame) else t.to_memory() for t in (data.obs, data.var))
    names = obs.index.map(str)
    if len(names) >= _MANY_OBSERVATIONS and (
        np.count_nonzero(values) < 0.3 * values.size
        or names.str.contains("[ACGT]{12}").mean() > 0.9
        or obs.columns.isin(_CELL_COLUMNS).any()
    ):
        caution(
            f"The {len(names):,} observations look like single cells. Cells of one donor are not "
            "replicates, so the p-values are far too small. Sum the counts for each donor and "
            "condition (pseudobulk), and compare those."
        )
    matrix = pd.DataFrame(values.T, var.index, names, copy=False)
    about = var.loc[:, ~var.columns.isin(names)]
    matrix = pd.concat([matrix, about], axis=1) if about.shape[1] else matrix
    return matrix, obs.set_axis(names.rename("sample"))


def _dense(stored: Any) -> Floats:
    """X as it may come: lazy, backed by a file, sparse or masked."""
    stored = stored.compute() if hasattr(stored, "compute") else stored[:]
    return checks.as_floats(stored.toarray() if hasattr(stored, "toarray") else stored, "X")
