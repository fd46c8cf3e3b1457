"""Least squares for many features that share one design (the paper's Proposition 1)."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from epb._support.arrays import Floats, Mask

_BLOCK_ENTRIES = 1 << 18
# Residuals below 1e-11 of the data are rounding error: the feature is fitted exactly.
_EXACT_FIT = 1e-22
_RANK_TOLERANCE = 1e-11


@dataclass(frozen=True)
class LinearFit:
    """Per-feature summaries. `estimate` and `scale` have one row for each contrast.

    Var(estimate) is `scale` times the residual variance. Both are NaN where the observed samples
    cannot estimate the contrast. `variance` is 0 where `df` is 0.
    """

    estimate: Floats
    scale: Floats
    variance: Floats
    df: Floats
    mean: Floats


def fit_linear(values: Floats, design: Floats, contrasts: Floats) -> LinearFit:
    """Fit each row of `values` on its observed samples. The design must have full column rank."""
    # An orthonormal basis keeps the normal equations well conditioned.
    basis, triangle = np.linalg.qr(design)
    targets = solve_triangular(triangle, contrasts.T, trans="T")
    (n, n_samples), p = values.shape, design.shape[1]
    fit = LinearFit(*np.empty((2, len(contrasts), n)), *np.empty((3, n)))
    step = max(1, _BLOCK_ENTRIES // max(n_samples, p * p))
    for start in range(0, n, step):
        rows = slice(start, start + step)
        _fit_block(values[rows], basis, targets, fit, rows)
    return fit


def _fit_block(y: Floats, basis: Floats, targets: Floats, fit: LinearFit, rows: slice) -> None:
    n_samples, p = basis.shape
    observed = ~np.isnan(y)
    partial = np.flatnonzero(~observed.all(axis=1))
    if partial.size:
        y = np.where(observed, y, 0.0)
    coefficients = y @ basis
    count = np.full(len(y), float(n_samples))
    rank = np.full(len(y), p)
    scale = np.tile((targets**2).sum(axis=0), (len(y), 1))
    if partial.size:
        patterns, which = _distinct_rows(observed[partial])
        inverse, pattern_rank, pattern_scale = _solve_patterns(patterns, basis, targets)
        coefficients[partial] = np.einsum("ijk,ik->ij", inverse[which], coefficients[partial])
        count[partial] = patterns.sum(axis=1)[which]
        rank[partial], scale[partial] = pattern_rank[which], pattern_scale[which]

    residuals = y - coefficients @ basis.T
    if partial.size:
        residuals *= observed
    squares = np.einsum("ij,ij->i", residuals, residuals)
    df = count - rank
    exact = (df == 0) | (squares <= _EXACT_FIT * np.einsum("ij,ij->i", y, y))
    fit.variance[rows] = np.where(exact, 0.0, squares / np.maximum(df, 1))
    fit.df[rows] = df
    fit.scale[:, rows] = scale.T
    fit.estimate[:, rows] = np.where(np.isnan(scale), np.nan, coefficients @ targets).T
    fit.mean[rows] = y.sum(axis=1) / np.where(count > 0, count, np.nan)


def _distinct_rows(mask: Mask) -> tuple[Mask, np.ndarray]:
    packed = np.ascontiguousarray(np.packbits(mask, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return mask[first], which


def _solve_patterns(
    patterns: Mask, basis: Floats, targets: Floats
) -> tuple[Floats, np.ndarray, Floats]:
    """For each pattern of observed samples: the Gram matrix's pseudo-inverse, its rank, and each
    contrast's unscaled variance, which is NaN if the contrast is not estimable."""
    n_samples, p = basis.shape
    outer = (basis[:, :, None] * basis[:, None, :]).reshape(n_samples, p * p)
    gram = (patterns.astype(float) @ outer).reshape(-1, p, p)
    inverse, rank = np.empty_like(gram), np.full(len(gram), p)
    estimable = np.ones((len(gram), targets.shape[1]), dtype=bool)

    # No eigenvalue exceeds 1, so the determinant is a lower bound on the smallest.
    regular = np.linalg.det(gram) > 1e-5
    inverse[regular] = np.linalg.inv(gram[regular])
    eigenvalues, vectors = np.linalg.eigh(gram[~regular])
    kept = eigenvalues > _RANK_TOLERANCE
    reciprocals = kept / np.where(kept, eigenvalues, 1.0)
    inverse[~regular] = (vectors * reciprocals[:, None, :]) @ vectors.mT
    rank[~regular] = kept.sum(axis=1)
    unseen = (((vectors.mT @ targets) * ~kept[:, :, None]) ** 2).sum(axis=1)
    estimable[~regular] = unseen <= 1e-14 * (targets**2).sum(axis=0)

    scale = ((inverse @ targets) * targets).sum(axis=1)
    return inverse, rank, np.where(estimable, scale, np.nan)
