"""A replicate's data. Each component gets copies, and what it returns is checked and copied."""

import zlib
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from epb import simulate
from epb._support import checks
from epb._support.arrays import Floats, Indices, collapse
from epb.errors import InputError
from epb.priors import DiscretePrior

from ..noise import Drawn
from .faults import blaming, one_each
from .plan import Plan


class Draw:
    """The settings share σ², S² and the noise, and so each fitted prior.

    `signal_units` and `mu` have one array for each setting. `truth` is the oracle's prior.
    """

    def __init__(self, plan: Plan, replicate: int) -> None:
        self.plan, self.replicate = plan, replicate
        # In the compound setting, all but the noise comes from streams that the replicates share.
        self._truth_key = "compound" if plan.compound else replicate
        rng = plan.stream(self._truth_key)
        with self._blaming(f"prior {plan.prior_name}", plan.prior._sample):
            drawn = one_each(plan.prior.sample(plan.n, rng), "sigma2", plan.n)
            self.sigma2 = checks.non_negative(drawn, "sigma2")
            self.truth = DiscretePrior(self.sigma2) if plan.compound else plan.prior
        self.error, self.s2, self.df = self._noise(plan.stream(replicate) if plan.compound else rng)
        chosen = {name: self._ordering(name) for name in plan.orderings}
        self.signal_units = [chosen[ordering] for ordering, _ in plan.settings]
        self.mu = [
            self._signal(ordering, signal, chosen[ordering]) for ordering, signal in plan.settings
        ]

    def sample(self, setting: int) -> simulate.Sample:
        """One setting's data in full, in arrays of their own."""
        mu = np.zeros(self.plan.n)
        mu[self.signal_units[setting]] = self.mu[setting]
        df = self.df.copy() if isinstance(self.df, np.ndarray) else self.df
        return simulate.Sample(mu + self.error, self.s2.copy(), df, mu, self.sigma2.copy())

    def checksums(self) -> list[int]:
        """One for each setting's data, if an edit could change those."""
        if not self.plan.draws_from_own_code:
            return []
        shared = _checksum(self.error, self.s2, self.df)
        settings = zip(self.signal_units, self.mu, strict=True)
        return [_checksum(units, mu, start=shared) for units, mu in settings]

    def _blaming(self, name: str, component: Any) -> AbstractContextManager[None]:
        return blaming(f"{name} failed in replicate {self.replicate}", component)

    def _noise(self, rng: np.random.Generator) -> Drawn:
        plan = self.plan
        with self._blaming(f"noise {plan.noise_name}", plan.noise):
            drawn: Any = plan.noise(self.sigma2.copy(), plan.df, rng)
            if not isinstance(drawn, tuple | list) or len(drawn) != 3:
                raise InputError("it must return the three values (error, s2, df)")
            error = one_each(drawn[0], "error", plan.n)
            s2 = checks.non_negative(one_each(drawn[1], "s2", plan.n), "s2")
            if np.ndim(drawn[2]) == 0:
                return error, s2, checks.positive_number(np.asarray(drawn[2]).item(), "df")
            df = collapse(checks.positive(one_each(drawn[2], "df", plan.n), "df"))
            return error, s2, df if df.ndim else float(df)

    def _ordering(self, name: str) -> Indices:
        plan, ordering = self.plan, self.plan.orderings[name]
        count = simulate.count_signals(plan.n, plan.null_share)
        with self._blaming(f"ordering {name}", ordering):
            rng = plan.stream(self._truth_key, name)
            chosen = np.asarray(ordering(self.sigma2.copy(), count, rng))
            if chosen.ndim != 1 or (chosen.size and chosen.dtype.kind not in "iu"):
                raise InputError(
                    f"it must return a vector of positions, not {chosen.dtype} of shape "
                    f"{chosen.shape}"
                )
            units = chosen.astype(np.intp)
            is_chosen = np.zeros(plan.n, dtype=bool)
            is_chosen[units] = True
            if np.count_nonzero(is_chosen) < units.size:
                raise InputError("it returned a position more than once")
            return units

    def _signal(self, ordering: str, name: str, units: Indices) -> Floats:
        signal = self.plan.signals[name]
        with self._blaming(f"signal {name}", signal):
            mu = signal(self.sigma2[units], self.plan.stream(self._truth_key, ordering, name))
            if mu is not None and np.shape(mu) in ((), (1,)):
                mu = np.full(units.size, mu)
            return one_each(mu, "mu", units.size)


def _checksum(*parts: Any, start: int = 0) -> int:
    """Of the numbers' leading bits alone, since processors differ in the last ones."""
    for part in parts:
        start = zlib.crc32(
            (np.array(part, float, ndmin=1).view(np.int64) >> 40).astype("<i4").data, start
        )
    return start
