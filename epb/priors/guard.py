"""The guard: our addition to the paper's method. Simulation supports it, and no theorem does.

The NPMLE takes variances that it has not seen to be impossible. The guard adds a few pseudo-units
with a flat prior on log σ², under which the conditional p-value is the t-test's.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from epb._support.arrays import Floats, take
from epb.priors.base import ConditionalTest
from epb.priors.discrete import DiscretePrior
from epb.priors.student import TTest
from epb.priors.tails import quick_two_sided_t

_T_TEST = TTest()


@dataclass(frozen=True)
class GuardedTest(ConditionalTest):
    """p = p_prior + w·max(p_t − p_prior, 0), for a prior that was fitted to n units.

    w = c / (c + n·f) is the pseudo-units' posterior share, where c = max(ν, 2)/4 and f is the
    fitted density of log S². It is 0 for a unit with S² = 0 or ν = 0.
    """

    prior: DiscretePrior
    n: int

    @property
    def _width(self) -> int:
        return self.prior._width

    def _log_odds(self, s2: Floats, df: Floats, log_density: Floats) -> Floats:
        """log(w / (1 − w)), from the log density of S²."""
        with np.errstate(divide="ignore", invalid="ignore"):
            odds = np.log(np.maximum(df, 2) / (4 * self.n) / s2) - log_density
        return np.where((s2 > 0) & (df > 0), odds, -np.inf)

    def log_odds(self, s2: Floats, df: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._map(
                lambda _, s, d: self._log_odds(s, d, self.prior._log_marginal(s, d)),
                np.zeros(()),
                s2,
                df,
            )

    def _pvalue(self, z: Floats, s2: Floats, df: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            p, log_density = self.prior._pvalue_and_log_marginal(z, s2, df)
            classical = quick_two_sided_t(z / np.sqrt(s2), df)
        return blend(p, classical, self._log_odds(s2, df, log_density))

    def _log_pvalue(self, z: Floats, s2: Floats, df: Floats) -> Floats:
        own, classical = (test._log_pvalue(z, s2, df) for test in (self.prior, _T_TEST))
        return log_blend(own, classical, self.log_odds(s2, df))

    def _critical_z(self, level: Floats, s2: Floats, df: Floats) -> Floats:
        critical, classical = (test._critical_z(level, s2, df) for test in (self.prior, _T_TEST))
        # Only where the t-test is the stricter does the guard move the root, and at most so far.
        moved = (classical > critical) & np.isfinite(self.log_odds(s2, df))
        if moved.any():
            from scipy.optimize import elementwise  # Slow to import, and only intervals need it.

            found = elementwise.find_root(
                lambda log_z, level, s2, df: self._pvalue(np.exp(log_z), s2, df) / level - 1,
                (np.log(critical[moved]) - 1e-9, np.log(classical[moved]) + 1e-9),
                args=(level[moved], s2[moved], take(df, moved)),
                tolerances={"xatol": 1e-14},
            )
            critical[moved] = np.exp(found.x)
        return critical


def blend(own: Floats, classical: Floats, log_odds: Floats) -> Floats:
    """The guarded p-value, from the prior's and the classical test's, which may be NaN."""
    return own + special.expit(log_odds) * np.fmax(classical - own, 0)


def log_blend(own: Floats, classical: Floats, log_odds: Floats) -> Floats:
    """`blend` on the log scale."""
    larger = np.fmax(classical, own)
    mixed = np.logaddexp(special.log_expit(-log_odds) + own, special.log_expit(log_odds) + larger)
    return np.minimum(mixed, 0)
