"""One covariance of the samples, estimated from all features, and least squares under it.

Feature i is taken to have the covariance σᵢ²Σ. docs/decorrelation.md has the four steps, and the
failure that each safeguard answers. The method is ours, and has no theorem.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from epb._support.arrays import Floats, Indices, Mask, blocks
from epb.errors import InputError
from epb.omics.matrix.linear import Generalised, LinearFit, coordinates
from epb.omics.matrix.trend import Moderator

FEWEST_DF, FEWEST_FEATURES, FEATURES_PER_DF = 4, 100, 5
_WEIGHT_ROUNDS, _RESIDUAL_ROUNDS, _ROBUST_ROUNDS = 6, 3, 10
# Of the median eigenvalue. Near copies of a sample would otherwise decide every variance.
_EIGENVALUE_FLOOR = 0.5
# Hidden factors give the weighted fit bursts of chance discoveries, but seldom at a tenth the FDR.
STRICT, USUAL = 0.005, 0.05


class Structure(NamedTuple):
    """What was learnt of the samples."""

    noise: Floats
    """Each sample's standard deviation as the design explains it, relative to the others."""
    loadings: Floats
    """Samples × factors of the residuals, the strongest first."""
    shares: Floats
    """Each factor's share of the residual variance."""
    distances: Floats
    """The variance of each pair's difference, over what independent samples would have."""
    checks: list[tuple[int, int]]
    """Each contrast's discoveries after step 1 at the STRICT level, and step 4 at the USUAL one."""


def fit_decorrelated(
    values: Floats, design: Floats, contrasts: Sequence[Floats]
) -> tuple[LinearFit, Structure]:
    used, (n, p) = _informative(values, design), design.shape
    y = values.T if used.all() else values[used].T
    mean = y.mean(axis=0)
    moderated, work = Moderator(mean, n - p), np.empty(y.shape)
    root = np.sqrt(_weights(y, design, moderated, work))[:, None]
    basis, targets = coordinates(root * design, contrasts)
    rest = np.linalg.qr(basis, mode="complete")[0][:, p:]
    scores = (root * rest).T @ y
    eigenvalues, vectors, s2, spread = _residual_covariance(scores, moderated, work[p:])
    weighted_s2, checks = _squares(scores) / (n - p), []
    scores /= spread
    residual, harmonic = (vectors * eigenvalues) @ vectors.T, 1 / np.mean(1 / eigenvalues)

    fit = LinearFit.empty(len(contrasts), len(values))
    plain_basis, plain_targets = coordinates(design, contrasts)
    fit.variance[used], fit.df[used], fit.mean[used] = s2, n - p, mean
    for row, target in enumerate(targets):
        directions = basis @ target
        z = (root * directions).T @ y / spread
        slopes = _robust_slopes(z, scores, work[p:])
        left = z - slopes @ scores
        # Step 4.
        scale = harmonic * (target.T @ target + slopes @ slopes.T)
        explained = _squares(np.linalg.inv(np.linalg.cholesky(scale)) @ left * spread)
        if len(z) == 1:
            fit.estimate[row, used], fit.scale[row] = left[0] * spread, scale[0, 0]
        else:
            fit.estimate[row, used], fit.scale[row] = np.sqrt(explained), 1
        weighted = _squares(z * spread) / (target.T @ target)[0, 0]
        before = moderated.discoveries(weighted, len(z), weighted_s2, STRICT)
        checks.append((before, moderated.discoveries(explained, len(z), s2, USUAL)))
        # The four steps as one covariance, for the rows with gaps. Their S² needs no contrast.
        carried = np.linalg.pinv(directions).T @ slopes
        covariance = (rest + carried) @ residual @ (rest + carried).T
        covariance += harmonic * (basis @ basis.T + carried @ carried.T)
        precision = np.linalg.inv(covariance / (root * root.T))
        for rows in _alike_in_gaps(values, np.flatnonzero(~used), p):
            own = _without_gaps(precision, values[rows], plain_basis)
            fit.estimate[row, rows], fit.scale[row, rows] = own.test(plain_targets[row])
            fit.put(rows, own, [])
    distances = _distances(np.divide(np.subtract(y, mean, out=work), spread, out=work), root[:, 0])
    shares = eigenvalues[::-1] / eigenvalues.sum()
    return fit, Structure(1 / root[:, 0], rest @ vectors[:, ::-1], shares, distances, checks)


def _squares(columns: Floats) -> Floats:
    return np.einsum("ij,ij->j", columns, columns)


