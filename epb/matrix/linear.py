"""Least squares for many features that share one design (the paper's Proposition 1)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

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

    @classmethod
    def empty(cls, n_contrasts: int, n_features: int) -> "LinearFit":
        return cls(*map(np.empty, [(n_contrasts, n_features)] * 2 + [(n_features,)] * 3))


class _Systems(NamedTuple):
    """The normal equations of the features that have weights or missing values."""

    inverse: Floats
    """The Gram matrices' pseudo-inverses."""
    unseen: Floats
    """The projectors onto the directions that the observed samples say nothing of."""
    which: Indices
    """The system of each feature."""


def coordinates(design: Floats, contrasts: Sequence[Floats]) -> tuple[Floats, list[Floats]]:
    """An orthonormal basis, which keeps the equations well conditioned, and the contrasts in it."""
    basis, triangle = np.linalg.qr(design)
    targets = [np.linalg.solve(triangle.T, np.atleast_2d(c).T) for c in contrasts]
    return basis, [own if own.shape[1] == 1 else np.linalg.qr(own)[0] for own in targets]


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
    basis, targets = coordinates(design, contrasts)
    (n, n_samples), p = values.shape, design.shape[1]
    fit = LinearFit.empty(len(contrasts), n)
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
    fit.variance[rows] = _variance(squares, df, np.einsum("ij,ij->i", y, weighted))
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


def _variance(squares: Floats, df: Floats, total: Floats) -> Floats:
    return np.where((df == 0) | (squares <= _EXACT_FIT * total), 0.0, squares / np.maximum(df, 1))


class Generalised:
    """Generalised least squares, for features with a covariance V each or with one for all.

    `y` is 0 where it is not `observed`. `weigh` multiplies rows like those of `y` by the inverse
    of V on the observed samples, and `gram` is the basis under that inverse. If V is shared,
    `observed` and `gram` have one entry.
    """

    def __init__(
        self,
        y: Floats,
        observed: Mask,
        basis: Floats,
        weigh: Callable[[Floats], Floats],
        gram: Floats,
    ) -> None:
        _, unseen, pattern = _patterns(observed, basis)
        count, unseen = observed.sum(axis=1), unseen[pattern]
        size = np.where(count > 0, np.trace(gram, axis1=1, axis2=2), 1)[:, None, None]
        self.inverse = _inverse(gram, unseen, size)
        self._systems = _Systems(self.inverse, unseen, np.arange(len(y)) % len(gram))
        weighted = weigh(y)
        self._coefficients = np.einsum("ijk,ik->ij", self.inverse, weighted @ basis)
        self.fitted = self._coefficients @ basis.T
        residuals = y - self.fitted
        self.weighted_residuals = weigh(residuals)
        squares = np.einsum("ij,ij->i", residuals, self.weighted_residuals)
        self.df = count - basis.shape[1] + np.trace(unseen, axis1=1, axis2=2).round()
        self.variance = _variance(squares, self.df, np.einsum("ij,ij->i", y, weighted))
        self.mean = y.sum(axis=1) / np.where(count > 0, count, np.nan)

    def test(self, target: Floats) -> tuple[Floats, Floats]:
        """A contrast's `estimate` and `scale`, as in `LinearFit`."""
        return _test_systems(self._coefficients @ target, target, self._systems)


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
    gram, unseen, which = _patterns(observed, basis)
    size = np.ones((1, 1, 1))
    if weights is not None:
        gram, unseen, which = weighted_gram(weights, basis), unseen[which], np.arange(len(weights))
        size = np.where(observed.any(axis=1), weights.max(axis=1), 1)[:, None, None]
    return _Systems(_inverse(gram, unseen, size), unseen, which)


def _patterns(observed: Mask, basis: Floats) -> tuple[Floats, Floats, Indices]:
    """The Gram matrix and `unseen` of each pattern of observed samples, and each row's pattern."""
    if observed.all():
        identity = np.eye(basis.shape[1])[None]
        return identity, 0 * identity, np.zeros(len(observed), dtype=np.intp)
    packed = np.ascontiguousarray(np.packbits(observed, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    gram = weighted_gram(observed[first].astype(float), basis)
    # No eigenvalue exceeds 1, so the determinant is a lower bound on the smallest.
    doubtful = np.linalg.det(gram) <= 1e-5
    eigenvalues, vectors = np.linalg.eigh(gram[doubtful])
    unseen = np.zeros_like(gram)
    unseen[doubtful] = (vectors * (eigenvalues <= _RANK_TOLERANCE)[:, None, :]) @ vectors.mT
    return gram, unseen, which


def _inverse(gram: Floats, unseen: Floats, size: Floats) -> Floats:
    # Filling the unseen directions makes each matrix regular and leaves the rest as it is.
    return (np.linalg.inv(gram / size + unseen) - unseen) / size


def weighted_gram(weights: Floats, basis: Floats) -> Floats:
    n_samples, p = basis.shape
    if n_samples * p * p > _MAX_OUTER_ENTRIES:
        return (basis.T * weights[:, None, :]) @ basis
    outer = (basis[:, :, None] * basis[:, None, :]).reshape(n_samples, p * p)
    return (weights @ outer).reshape(-1, p, p)
