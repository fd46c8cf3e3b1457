"""Least squares for many features that share one design (the paper's Proposition 1)."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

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

    def put(self, rows: Any, part: "Generalised", targets: Sequence[Floats]) -> None:
        self.variance[rows], self.df[rows], self.mean[rows] = part.variance, part.df, part.mean
        for position, target in enumerate(targets):
            self.estimate[position, rows], self.scale[position, rows] = part.test(target)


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

    `weights` have a row for each feature or one for all, and are positive wherever a value is
    observed. The fitted values go into `fitted`, if that is given.
    """
    basis, targets = coordinates(design, contrasts)
    fit, (n, p) = LinearFit.empty(len(contrasts), len(values)), design.shape
    for rows, y, own in chunks(values, weights, max(1, _BLOCK_ENTRIES // max(n, p * p))):
        gram = None if weights is None else weighted_gram(own, basis)
        weigh = np.asarray if len(own) == 1 and (own == 1).all() else partial(np.multiply, own)
        part = Generalised(y, own > 0, basis, weigh, gram)
        fit.put(rows, part, targets)
        if fitted is not None:
            fitted[rows] = part.fitted
    return fit


def chunks(
    values: Floats, weights: Floats | None, step: int
) -> Iterator[tuple[Any, Floats, Floats]]:
    """Rows, with values and weights that are 0 at a gap. Complete rows may share their weights.

    Rows that need equations of their own come `step` at a time.
    """
    weights = np.ones((1, values.shape[1])) if weights is None else weights
    stride = step if len(weights) > 1 else max(step, _BLOCK_ENTRIES // values.shape[1])
    for start in range(0, len(values), stride):
        rows = slice(start, start + stride)
        y, own = values[rows], weights[rows] if len(weights) > 1 else weights
        gaps: Mask = np.isnan(y)
        if not gaps.any():
            yield rows, y, own
            continue
        places, apart = np.arange(start, start + len(y)), gaps.any(axis=1) | (len(own) > 1)
        if not apart.all():
            yield places[~apart], y[~apart], own
        y, own = (np.where(gaps, 0.0, part) for part in (y, own))
        for part in np.array_split(np.flatnonzero(apart), np.ceil(apart.sum() / step)):
            yield places[part], y[part], own[part]


class Generalised:
    """Generalised least squares, for features with a covariance V each or with one for all.

    `y` is 0 where it is not `observed`. `weigh` multiplies rows like those of `y` by the inverse
    of V on the observed samples, and `gram` is the basis under that inverse. If V is shared,
    `observed` and `gram` have one entry. Without `gram`, V is the identity, and features with the
    same observed samples share their equations.
    """

    def __init__(
        self,
        y: Floats,
        observed: Mask,
        basis: Floats,
        weigh: Callable[[Floats], Floats],
        gram: Floats | None,
    ) -> None:
        plain, unseen, which = _patterns(observed, basis)
        count, size = observed.sum(axis=1), np.ones((1, 1, 1))
        self.df = count - basis.shape[1] + np.trace(unseen, axis1=1, axis2=2).round()[which]
        if gram is None:
            gram = plain
        else:
            unseen, which = unseen[which], np.arange(len(gram))
            size = np.where(count > 0, np.trace(gram, axis1=1, axis2=2), 1)[:, None, None]
        # Filling the unseen directions makes each matrix regular and leaves the rest as it is.
        self.inverse = (np.linalg.inv(gram / size + unseen) - unseen) / size
        self._unseen, self._which, weighted = unseen, which, weigh(y)
        self._coefficients = _times(self.inverse[which], weighted @ basis)
        self.fitted = self._coefficients @ basis.T
        residuals = y - self.fitted
        self.weighted_residuals = weigh(residuals)
        squares = np.einsum("ij,ij->i", residuals, self.weighted_residuals)
        is_exact = (self.df == 0) | (squares <= _EXACT_FIT * np.einsum("ij,ij->i", y, weighted))
        self.variance = np.where(is_exact, 0.0, squares / np.maximum(self.df, 1))
        self.mean = y.sum(axis=1) / np.where(count > 0, count, np.nan)

    def test(self, target: Floats) -> tuple[Floats, Floats]:
        """A contrast's `estimate` and `scale`, as in `LinearFit`."""
        parts, covariance = self._coefficients @ target, target.T @ self.inverse @ target
        estimable = ((self._unseen @ target) ** 2).sum(axis=(1, 2)) <= 1e-14 * (target**2).sum()
        if target.shape[1] == 1:
            estimate, scale = parts[:, 0], covariance[self._which, 0, 0]
        else:
            covariance[~estimable] = np.eye(target.shape[1])
            squares = np.vecdot(parts, _times(np.linalg.inv(covariance)[self._which], parts))
            estimate, scale = np.sqrt(np.maximum(squares, 0)), np.ones(len(parts))
        known = estimable[self._which]
        return np.where(known, estimate, np.nan), np.where(known, scale, np.nan)


def _times(matrices: np.ndarray, rows: Floats) -> Floats:
    """Each row under its own matrix, or all under one."""
    return rows @ matrices[0].T if len(matrices) == 1 else np.einsum("ijk,ik->ij", matrices, rows)


def _patterns(observed: Mask, basis: Floats) -> tuple[Floats, Floats, Indices]:
    """Each pattern's Gram matrix and projector onto what it cannot see, and each row's pattern."""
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


def weighted_gram(weights: Floats, basis: Floats) -> Floats:
    n_samples, p = basis.shape
    if n_samples * p * p > _MAX_OUTER_ENTRIES:
        return (basis.T * weights[:, None, :]) @ basis
    outer = (basis[:, :, None] * basis[:, None, :]).reshape(n_samples, p * p)
    return (weights @ outer).reshape(-1, p, p)