def _informative(values: Floats, design: Floats) -> Mask:
    """The complete features that the design does not fit exactly."""
    df = design.shape[0] - design.shape[1]
    if df < FEWEST_DF:
        raise InputError(
            f"decorrelation needs {FEWEST_DF} residual degrees of freedom, and the design leaves "
            f"{df}; drop --decorrelate, and if few features should change, give --null empirical"
        )
    y, basis = values.T, coordinates(design, [])[0]
    totals = _squares(y)
    used = totals - _squares(basis.T @ y) > 1e-13 * totals  # False with a gap.
    if used.sum() < (needed := max(FEWEST_FEATURES, FEATURES_PER_DF * df)):
        raise InputError(
            f"decorrelation needs {needed:,} varying features without a missing value here, and "
            f"the matrix has {used.sum():,}; drop --decorrelate, or the samples that lack most"
        )
    return used


def _weights(y: Floats, design: Floats, moderated: Moderator, squares: Floats) -> Floats:
    """Step 1: a precision for each sample, in so far as the design's columns explain it."""
    plain, (n, p) = coordinates(design, [])[0], design.shape
    logs = np.zeros(n)
    for _ in range(_WEIGHT_ROUNDS):
        root = np.exp(logs / 2)[:, None]
        basis = coordinates(root * design, [])[0]
        room = np.eye(n) - basis @ basis.T
        np.square(np.matmul(room * root.T, y, out=squares), out=squares)
        seen = squares @ (1 / moderated(squares.sum(axis=0) / (n - p))) / y.shape[1]
        # A sample that has a coefficient to itself shows no noise.
        free = (room.diagonal() > 1e-8) & (seen > 1e-16)
        logs[free] += np.log(room.diagonal()[free] / seen[free])
        logs = plain @ (plain.T @ (logs - logs.mean()))
    return np.exp(logs)


def _residual_covariance(
    residuals: Floats, moderated: Moderator, work: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Step 2: R's eigenvalues, ascending, and eigenvectors; each feature's S², and its √v."""
    spread = np.sqrt(moderated(_squares(residuals) / len(residuals)))
    for _ in range(_RESIDUAL_ROUNDS):
        np.divide(residuals, spread, out=work)
        eigenvalues, vectors = np.linalg.eigh(work @ work.T)
        eigenvalues /= eigenvalues.mean()
        eigenvalues = np.maximum(eigenvalues, _EIGENVALUE_FLOOR * np.median(eigenvalues))
        if eigenvalues[0] < 1e-8:
            raise InputError("most samples are exact copies of others; keep one of each")
        np.matmul((vectors / np.sqrt(eigenvalues)).T, residuals, out=work)
        s2 = _squares(work) / len(residuals)
        spread = np.sqrt(moderated(s2))
    return eigenvalues, vectors, s2, spread


def _robust_slopes(z: Floats, scores: Floats, work: Floats) -> Floats:
    """Step 3: the contrast on the residuals. Features that truly change count for little."""
    roots = np.ones(z.shape[1])
    for _ in range(_ROBUST_ROUNDS):
        np.multiply(scores, roots, out=work)
        slopes = (z * roots) @ work.T @ np.linalg.pinv(work @ work.T, 1e-12, hermitian=True)
        errors = np.sqrt(_squares(z - slopes @ scores))
        roots = 1 / np.sqrt(1 + (0.6745 / (np.median(errors) or 1) * errors) ** 2 / 4)
    return slopes


def _alike_in_gaps(values: Floats, rows: Indices, p: int) -> Iterator[Indices]:
    """These rows, in chunks that have the same number of gaps."""
    counts = np.isnan(values[rows]).sum(axis=1)
    for count in np.unique(counts).tolist():
        alike = rows[counts == count]
        for part in blocks(alike.size, max(values.shape[1], (count + p) ** 2 // 4)):
            yield alike[part]


def _without_gaps(precision: Floats, y: Floats, basis: Floats) -> Generalised:
    """Rows with as many gaps each. The rest's precision is a Schur complement of the whole's."""
    weighted, gaps = precision @ basis, np.isnan(y)
    count = gaps[0].sum()
    places = np.nonzero(gaps)[1].reshape(len(y), count)
    inverse = np.linalg.inv(precision[places[:, :, None], places[:, None, :]])

    def weigh(rows: Floats) -> Floats:
        filled = np.where(gaps, 0.0, rows)
        filled[gaps] = -(inverse @ (filled @ precision)[gaps].reshape(len(y), count, 1)).ravel()
        return np.where(gaps, 0.0, filled @ precision)

    gram = basis.T @ weighted - weighted[places].mT @ inverse @ weighted[places]
    return Generalised(np.where(gaps, 0.0, y), ~gaps, basis, weigh, gram)


def _distances(scaled: Floats, root: Floats) -> Floats:
    means = scaled.mean(axis=1)
    products = scaled @ scaled.T / scaled.shape[1] - np.outer(means, means)
    own, noise = products.diagonal(), root**-2
    return (own + own[:, None] - 2 * products) / (noise + noise[:, None])
