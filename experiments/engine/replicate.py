"""One replicate of a job: draw once, then score every setting with every method."""

import copy
from functools import cached_property
from typing import Any

import numpy as np

from epb import simulate
from epb._support import checks, units
from epb._support.arrays import Floats, Mask
from epb.analysis import from_summaries, run_test
from epb.errors import InputError
from epb.inference import Method, TestOptions
from epb.multitest import ADJUSTMENTS
from epb.priors import ConditionalTest, TTest
from epb.result import Result

from ..methods import BUILT_IN, Variances
from .draw import Draw
from .faults import one_each
from .plan import Outcome, Plan, Procedure
from .screening import Screen, Test, can_screen


def run_replicate(plan: Plan, replicate: int) -> Outcome:
    """Procedures × settings × metrics, the error of each procedure that failed, and checksums."""
    scorer = Scorer(Draw(plan, replicate))
    shape = (len(plan.procedures), len(plan.settings), len(simulate.Metrics._fields))
    metrics, to_screen, failures = np.full(shape, np.nan), {}, {}
    for position, procedure in enumerate(plan.procedures):
        try:
            outcome = scorer.apply(procedure)
        except Exception as error:  # One failed fit must not cost the rest of a long run.
            failures[position] = f"{type(error).__name__}: {error}"
            continue
        if isinstance(outcome, np.ndarray):
            metrics[position] = outcome
        else:
            to_screen[position] = outcome, procedure.adjust
    if to_screen:
        metrics[list(to_screen)] = scorer.screened(list(to_screen.values()))
    return Outcome(metrics, failures, scorer.draw.checksums())


def analyze_quietly(
    sample: simulate.Sample, method: Method, alpha: float, adjust: str = "bh"
) -> Result:
    """`analyze` without its cautions, which a simulation would repeat in every replicate."""
    evidence = from_summaries(sample.z, sample.s2, sample.df)
    return run_test(evidence, TestOptions(method, alpha, adjust, keep_ties=True))


class Scorer:
    """Applies procedures to one draw."""

    def __init__(self, draw: Draw) -> None:
        self.draw, self.plan = draw, draw.plan
        self._shared = Variances(draw.s2, draw.df, draw.truth)
        counts = {mu.size for mu in draw.mu}
        # The screen knows nothing of awkward units, of signals that are 0, or of having no nulls.
        self._is_ordinary = (
            units.informative(draw.s2, np.asarray(draw.df)).all()
            and all(mu.all() for mu in draw.mu)
            and len(counts) == 1
            and max(counts) < self.plan.n
        )

    def apply(self, procedure: Procedure) -> Floats | Test:
        """Settings × metrics, or else a test that can wait to be `screened` with the others."""
        settings = range(len(self.draw.mu))
        if procedure.returns:
            return np.array([self._compete(procedure, setting) for setting in settings])
        method = procedure.method(self._variances_for(procedure))
        test = TTest() if isinstance(method, str) and method == "ttest" else method
        if self._is_ordinary and can_screen(test):
            return test
        if not isinstance(method, str | ConditionalTest) and not callable(method):
            raise InputError(f"it must return a prior, not {type(method).__name__}")
        return np.array([self._analyze(method, procedure.adjust, setting) for setting in settings])

    def screened(self, tests: list[tuple[Test, str]]) -> Floats:
        """Tests × settings × metrics, for tests with their adjustments."""
        _, false, true, smallest_p = self.screen.decide(tests, self.plan.alpha)
        return simulate.score(
            false.sum(axis=2), true.sum(axis=2), smallest_p, self.plan.n, true.shape[2]
        )

    @cached_property
    def screen(self) -> Screen:
        draw, signal_units = self.draw, np.array(self.draw.signal_units)
        signal_z = np.array(draw.mu) + draw.error[signal_units]
        return Screen(draw.error, draw.s2, draw.df, signal_units, signal_z)

    def _variances_for(self, procedure: Procedure) -> Variances:
        """Our methods share their input and fits. Any other gets copies, to do with as it likes."""
        if type(procedure.method) in BUILT_IN:
            return self._shared
        try:
            truth = copy.deepcopy(self.draw.truth)
        except Exception:  # A user's prior may hold an open file, or the like.
            truth = self.draw.truth
        return Variances(self.draw.s2.copy(), copy.copy(self.draw.df), truth)

    def _analyze(self, method: Method, adjust: str, setting: int) -> simulate.Metrics:
        sample = self.draw.sample(setting)
        result = analyze_quietly(sample, method, self.plan.alpha, adjust)
        if np.isnan(result.pvalue).all():
            raise InputError("every p-value is NaN")
        return simulate.error_metrics(sample, result)

    def _compete(self, procedure: Procedure, setting: int) -> simulate.Metrics:
        plan, own = self.plan, self.draw.sample(setting)
        rng = plan.stream(self.draw.replicate, *plan.settings[setting], procedure.name)
        offered = {"alpha": plan.alpha, "rng": rng}
        answer = procedure.method(own.z, own.s2, own.df, **{k: offered[k] for k in procedure.wants})
        # The method may have written into its sample.
        sample = self.draw.sample(setting)
        if procedure.returns == "rejections":
            return simulate.score_rejections(sample, _rejections(answer, plan.n), None)
        pvalue = _pvalues(answer, plan.n)
        rejected = ADJUSTMENTS[procedure.adjust](pvalue) <= plan.alpha
        return simulate.score_rejections(sample, rejected, pvalue)


def _pvalues(answer: Any, n: int) -> Floats:
    pvalue = one_each(answer, "the p-values", n)
    if (kind := np.asarray(answer).dtype).kind in "biu":
        raise InputError(
            f"it returned {kind}, not p-values; for booleans write returns: rejections"
        )
    return checks.probabilities(pvalue, "the p-values")


def _rejections(answer: Any, n: int) -> Mask:
    rejected = np.asarray(answer)
    if rejected.dtype != bool or rejected.shape != (n,):
        raise InputError(
            f"the rejections must be booleans of shape ({n},), not {rejected.dtype} of shape "
            f"{rejected.shape}; for p-values write returns: pvalues"
        )
    return rejected
