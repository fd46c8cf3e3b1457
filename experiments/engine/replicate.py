"""One replicate of a job: draw once, then score every setting with every method."""

import hashlib
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from epb import simulate
from epb._support import units
from epb._support.arrays import Floats
from epb.analysis import from_summaries, run_test
from epb.inference import TestOptions
from epb.priors import GuardedTest, Prior, TTest
from epb.result import Result

from ..methods import Method, Variances
from .screening import Screen, Test


class Procedure(NamedTuple):
    """A method with its adjustment: one of the study's competitors."""

    name: str
    lower_quantile: float | None
    method: Method
    adjust: str


@dataclass(frozen=True)
class Plan:
    """Everything that decides a job's numbers."""

    prior_name: str
    prior: Prior
    df: float
    n: int
    null_share: float
    alpha: float
    seed: int
    orderings: dict[str, simulate.Ordering]
    signals: dict[str, simulate.Signal]
    procedures: list[Procedure]

    @property
    def settings(self) -> list[tuple[str, str]]:
        return [(ordering, signal) for ordering in self.orderings for signal in self.signals]


def generator(*names: Any) -> np.random.Generator:
    """A random stream that depends on these names and on nothing else."""
    digest = hashlib.sha256("/".join(map(str, names)).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16]))


def analyze_quietly(
    sample: simulate.Sample, method: Prior | GuardedTest | str, alpha: float, adjust: str = "bh"
) -> Result:
    """`analyze` without its cautions, which a simulation would repeat in every replicate."""
    evidence = from_summaries(sample.z, sample.s2, sample.df)
    return run_test(evidence, TestOptions(method, alpha, adjust))


class Draw:
    """A replicate's data. The settings share σ², S² and the noise, and so each fitted prior."""

    def __init__(self, plan: Plan, replicate: int) -> None:
        self.plan = plan
        key = (plan.seed, plan.prior_name, plan.df, plan.n, replicate)
        rng = generator(*key)
        self.sigma2 = plan.prior.sample(plan.n, rng)
        self.noise, self.s2 = simulate.draw_noise(self.sigma2, plan.df, rng)
        self.variances = Variances(self.s2, plan.df, plan.prior)

        count = simulate.count_signals(plan.n, plan.null_share)
        chosen = {
            name: ordering(self.sigma2, count, generator(*key, name))
            for name, ordering in plan.orderings.items()
        }
        self.signal_units = np.array([chosen[ordering] for ordering, _ in plan.settings])
        self.mu = np.array(
            [
                plan.signals[signal](
                    self.sigma2[chosen[ordering]], generator(*key, ordering, signal)
                )
                for ordering, signal in plan.settings
            ],
            dtype=float,
        )
        signal_z = self.mu + self.noise[self.signal_units]
        self.screen = Screen(self.noise, self.s2, plan.df, self.signal_units, signal_z)
        # The screen knows nothing of awkward units, of signals that are 0, or of having no nulls.
        self._ordinary = (
            units.informative(self.s2, np.asarray(plan.df)).all()
            and self.mu.all()
            and count < plan.n
        )

    def sample(self, setting: int) -> simulate.Sample:
        """One setting's data in full."""
        mu = np.zeros(self.plan.n)
        mu[self.signal_units[setting]] = self.mu[setting]
        return simulate.Sample(mu + self.noise, self.s2, self.plan.df, mu, self.sigma2)

    def score(self, fits: list[tuple[Prior | GuardedTest | str, str]]) -> Floats:
        """Fits × settings × metrics, where a fit is a `method` and an `adjust` for `analyze`."""
        tests = [(TTest() if method == "ttest" else method, adjust) for method, adjust in fits]
        screened = [(test, adjust) for test, adjust in tests if isinstance(test, Test)]
        if not self._ordinary or len(screened) < len(fits):
            return np.array([self.score_in_full(*fit) for fit in fits])
        _, false, true, smallest_p = self.screen.decide(screened, self.plan.alpha)
        return simulate.score(
            false.sum(axis=2), true.sum(axis=2), smallest_p, self.plan.n, true.shape[2]
        )

    def score_in_full(self, method: Prior | GuardedTest | str, adjust: str) -> Floats:
        """One fit's `score` by way of `analyze`, without shortcuts."""
        return np.array(
            [
                simulate.error_metrics(s, analyze_quietly(s, method, self.plan.alpha, adjust))
                for s in map(self.sample, range(len(self.mu)))
            ]
        )


def run_replicate(plan: Plan, replicate: int) -> tuple[Floats, dict[int, str]]:
    """Procedures × settings × metrics, and the error of each procedure whose fit failed."""
    draw = Draw(plan, replicate)
    shape = (len(plan.procedures), len(plan.settings), len(simulate.Metrics._fields))
    metrics, fits, failures = np.full(shape, np.nan), {}, {}
    for position, procedure in enumerate(plan.procedures):
        try:
            fits[position] = procedure.method(draw.variances), procedure.adjust
        except Exception as error:  # One failed fit must not cost the rest of a long run.
            failures[position] = f"{type(error).__name__}: {error}"
    if fits:
        metrics[list(fits)] = draw.score(list(fits.values()))
    return metrics, failures
