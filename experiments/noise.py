"""The study's noises. Each maps (σ², ν, a generator) to (Z − μ, S², the ν to test with).

In all of them Z − μ has variance σ², and S² has mean σ².
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epb._support import checks
from epb._support.arrays import Floats
from epb.errors import InputError
from epb.simulate import draw_noise

Drawn = tuple[Floats, Floats, float | Floats]
Noise = Callable[[Floats, float, np.random.Generator], Drawn]


class Normal:
    """The paper's model."""

    def __call__(self, sigma2: Floats, df: float, rng: np.random.Generator) -> Drawn:
        return *draw_noise(sigma2, df, rng), df


class Uneven:
    """Normal, with each unit's own ν uniform on the whole numbers from 1 to 2·df − 1."""

    def __call__(self, sigma2: Floats, df: float, rng: np.random.Generator) -> Drawn:
        if df < 1 or 2 * df % 1:
            raise InputError(f"2·df − 1 must be a whole number from 1 up, but df is {df:g}")
        own_df = rng.integers(1, int(2 * df), sigma2.size).astype(float)
        return *draw_noise(sigma2, own_df, rng), own_df


class _FromObservations(ABC):
    """The summaries of df + `groups` observations of each unit.

    Two groups give the difference of their means and the pooled variance, as in Student's
    two-sample test. One group gives its mean and that mean's squared standard error.
    """

    groups: int

    @abstractmethod
    def observe(self, n: int, rng: np.random.Generator) -> Floats:
        """One sample's values of n units, with mean 0 and variance 1."""

    def __call__(self, sigma2: Floats, df: float, rng: np.random.Generator) -> Drawn:
        if df % 1:
            raise InputError(f"it draws observations, so df must be whole, not {df:g}")
        total = int(df) + self.groups
        sizes = [total] if self.groups == 1 else [total // 2, total - total // 2]
        means, squares = zip(*(self._group(size, sigma2.size, rng) for size in sizes), strict=True)
        estimate = means[0] if self.groups == 1 else means[0] - means[1]
        variance = sum(1 / size for size in sizes)
        return estimate * np.sqrt(sigma2 / variance), sigma2 * sum(squares) / df, df

    def _group(self, size: int, n: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Means and sums of squares, a sample at a time (Welford), so that df costs no memory."""
        mean, squares = np.zeros(n), np.zeros(n)
        for count in range(1, size + 1):
            step = self.observe(n, rng) - mean
            mean += step / count
            squares += step**2 * (1 - 1 / count)
        return mean, squares


def _check_groups(groups: int) -> None:
    if checks.whole_number(groups, "groups", 1) > 2:
        raise InputError(f"groups must be 1 or 2, not {groups}")


@dataclass(frozen=True)
class Student(_FromObservations):
    """Observations from Student's t with `tail_df` degrees of freedom."""

    tail_df: float
    groups: int

    def __post_init__(self) -> None:
        _check_groups(self.groups)
        if checks.positive_number(self.tail_df, "tail_df") <= 2:
            raise InputError(f"tail_df must exceed 2 for a finite variance, not {self.tail_df:g}")

    def observe(self, n: int, rng: np.random.Generator) -> Floats:
        return rng.standard_t(self.tail_df, n) * np.sqrt(1 - 2 / self.tail_df)


@dataclass(frozen=True)
class Skewed(_FromObservations):
    """Observations from a centred gamma distribution. A `skewness` of 0 is its normal limit."""

    skewness: float
    groups: int

    def __post_init__(self) -> None:
        _check_groups(self.groups)
        checks.positive_number(self.skewness, "skewness", zero=True)

    def observe(self, n: int, rng: np.random.Generator) -> Floats:
        if not self.skewness:
            return rng.standard_normal(n)
        shape = 4 / self.skewness**2
        return (rng.standard_gamma(shape, n) - shape) / np.sqrt(shape)


@dataclass(frozen=True)
class Correlated(_FromObservations):
    """Normal observations in two groups. Each `block_size` consecutive units share a factor."""

    correlation: float
    block_size: float
    groups = 2

    def __post_init__(self) -> None:
        checks.fraction(self.correlation, "correlation", zero=True)
        # The command line reads 1e4 as a float.
        if checks.positive_number(self.block_size, "block_size") % 1:
            raise InputError(f"block_size must be a whole number, not {self.block_size:g}")

    def observe(self, n: int, rng: np.random.Generator) -> Floats:
        size = int(min(self.block_size, n))
        shared = rng.standard_normal(-(-n // size)).repeat(size)[:n]
        own = rng.standard_normal(n)
        return np.sqrt(self.correlation) * shared + np.sqrt(1 - self.correlation) * own
