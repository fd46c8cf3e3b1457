"""From read counts to log-CPM with precision weights: filter, TMM, voom."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import orth

from epb._support.arrays import Floats, Mask, blocks
from epb._support.checks import listing
from epb.errors import InputError
from epb.matrix.linear import fit_linear
from epb.matrix.lowess import lowess
from epb.matrix.normalisation import tmm_factors

_MIN_COUNT, _MIN_TOTAL = 10, 15
# Beyond so many samples in the smallest group, only this share of the rest need express a gene.
_LARGE_GROUP, _LARGE_GROUP_SHARE = 10, 0.7


@dataclass(frozen=True)
class Libraries:
    """The `kept` genes' totals and TMM factors, and voom's curve through its points.

    Points and curve are (mean log2 count, root of the residual standard deviation).
    """

    kept: Mask
    sizes: Floats
    factors: Floats
    points: tuple[Floats, Floats]
    curve: tuple[Floats, Floats]

    def describe(self) -> str:
        sizes, factors = (values[~np.isnan(values)] for values in (self.sizes, self.factors))
        return (
            f"Kept {self.kept.sum():,} of {self.kept.size:,} genes with enough reads. Library "
            f"sizes run from {sizes.min():,.0f} to {sizes.max():,.0f}, and TMM factors from "
            f"{factors.min():.2f} to {factors.max():.2f}."
        )


def expressed(counts: Floats, design: Floats) -> Mask:
    """Genes with enough reads in as many samples as the smallest group has (Chen et al. 2016)."""
    leverage = (orth(np.column_stack([np.ones(len(design)), design])) ** 2).sum(axis=1)
    needed = 1 / leverage.max()
    needed = min(needed, _LARGE_GROUP + (needed - _LARGE_GROUP) * _LARGE_GROUP_SHARE)
    sizes = counts.sum(axis=0)
    enough = (counts >= _MIN_COUNT * (sizes / np.median(sizes))).sum(axis=1)
    return (enough >= needed - 1e-9) & (counts.sum(axis=1) >= _MIN_TOTAL - 1e-9)


def voom(
    counts: Floats, design: pd.DataFrame, weights: Floats | None
) -> tuple[Floats, Floats, Libraries]:
    """The kept genes' log-CPM and weights (Law et al. 2014). Given weights multiply voom's."""
    matrix = design.to_numpy()
    used = slice(None) if weights is None else weights.any(axis=0)
    _require_reads(counts[:, used], design.index[used], "")
    kept = expressed(counts[:, used], matrix[used])
    if kept.sum() < 2:
        raise InputError(
            f"only {kept.sum()} of {kept.size:,} genes have about {_MIN_COUNT} reads in enough "
            "samples. If the samples are single cells, sum their counts for each donor first"
        )
    values = np.empty((kept.sum(), len(matrix)), order="F")
    for column, source in zip(values.T, counts.T, strict=True):
        source.compress(kept, out=column)
    _require_reads(values[:, used], design.index[used], " in the genes that pass the filter")
    sizes, factors = np.full((2, len(matrix)), np.nan)
    sizes[used] = values[:, used].sum(axis=0)
    factors[used] = tmm_factors(values[:, used], sizes[used])

    log_millions = np.log2((sizes * factors + 1) / 1e6)
    values += 0.5
    np.log2(values, out=values)
    values -= log_millions
    if weights is not None:
        weights = np.broadcast_to(weights, counts.shape)[kept]
        values[weights == 0] = np.nan
    precision = np.empty_like(values)
    fit = fit_linear(values, matrix, [], weights, fitted=precision)
    if (replicated := fit.df > 0).sum() < 2:
        raise InputError("the weights leave no replicates to estimate variances from")
    points = fit.mean[replicated] + np.nanmean(log_millions), fit.variance[replicated] ** 0.25
    span = min(1, 0.3 + 0.7 * (50 / replicated.sum()) ** (1 / 3))
    curve = lowess(*points, span)
    if not curve[1].min() > 0:
        raise InputError("the replicates' counts hardly vary; are some samples copies of others?")
    for rows in blocks(*values.shape):
        root = np.interp(precision[rows] + log_millions, *curve)
        precision[rows] = 1 / np.square(root * root)
    if weights is not None:
        precision *= weights
    return values, precision, Libraries(kept, sizes, factors, points, curve)


def _require_reads(counts: Floats, names: pd.Index, where: str) -> None:
    if (empty := ~counts.any(axis=0)).any():
        raise InputError(
            f"the samples {listing(names[empty])} have no reads{where}; take them out of the "
            "sample sheet"
        )
