"""From read counts to log-CPM with precision weights: filter, TMM, voom."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import orth

from epb._support.arrays import Floats, Mask, blocks
from epb._support.checks import listing
from epb.errors import InputError, caution
from epb.omics.matrix.linear import LinearFit
from epb.omics.matrix.lowess import lowess
from epb.omics.matrix.normalisation import tmm_factors

_MIN_COUNT, _MIN_TOTAL = 10, 15
# Beyond so many samples in the smallest group, only this share of the rest need express a gene.
_LARGE_GROUP, _LARGE_GROUP_SHARE = 10, 0.7
# Of the median library.
_THIN_LIBRARY = 1 / 20
# Whole tissues can differ threefold in their TMM factors, but then their replicates agree.
_FAR_FROM_MEDIAN, _FAR_FROM_ALL = 4, 2
# Replicates so far apart in depth show the slope of log size factors on log depth: 1, or else 0.
_UNEVEN_DEPTH, _LEAST_SLOPE = 1.5, 0.5


@dataclass(frozen=True)
class Libraries:
    """The `kept` genes' totals, and the factors that make them effective library sizes."""

    kept: Mask
    sizes: Floats
    factors: Floats
    by_tmm: bool

    @property
    def log_millions(self) -> Floats:
        return np.log2((self.sizes * self.factors + 1) / 1e6)

    def describe(self) -> str:
        sizes, factors = (values[~np.isnan(values)] for values in (self.sizes, self.factors))
        tmm = f"TMM factors from {factors.min():.2f} to {factors.max():.2f}"
        return (
            f"Kept {self.kept.sum():,} of {self.kept.size:,} genes with enough reads. Library "
            f"sizes run from {sizes.min():,.0f} to {sizes.max():,.0f}, and "
            f"{tmm if self.by_tmm else 'the given size factors replace TMM'}."
        )


@dataclass(frozen=True)
class Curve:
    """voom's curve and its points: (mean log2 count, root of the residual standard deviation)."""

    points: tuple[Floats, Floats]
    corners: tuple[Floats, Floats]


def expressed(counts: Floats, design: Floats) -> Mask:
    """Genes with enough reads in as many samples as the smallest group has (Chen et al. 2016)."""
    leverage = (orth(np.column_stack([np.ones(len(design)), design])) ** 2).sum(axis=1)
    needed = 1 / leverage.max()
    needed = min(needed, _LARGE_GROUP + (needed - _LARGE_GROUP) * _LARGE_GROUP_SHARE)
    sizes = counts.sum(axis=0)
    # In this order of operations, a count that ties with the cutoff goes as it does in edgeR.
    cutoff = _MIN_COUNT / np.median(sizes) * 1e6
    enough = sum(reads * 1e6 / size >= cutoff for reads, size in zip(counts.T, sizes, strict=True))
    return (enough >= needed - 1e-9) & (counts.sum(axis=1) >= _MIN_TOTAL - 1e-9)


def log_cpm(
    counts: Floats,
    design: pd.DataFrame,
    weights: Floats | None = None,
    size_factors: Floats | None = None,
) -> tuple[Floats, Libraries]:
    """The kept genes' log2 counts per million. Samples without any weight take no part."""
    matrix = design.to_numpy()
    used = slice(None) if weights is None else weights.any(axis=0)
    _require_reads(counts[:, used], design.index[used], "")
    kept = expressed(counts[:, used], matrix[used])
    if kept.sum() < 2:
        needed = f"about {_MIN_COUNT} reads in as many samples as the smallest group has"
        raise InputError(f"only {kept.sum()} of {kept.size:,} genes have {needed}")
    values = np.empty((kept.sum(), len(matrix)), order="F")
    for column, source in zip(values.T, counts.T, strict=True):
        source.compress(kept, out=column)
    _require_reads(values[:, used], design.index[used], " in the genes that pass the filter")
    sizes, factors = np.full((2, len(matrix)), np.nan)
    sizes[used] = values[:, used].sum(axis=0)
    tmm = tmm_factors(values[:, used], sizes[used])
    _about_sizes(sizes[used], design.index[used])
    if size_factors is None:
        factors[used] = tmm
        _about_tmm(tmm, design.index[used])
    else:
        logs = np.log(size_factors[used] / sizes[used])
        factors[used] = np.exp(logs - logs.mean())
        _about_size_factors(size_factors[used], sizes[used], tmm, matrix[used])
    libraries = Libraries(kept, sizes, factors, size_factors is None)
    values += 0.5
    np.log2(values, out=values)
    values -= libraries.log_millions
    return values, libraries


