"""Priors with finitely many atoms."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from epb._support import checks
from epb._support.arrays import Floats, read_only
from epb.errors import InputError
from epb.priors.base import Prior
from epb.priors.tails import log_chi2_tail

_CRITICAL_Z_STEPS = 100
# Newton's method doubles the digits, so a step this small leaves only rounding error.
_CRITICAL_Z_LAST_STEP = 1e-8


@dataclass(frozen=True, eq=False, init=False)
class DiscretePrior(Prior):
    """Mass `weights[k]` on the variance `support[k]`; equal masses if no weights are given.

    Atoms are stored in increasing order, merged if equal and dropped if without mass. Weights
    are scaled to sum to 1.

    >>> prior = DiscretePrior([1, 10], [0.5, 0.5])
    >>> prior.pvalue(3.0, s2=[0.5, 20.0], df=4).round(4).tolist()
    [0.0109, 0.3428]
    """

    support: Floats
    weights: Floats

    def __init__(self, support: ArrayLike, weights: ArrayLike | None = None) -> None:
        atoms = checks.positive(support, "support")
        mass = np.ones(atoms.shape) if weights is None else checks.non_negative(weights, "weights")
        if atoms.ndim != 1 or mass.shape != atoms.shape:
            raise InputError("support and weights must be one-dimensional and of the same length")
        total = mass.sum()
        if np.isnan(atoms).any() or not total > 0:
            raise InputError("a discrete prior needs some positive weight and no missing values")
        atoms, mass = atoms[mass > 0], mass[mass > 0]
        if (atoms[1:] <= atoms[:-1]).any():
            atoms, merged = np.unique(atoms, return_inverse=True)
            mass = np.bincount(merged, mass).astype(float)
        # Dividing by a total that is 1 up to rounding would change a saved prior on loading.
        if abs(total - 1) > 1e-14:
            mass = mass / total
        object.__setattr__(self, "support", read_only(atoms))
        object.__setattr__(self, "weights", read_only(mass))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, DiscretePrior)
            and np.array_equal(self.support, other.support)
            and np.array_equal(self.weights, other.weights)
        )

    def __hash__(self) -> int:
        return hash((self.support.tobytes(), self.weights.tobytes()))

    @property
    def _width(self) -> int:
        return self.support.size

    def _log_joint(self, s2: Floats, df: Floats) -> Floats:
        """Atoms × units: log of weight times likelihood, less the terms common to all atoms."""
        # Measuring from the largest atom keeps the terms small whatever the unit of measurement.
        relative = (self.support / self.support[-1])[:, None]
        half = df / 2
        joint = (s2 * (-half / self.support[-1])) * (1 / relative)
        joint += np.log(self.weights)[:, None] - half * np.log(relative)
        return joint

    def _posterior(self, s2: Floats, df: Floats) -> Floats:
        """Atoms × units: posterior weights, up to a factor for each unit."""
        joint = self._log_joint(s2, df)
        joint -= joint.max(axis=0)
        return np.exp(joint, out=joint)

    def _log_posterior(self, s2: Floats, df: Floats) -> Floats:
        joint = self._log_joint(s2, df)
        joint -= joint.max(axis=0)
        return joint - _log_sum_exp(joint)

    def _tails(self, z: Floats) -> Floats:
        """Atoms × units: the z-test's p-value under each atom."""
        scaled = z * (1 / np.sqrt(2 * self.support))[:, None]
        return special.erfc(scaled, out=scaled)

    def _pvalue(self, z: Floats, s2: Floats, df: Floats) -> Floats:
        """The conditional p-value: the mean of 2·Φ(−|z|/σ) over σ², given S²."""
        posterior, tails = self._posterior(s2, df), self._tails(z)
        tails *= posterior
        return tails.sum(axis=0) / posterior.sum(axis=0)

    def _pvalue_and_log_marginal(self, z: Floats, s2: Floats, df: Floats) -> tuple[Floats, Floats]:
        """Both for the price of one posterior."""
        posterior, tails = self._log_joint(s2, df), self._tails(z)
        largest = posterior.max(axis=0)
        posterior -= largest
        total = np.exp(posterior, out=posterior).sum(axis=0)
        tails *= posterior
        factor = log_chi2_factor(s2, df, self.support[-1])
        return tails.sum(axis=0) / total, largest + np.log(total) + factor

    def _chi2_pvalue(self, k: int, q: Floats, s2: Floats, df: Floats) -> Floats:
        posterior = self._posterior(s2, df)
        tails = special.chdtrc(k, q / self.support[:, None])
        return (tails * posterior).sum(axis=0) / posterior.sum(axis=0)

    def _log_chi2_pvalue(self, k: int, q: Floats, s2: Floats, df: Floats) -> Floats:
        log_tails = log_chi2_tail(k, q / self.support[:, None])
        return _log_sum_exp(self._log_posterior(s2, df) + log_tails)

    def _pvalue_table(self, z: Floats, s2: Floats, df: Floats) -> Floats:
        """The p-value at every pair of s2 (rows) and z (columns)."""
        posterior = self._posterior(s2, df)
        return (posterior / posterior.sum(axis=0)).T @ self._tails(z)

    def _log_pvalue(self, z: Floats, s2: Floats, df: Floats) -> Floats:
        log_tails = np.log(2) + special.log_ndtr(-z / np.sqrt(self.support)[:, None])
        return np.minimum(_log_sum_exp(self._log_posterior(s2, df) + log_tails), 0)

    def _critical_z(self, level: Floats, s2: Floats, df: Floats) -> Floats:
        # log p is convex and decreasing in z², so Newton's method in z² cannot diverge.
        log_posterior = self._log_posterior(s2, df)
        atoms = self.support[:, None]
        normal_square = special.ndtri(level / 2) ** 2
        floor = self.support[0] * normal_square
        square = (np.exp(log_posterior) * atoms).sum(axis=0) * normal_square
        active = np.flatnonzero(level < 1)
        for _ in range(_CRITICAL_Z_STEPS):
            if not active.size:
                break
            current = square[active]
            exponent = current / (2 * atoms)
            log_terms = log_posterior[:, active] - exponent
            shift = log_terms.max(axis=0)
            terms = np.exp(log_terms - shift)
            root = np.sqrt(exponent)
            tail = (terms * special.erfcx(root)).sum(axis=0)
            elasticity = (terms * root).sum(axis=0) / (np.sqrt(np.pi) * tail)
            step = (shift + np.log(tail / level[active])) / elasticity
            square[active] = np.maximum(current * (1 + step), floor[active])
            active = active[np.abs(square[active] / current - 1) > _CRITICAL_Z_LAST_STEP]
        return np.sqrt(square)

    def _log_marginal(self, s2: Floats, df: Floats) -> Floats:
        return _log_sum_exp(self._log_joint(s2, df)) + log_chi2_factor(s2, df, self.support[-1])

    def _posterior_moment(self, order: Floats, s2: Floats, df: Floats) -> Floats:
        posterior = self._posterior(s2, df)
        return (posterior * self.support[:, None] ** order).sum(axis=0) / posterior.sum(axis=0)

    def _sample(self, n: int, rng: np.random.Generator) -> Floats:
        return rng.choice(self.support, size=n, p=self.weights)


class PointMass(DiscretePrior):
    """Every variance equals `s2`, which makes the conditional test a z-test.

    >>> float(PointMass(1.0).pvalue(1.96, s2=5.0, df=2).round(3))
    0.05
    """

    def __init__(self, s2: float = 1.0) -> None:
        super().__init__([checks.positive_number(s2, "s2")])


def log_chi2_factor(s2: Floats, df: Floats, sigma2: float) -> Floats:
    """The log density of S² given σ², without its term −ν·S²/(2σ²)."""
    half = df / 2
    return (
        half * np.log(half)
        - special.gammaln(half)
        + special.xlogy(half - 1, s2 / sigma2)
        - np.log(sigma2)
    )


def _log_sum_exp(terms: Floats) -> Floats:
    # Several times faster than scipy's general routine on the small blocks used here.
    largest = np.maximum(terms.max(axis=0), -np.finfo(float).max)
    with np.errstate(divide="ignore"):
        return largest + np.log(np.exp(terms - largest).sum(axis=0))
