"""Least squares for many features that share one design (the paper's Proposition 1)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from epb._support.arrays import Floats, Indices, Mask

_BLOCK_ENTRIES = 1 << 18
_MAX_OUTER_ENTRIES = 1 << 22
# Residuals below 1e-11 of the data are rounding error: the feature is fitted exactly.
_EXACT_FIT = 1e-22
_RANK_TOLERANCE = 1e-11


@dataclass(frozen=True)
class LinearFit:
    """Per-feature summaries. `estimate` and `scale` have one row for each contrast.

    Var(estimate) is `scale` times the residual variance. Both are NaN where the observed samples
    cannot estimate the contrast. `variance` is 0 where `df` is 0. For a contrast of several rows,
    `estimate` is the root of the sum of squares that they explain, and `scale` is 1.
    """

    estimate: Floats
    scale: Floats
    variance: Floats
    df: Floats
    mean: Floats


class _Systems(NamedTuple):
    """The normal equations of the features that have weights or missing values."""

    inverse: Floats
    """The Gram matrices' pseudo-inverses."""
    unseen: Floats
    """The projectors onto the directions that the observed samples say nothing of."""
    which: Indices
    """The system of each feature."""


def fit_linear(
    values: Floats,
    design: Floats,
    contrasts: Sequence[Floats],
    weights: Floats | None = None,
    fitted: Floats | None = None,
) -> LinearFit:
    """Fit each row of `values` on its observed samples. The design must have full column rank.

    `weights` broadcast against the values, and are positive wherever one is observed. The fitted
    values go into `fitted`, if that is given.
    """
    # An orthonormal basis keeps the normal equations well conditioned.
    basis, triangle = np.linalg.qr(design)
    targets = [solve_triangular(triangle, np.atleast_2d(c).T, trans="T") for c in contrasts]
    targets = [target if target.shape[1] == 1 else np.linalg.qr(target)[0] for target in targets]
    (n, n_samples), p = values.shape, design.shape[1]
    fit = LinearFit(*(np.empty(shape) for shape in [(len(contrasts), n)] * 2 + [n] * 3))
    step = max(1, _BLOCK_ENTRIES // max(n_samples, p * p))
    for start in range(0, n, step):
        rows = slice(start, start + step)
        own = None if weights is None else np.broadcast_to(weights, values.shape)[rows]
        smooth = _fit_block(values[rows], own, basis, targets, fit, rows)
        if fitted is not None:
            fitted[rows] = smooth
    return fit


def _fit_block(
    y: Floats,
    weights: Floats | None,
    basis: Floats,
    targets: list[Floats],
    fit: LinearFit,
    rows: slice,
) -> Floats:
    n_samples, p = basis.shape
    observed = ~np.isnan(y)
    complete = observed.all(axis=1)
    if not complete.all():
        y = np.where(observed, y, 0.0)
    if weights is not None:
        weights = np.where(observed, weights, 0.0)
    weighted = y if weights is None else weights * y
    coefficients = weighted @ basis
    count, rank = np.full(len(y), float(n_samples)), np.full(len(y), float(p))
    special = np.flatnonzero(~complete) if weights is None else np.arange(len(y))
    if special.size:
        systems = _solve(observed[special], weights, basis)
        inverse = systems.inverse[systems.which]
        coefficients[special] = np.einsum("ijk,ik->ij", inverse, coefficients[special])
        count[special] = observed[special].sum(axis=1)
        rank[special] -= np.trace(systems.unseen, axis1=1, axis2=2).round()[systems.which]

    smooth = coefficients @ basis.T
    residuals = y - smooth
    if not complete.all():
        residuals *= observed
    squares = np.einsum(
        "ij,ij->i", residuals, residuals if weights is None else weights * residuals
    )
    df = count - rank
    exact = (df == 0) | (squares <= _EXACT_FIT * np.einsum("ij,ij->i", y, weighted))
    fit.variance[rows] = np.where(exact, 0.0, squares / np.maximum(df, 1))
    fit.df[rows] = df
    fit.mean[rows] = y.sum(axis=1) / np.where(count > 0, count, np.nan)

    for position, target in enumerate(targets):
        parts, is_single = coefficients @ target, target.shape[1] == 1
        estimate = parts[:, 0] if is_single else np.linalg.norm(parts, axis=1)
        scale = np.full(len(y), (target**2).sum() if is_single else 1.0)
        if special.size:
            estimate[special], scale[special] = _test_systems(parts[special], target, systems)
        fit.estimate[position, rows], fit.scale[position, rows] = estimate, scale
    return smooth


def _test_systems(parts: Floats, target: Floats, systems: _Systems) -> tuple[Floats, Floats]:
    """The `estimate` and `scale` of features that have normal equations of their own."""
    unseen = ((systems.unseen @ target) ** 2).sum(axis=(1, 2))
    estimable = unseen <= 1e-14 * (target**2).sum()
    covariance = target.T @ systems.inverse @ target
    if target.shape[1] == 1:
        estimate, scale = parts[:, 0], covariance[systems.which, 0, 0]
    else:
        covariance[~estimable] = np.eye(target.shape[1])
        precision = np.linalg.inv(covariance)[systems.which]
        squares = np.einsum("ij,ijk,ik->i", parts, precision, parts)
        estimate, scale = np.sqrt(np.maximum(squares, 0)), np.ones(len(parts))
    known = estimable[systems.which]
    return np.where(known, estimate, np.nan), np.where(known, scale, np.nan)


def _solve(observed: Mask, weights: Floats | None, basis: Floats) -> _Systems:
    """Features with the same observed samples share a rank, and without weights a system."""
    packed = np.ascontiguousarray(np.packbits(observed, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    gram = _gram(observed[first].astype(float), basis)
    # No eigenvalue exceeds 1, so the determinant is a lower bound on the smallest.
    doubtful = np.linalg.det(gram) <= 1e-5
    eigenvalues, vectors = np.linalg.eigh(gram[doubtful])
    unseen = np.zeros_like(gram)
    unseen[doubtful] = (vectors * (eigenvalues <= _RANK_TOLERANCE)[:, None, :]) @ vectors.mT
    size = np.ones((1, 1, 1))
    if weights is not None:
        gram, unseen, which = _gram(weights, basis), unseen[which], np.arange(len(weights))
        size = np.where(observed.any(axis=1), weights.max(axis=1), 1)[:, None, None]
    # Filling the unseen directions makes each matrix regular and leaves the rest as it is.
    return _Systems((np.linalg.inv(gram / size + unseen) - unseen) / size, unseen, which)


def _gram(weights: Floats, basis: Floats) -> Floats:
    n_samples, p = basis.shape
    if n_samples * p * p > _MAX_OUTER_ENTRIES:
        return (basis.T * weights[:, None, :]) @ basis
    outer = (basis[:, :, None] * basis[:, None, :]).reshape(n_samples, p * p)
    return (weights @ outer).reshape(-1, p, p)