def voom(fit: LinearFit, fitted: Floats, libraries: Libraries) -> Curve:
    """Turn the fitted log-CPM into precision weights, in place (Law et al. 2014)."""
    if (replicated := fit.df > 0).sum() < 2:
        seen = "the weights leave no replicates to estimate variances from"
        raise InputError(f"{seen}; give more samples a weight above 0")
    log_millions = libraries.log_millions
    points = fit.mean[replicated] + np.nanmean(log_millions), fit.variance[replicated] ** 0.25
    span = min(1, 0.3 + 0.7 * (50 / replicated.sum()) ** (1 / 3))
    corners = lowess(*points, span)
    if not corners[1].min() > 0:
        raise InputError("the replicates' counts hardly vary; are some samples copies of others?")
    for rows in blocks(*fitted.shape):
        root = np.interp(fitted[rows] + log_millions, *corners)
        fitted[rows] = 1 / np.square(root * root)
    return Curve(points, corners)


def _about_sizes(sizes: Floats, names: pd.Index) -> None:
    if (thin := sizes < _THIN_LIBRARY * np.median(sizes)).any():
        caution(
            f"These libraries are very small: {listing(names[thin])}, with at most "
            f"{sizes[thin].max():,.0f} reads where the median is {np.median(sizes):,.0f}. A failed "
            "library can cost most of the discoveries; if so, take it out of the sample sheet."
        )


def _about_size_factors(given: Floats, sizes: Floats, tmm: Floats, design: Floats) -> None:
    """Replicates alone are compared, as spike-in factors rightly ignore a shift between groups."""
    depths = sizes * tmm
    basis, logs = orth(np.c_[np.ones(len(design)), design]), np.log([given, sizes, depths])
    factor, size, depth = logs - logs @ basis @ basis.T
    if np.ptp(depth) <= np.log(_UNEVEN_DEPTH):
        return
    # Factors that follow the plain totals carry the depth too, if not the composition.
    if any(factor @ own >= _LEAST_SLOPE * own @ own for own in (depth, size)):
        return
    if factor @ depth < -_LEAST_SLOPE * depth @ depth:
        advice = "They fall as it rises; if they are meant to multiply the counts, give 1 over each"
    else:
        advice = (
            "If they leave out the depth, as edgeR's norm.factors do, multiply them by the "
            "library sizes"
        )
    seen = f"The libraries differ {depths.max() / depths.min():.1f}-fold in depth"
    caution(f"{seen}, and the size factors do not follow them. {advice}.")


def _about_tmm(tmm: Floats, names: pd.Index) -> None:
    logs, order = np.log(tmm), np.argsort(tmm)
    steps, nearest = np.r_[np.inf, np.diff(logs[order]), np.inf], np.empty(logs.size)
    nearest[order] = np.minimum(steps[:-1], steps[1:])
    is_far = abs(logs - np.median(logs)) > np.log(_FAR_FROM_MEDIAN)
    odd = is_far | (nearest > np.log(_FAR_FROM_ALL))
    if odd.any():
        values = ", ".join(f"{factor:.2g}" for factor in tmm[odd][:12])
        caution(
            f"These samples have an extreme TMM factor: {listing(names[odd])} ({values}). Their "
            "reads are spread very differently from the others'; check them in the report."
        )


def _require_reads(counts: Floats, names: pd.Index, where: str) -> None:
    if (empty := ~counts.any(axis=0)).any():
        seen = f"the samples {listing(names[empty])} have no reads{where}"
        raise InputError(f"{seen}; leave them out")
