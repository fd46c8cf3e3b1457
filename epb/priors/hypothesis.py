"""What is tested. Each p-value is the posterior mean of the one for a known σ."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from epb._support.arrays import Floats
from epb.priors.base import ConditionalTest
from epb.priors.guard import GuardedTest, blend, log_blend
from epb.priors.student import TTest


@dataclass(frozen=True)
class Hypothesis:
    """μ = 0; or |μ| ≤ `threshold`, in the units of z; or that several coefficients are all 0.

    For several coefficients, z² is the sum of squares that they explain.
    """

    threshold: Floats | None = None
    coefficients: int = 1

    def pvalue(self, test: ConditionalTest, z: Floats, s2: Floats, df: Floats) -> Floats:
        if self.threshold is None and self.coefficients == 1:
            return test.pvalue(z, s2, df)
        if isinstance(test, GuardedTest):
            own, classical = (self.pvalue(part, z, s2, df) for part in (test.prior, TTest()))
            return blend(own, classical, test.log_odds(s2, df))
        if self.threshold is None:
            return test._map(partial(test._chi2_pvalue, self.coefficients), z**2, s2, df)
        # Φ(−(|z| − τ)/σ) + Φ(−(|z| + τ)/σ), from two-sided p-values.
        gap = np.abs(z) - self.threshold
        near, far = test.pvalue(gap, s2, df), test.pvalue(np.abs(z) + self.threshold, s2, df)
        return np.minimum((np.where(gap < 0, 2 - near, near) + far) / 2, 1)

    def log_small_pvalue(self, test: ConditionalTest, z: Floats, s2: Floats, df: Floats) -> Floats:
        """The logarithm of p-values that are below one half, finite where they underflow."""
        if isinstance(test, GuardedTest):
            own, classical = (self.log_small_pvalue(t, z, s2, df) for t in (test.prior, TTest()))
            return log_blend(own, classical, test.log_odds(s2, df))
        if self.coefficients > 1:
            return test._map(partial(test._log_chi2_pvalue, self.coefficients), z**2, s2, df)
        if self.threshold is None:
            return test.log_pvalue(z, s2, df)
        near, far = (test.log_pvalue(np.abs(z) + sign * self.threshold, s2, df) for sign in (-1, 1))
        with np.errstate(invalid="ignore"):  # The t-test has none for a zero variance.
            return np.logaddexp(near, far) - np.log(2)
