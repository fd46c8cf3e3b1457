"""Repeated measures: one correlation weights the samples, and each feature keeps its variances.

With V₁ = W⁻¹ and V₂ = BBᵀ/mean(W), the working covariance is V = (1 − ρ)V₁ + ρV₂. A feature's
covariance is estimated without bias as a combination of V and V₂ (MINQUE, Rao 1971), which spans
the same as V₁ and V₂ and leaves only sums over the blocks. docs/repeated.md has the formulas.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from epb._support.arrays import Floats, Indices
from epb.omics.matrix.linear import Generalised, LinearFit, chunks, coordinates, weighted_gram

_FIRST_GUESS, ROUNDS, _TRIM, _MARGIN = 0.3, 3, 0.15, 0.01
_DUST = 1e-9
_CHUNK_ENTRIES = 1 << 17


class Blocks:
    """A design whose samples fall into blocks. `codes` numbers each sample's from 0."""

    def __init__(self, design: Floats, codes: Indices) -> None:
        self.design, self.codes = design, codes
        self.basis, _ = coordinates(design, [])
        (n, p), self.largest = design.shape, int(np.bincount(codes).max())
        self._members = sparse.csr_array((np.ones(n), (codes, np.arange(n))))
        places = (p * codes[:, None] + np.arange(p)).ravel(), np.arange(n).repeat(p)
        self._rows = sparse.csr_array((self.basis.ravel(), places))

    def sums(self, values: Floats) -> Floats:
        return np.ascontiguousarray((self._members @ values.T).T)

    def basis_sums(self, weights: Floats) -> Floats:
        """Features × blocks × coefficients."""
        sums = np.ascontiguousarray((self._rows @ weights.T).T)
        return sums.reshape(len(weights), -1, self.basis.shape[1])


class _Components:
    """Some features under the working covariance. They may share one row of `weights`."""

    def __init__(self, y: Floats, weights: Floats, blocks: Blocks, rho: float) -> None:
        observed, totals = weights > 0, blocks.sums(weights)
        unit = np.fmax(totals.sum(axis=1), 1e-300) / np.maximum(observed.sum(axis=1), 1)
        sizes = totals / unit[:, None]
        # Uneven weights can make a block count for more than the largest; V must stay positive.
        lowest = 1 / (1 - np.maximum(sizes.max(axis=1, keepdims=True), 1.5)) + _MARGIN
        self.rho = np.maximum(rho, lowest) if rho < 0 else np.full_like(lowest, rho)
        within, between = 1 - self.rho, 1 - self.rho + self.rho * sizes  # V's eigenvalues.
        shrinkage, sums = self.rho / (between * unit[:, None]), blocks.basis_sums(weights)

        def weigh(values: Floats) -> Floats:
            shared = shrinkage * blocks.sums(weights * values)
            return (values - shared[:, blocks.codes]) * precision

        def over_blocks(factors: Floats) -> Floats:
            return (sums * factors[:, :, None]).mT @ sums

        precision = weights / within
        gram = (weighted_gram(weights, blocks.basis) - over_blocks(shrinkage)) / within[:, :, None]
        self.fit = fit = Generalised(y, observed, blocks.basis, weigh, gram)

        ratios, factors = sizes / between, 1 / (between**2 * unit[:, None])
        self._spread = fit.inverse @ over_blocks(factors)
        trace = ratios.sum(axis=1) - np.einsum("ijj->i", self._spread)  # tr(P V₂)
        square = (  # tr(P V₂ P V₂)
            (ratios**2).sum(axis=1)
            - 2 * np.einsum("ijk,ijk->i", fit.inverse, over_blocks(factors * ratios))
            + np.einsum("ijk,ikj->i", self._spread, self._spread)
        )
        self._typical, self._largest = trace / np.maximum(fit.df, 1), ratios.max(axis=1)
        information = square - trace * self._typical
        self.separable = information > _DUST * (ratios**2).sum(axis=1)
        self._information = np.where(self.separable, information, np.inf)
        of_blocks = (blocks.sums(fit.weighted_residuals) ** 2).sum(axis=1) / unit
        # The covariance's coefficient of V₂; that of V is variance − typical · excess.
        excess = (of_blocks - trace * fit.variance) / self._information
        self._excess = np.where(fit.variance > 0, excess, 0)

    def correlation(self) -> Floats:
        """Each feature's own, θ₂/(θ₁ + θ₂); NaN where its samples cannot tell."""
        of_v = self.fit.variance - self._typical * self._excess
        total = of_v + self._excess
        total[~(self.separable & (self.fit.variance > 0)) | (total == 0)] = np.nan
        return (self.rho[:, 0] * of_v + self._excess) / total

    def variance_and_df(self, target: Floats) -> tuple[Floats, Floats]:
        """A contrast's S² and ν. Where the samples cannot estimate its variance, both are 0."""
        fit, k = self.fit, target.shape[1]
        covariance = target.T @ fit.inverse @ target
        of_blocks = target.T @ self._spread @ fit.inverse @ target
        if k == 1:
            share = of_blocks[:, 0, 0] / np.fmax(covariance[:, 0, 0], 1e-300)
        else:
            precision = np.linalg.pinv(covariance, hermitian=True)
            share = np.einsum("ijk,ikj->i", precision, of_blocks) / k
        tilt, pooled = share - self._typical, 1 / np.maximum(fit.df, 1)
        known = (fit.df > 0) & (self.separable | (np.abs(tilt) <= 1e-6 * self._largest))
        # S² weights squared residuals. Under a negative weight it is far from χ², so the tilt
        # stops where the least is 0, as it is in a balanced design.
        extreme = np.where(tilt < 0, self._largest, 0)
        least = pooled + tilt * (extreme - self._typical) / self._information
        tilt *= pooled / (pooled - np.where(least < -_DUST, least, 0))
        df = known / (pooled + tilt**2 / self._information)
        s2 = fit.variance + tilt * self._excess
        return np.where(known & (s2 > 1e-13 * fit.variance), s2, 0), df.round(10)


