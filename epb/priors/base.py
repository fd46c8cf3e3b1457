"""The protocol that every prior follows."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from epb._support import checks
from epb._support.arrays import Floats, blocks, collapse, take
from epb.errors import InputError

Seed = int | np.random.Generator | None


class ConditionalTest(ABC):
    """A two-sided test of μ = 0 from (Z, S², ν).

    The public methods validate, broadcast, pass NaN through and work in blocks. The hooks behind
    them get flat arrays without NaN, and `df` either flat or as a single value.
    """

    def pvalue(self, z: ArrayLike, s2: ArrayLike, df: ArrayLike) -> Floats:
        """P(|Z| ≥ |z| given S² = s2) when μ = 0: the posterior mean of 2·Φ(−|z|/σ)."""
        return self._map(self._pvalue, np.abs(checks.as_floats(z, "z")), s2, df)

    def log_pvalue(self, z: ArrayLike, s2: ArrayLike, df: ArrayLike) -> Floats:
        """The natural logarithm of `pvalue`, finite even where the p-value underflows."""
        return self._map(self._log_pvalue, np.abs(checks.finite(z, "z")), s2, df)

    def critical_z(self, level: ArrayLike, s2: ArrayLike, df: ArrayLike) -> Floats:
        """The |z| at which `pvalue` equals `level`."""
        levels = checks.probabilities(checks.positive(level, "level"), "level")
        return self._map(self._critical_z, levels, s2, df)

    @property
    def _width(self) -> int:
        """How many numbers a hook holds for each unit."""
        return 1

    def _map(
        self,
        hook: Callable[[Floats, Floats, Floats], Floats],
        first: Floats,
        s2: ArrayLike,
        df: ArrayLike,
    ) -> Floats:
        variance, dof = checks.non_negative(s2, "s2"), checks.non_negative(df, "df")
        try:
            shape = np.broadcast(first, variance, dof).shape
        except ValueError:
            raise InputError(
                f"the shapes {first.shape}, {variance.shape} and {dof.shape} do not match"
            ) from None
        first, variance = _flat(first, shape), _flat(variance, shape)
        dof = collapse(_flat(dof, shape)) if dof.ndim else dof
        out = np.full(first.size, np.nan)
        for rows in blocks(out.size, self._width):
            a, b, c = first[rows], variance[rows], take(dof, rows)
            known = ~(np.isnan(a) | np.isnan(b) | np.isnan(c))
            if known.all():
                out[rows] = hook(a, b, c)
            elif known.any():
                out[rows][known] = hook(a[known], b[known], take(c, known))
        return out.reshape(shape)[()]

    @abstractmethod
    def _pvalue(self, z: Floats, s2: Floats, df: Floats) -> Floats: ...

    @abstractmethod
    def _log_pvalue(self, z: Floats, s2: Floats, df: Floats) -> Floats: ...

    @abstractmethod
    def _critical_z(self, level: Floats, s2: Floats, df: Floats) -> Floats: ...

    def _chi2_pvalue(self, k: int, q: Floats, s2: Floats, df: Floats) -> Floats:
        """The posterior mean of P(χ²_k > q/σ²)."""
        raise InputError(f"{self!r} cannot test several coefficients")

    def _log_chi2_pvalue(self, k: int, q: Floats, s2: Floats, df: Floats) -> Floats:
        return np.log(self._chi2_pvalue(k, q, s2, df))


class Prior(ConditionalTest):
    """A distribution G of the variances σ², where Z ~ N(μ, σ²) and S² ~ σ²·χ²_ν/ν.

    Arguments broadcast against each other, and NaN gives NaN. With df = 0 the variance estimate
    carries no information, and the prior stands in for the posterior. To define a prior of your
    own, subclass `DiscretePrior`.
    """

    def marginal_density(self, s2: ArrayLike, df: ArrayLike) -> Floats:
        """The density of S² when σ² is drawn from the prior."""
        return np.exp(self.log_marginal_density(s2, df))

    def log_marginal_density(self, s2: ArrayLike, df: ArrayLike) -> Floats:
        """The natural logarithm of `marginal_density`."""
        dof = checks.positive(df, "df")
        return self._map(lambda _, s, d: self._log_marginal(s, d), np.zeros(()), s2, dof)

    def posterior_moment(self, s2: ArrayLike, df: ArrayLike, order: float = 1) -> Floats:
        """E[(σ²)^order given S² = s2]: 1 is the variance, −1 the precision, 0.5 the deviation."""
        return self._map(self._posterior_moment, checks.finite(order, "order"), s2, df)

    def sample(self, n: int, rng: Seed = None) -> Floats:
        """Draw n variances σ²."""
        return self._sample(checks.whole_number(n, "n", 0), np.random.default_rng(rng))

    @abstractmethod
    def _log_marginal(self, s2: Floats, df: Floats) -> Floats: ...

    @abstractmethod
    def _posterior_moment(self, order: Floats, s2: Floats, df: Floats) -> Floats: ...

    @abstractmethod
    def _sample(self, n: int, rng: np.random.Generator) -> Floats: ...


def _flat(array: Floats, shape: tuple[int, ...]) -> Floats:
    return (array if array.shape == shape else np.broadcast_to(array, shape)).reshape(-1)