def _chunks(
    values: Floats, weights: Floats | None, blocks: Blocks, rho: float
) -> Iterator[tuple[Any, _Components]]:
    n, p = blocks.basis.shape
    step = max(1, _CHUNK_ENTRIES // max(n, p * max(p, blocks.codes.max() + 1) // 2))
    for rows, y, own in chunks(values, weights, step):
        yield rows, _Components(y, own, blocks, rho)


def common_correlation(
    values: Floats,
    weights: Floats | None,
    blocks: Blocks,
    rho: float = _FIRST_GUESS,
    rounds: int = ROUNDS,
) -> tuple[float, Floats]:
    """A trimmed mean of the features' own correlations on Fisher's scale, and those."""
    own = np.empty(len(values))
    for _ in range(rounds):
        for rows, part in _chunks(values, weights, blocks, rho):
            own[rows] = part.correlation()
        own = np.clip(own, 1 / (1 - blocks.largest) + _MARGIN, 1 - _MARGIN)
        scores = np.sort(np.arctanh(own[~np.isnan(own)]))
        cut = int(_TRIM * scores.size)
        rho = float(np.tanh(scores[cut : scores.size - cut].mean())) if scores.size else 0.0
    return rho, own


def fit_repeated(
    values: Floats,
    weights: Floats | None,
    blocks: Blocks,
    rho: float,
    contrasts: Sequence[Floats],
) -> list[LinearFit]:
    """A fit for each contrast, as S² and ν are the contrast's own."""
    _, targets = coordinates(blocks.design, contrasts)
    fits = [LinearFit.empty(1, len(values)) for _ in targets]
    for rows, part in _chunks(values, weights, blocks, rho):
        for fit, target in zip(fits, targets, strict=True):
            fit.put(rows, part.fit, [target])
            fit.variance[rows], fit.df[rows] = part.variance_and_df(target)
    for fit in fits:
        fit.variance[np.isnan(fit.estimate[0])] = np.nan
    return fits


def fit_working(
    values: Floats, weights: Floats | None, blocks: Blocks, rho: float, fitted: Floats
) -> LinearFit:
    """The fit as if every feature had the common correlation; the values go into `fitted`."""
    fit = LinearFit.empty(0, len(values))
    for rows, part in _chunks(values, weights, blocks, rho):
        fit.put(rows, part.fit, [])
        fitted[rows] = part.fit.fitted
    return fit
