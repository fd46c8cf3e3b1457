"""Judging a statement of the paper against our numbers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

AGREES, DIFFERS, NOT_CHECKED = "agrees", "differs", "not checked"
WITHIN_ERROR, WITH_DEVIATION = "agrees within Monte Carlo error", "agrees, with a real deviation"
# The chance that Monte Carlo error alone makes a true statement differ.
FALSE_ALARM = 0.001
# Our reading of "similar" and "≈" for each metric, and of "substantially" for a probability.
ABOUT_FDR, ABOUT_POWER, ABOUT_MIN_SVAR = 0.005, 0.01, 0.02
SUBSTANTIAL = 0.05
_CLOSE_CALL = 2


class Finding(NamedTuple):
    """An effect that recurs from seed to seed, and that the paper does not state."""

    number: int
    title: str
    detail: str
    seen: bool
    """This run's estimate lies on the side that the title says."""


class Check(NamedTuple):
    paper: str
    ours: str
    holds: bool
    explanation: str = ""
    narrowly: bool = False
    """It holds only by the allowance for Monte Carlo error."""
    reading: str = ""
    """The bound that we chose, where the paper has only words."""
    findings: tuple[int, ...] = ()

    def for_words(self, words: str) -> "Check":
        """The bound is not the paper's, but our reading of these words of it."""
        return self._replace(paper=quoted(words), reading=self.paper)

    def despite(self, *findings: Finding) -> "Check":
        """These findings qualify an agreement. They never excuse a failure."""
        return self._replace(findings=tuple(found.number for found in findings if found.seen))


@dataclass(frozen=True)
class Claim:
    where: str
    statement: str
    paper: str
    ours: str
    verdict: str
    explanation: str = ""
    reading: str = ""
    findings: tuple[int, ...] = ()

    @property
    def expected(self) -> str:
        return f"{self.paper}, which we read as {self.reading}" if self.reading else self.paper

    @property
    def unexplained(self) -> bool:
        return self.verdict == DIFFERS and not self.explanation


def judge(where: str, statement: str, check: Check) -> Claim:
    if not check.holds:
        verdict = DIFFERS
    elif check.findings:
        verdict = WITH_DEVIATION
    else:
        verdict = WITHIN_ERROR if check.narrowly else AGREES
    explanation = "" if check.holds else check.explanation
    return Claim(
        where,
        statement,
        check.paper,
        check.ours,
        verdict,
        explanation,
        check.reading,
        check.findings,
    )


def quoted(words: str) -> str:
    return f"“{words}”"


def printed(paper: str, ours: float) -> Check:
    """An exact number against the paper's, to within the rounding of its last printed digit."""
    mantissa, _, exponent = paper.replace(",", "").partition("e")
    half_digit = 0.5 * 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
    shown = f"{ours:,}" if isinstance(ours, int) else f"{ours:.5g}"
    return Check(paper, shown, abs(ours - float(paper.replace(",", ""))) <= half_digit)


@dataclass(frozen=True)
class Estimates:
    """Monte Carlo estimates and their standard errors, indexed by setting."""

    value: pd.Series
    se: pd.Series

    def __sub__(self, other: "Estimates") -> "Estimates":
        """Treated as independent, which overstates the error where the two share draws."""
        value = (self.value - other.value).dropna()
        return Estimates(value, ((self.se**2 + other.se**2) ** 0.5).loc[value.index])

    def __neg__(self) -> "Estimates":
        return Estimates(-self.value, self.se)

    def mean(self) -> "Estimates":
        """Over settings that share no draws, which are those that differ in prior or ν."""
        se = np.sqrt((self.se**2).sum()) / len(self.se)
        return Estimates(pd.Series([self.value.mean()]), pd.Series([se]))

    def margin(self, settings: int | None = None) -> pd.Series:
        """How far Monte Carlo error may reach, allowing for the number of settings looked at."""
        return -ndtri(FALSE_ALARM / (settings or len(self.value))) * self.se

    def describe(self) -> str:
        def at(position: int) -> str:
            return f"{self.value.iloc[position]:.4f} ± {self.se.iloc[position]:.4f}"

        if len(self.value) == 1:
            return at(0)
        low, high = int(np.argmin(self.value)), int(np.argmax(self.value))
        return f"{at(low)} to {at(high)} ({len(self.value)} values)"

    def near(self, target: float, rounding: float = 0.0) -> Check:
        paper = f"{target:g} ± {rounding:g}" if rounding else f"{target:g}"
        return self._within_error(paper, (self.value - target).abs() - rounding)

    def reported(self, paper: str) -> Check:
        """Against a number that is rounded, and has Monte Carlo error like ours."""
        rounding = 0.5 * 10.0 ** -len(paper.partition(".")[2])
        both_errors = Estimates(self.value, np.sqrt(2) * self.se)
        return both_errors.near(float(paper), rounding)._replace(paper=paper, ours=self.describe())

    def at_most(self, bound: float) -> Check:
        return self._within_error(f"≤ {bound:g}", self.value - bound)

    def at_least(self, bound: float) -> Check:
        return self._within_error(f"≥ {bound:g}", bound - self.value)

    def above(self, bound: float = 0.0) -> Check:
        return self._beyond(f"> {bound:g}", self.value - bound)

    def below(self, bound: float = 0.0) -> Check:
        return self._beyond(f"< {bound:g}", bound - self.value)

    def somewhere_above(self, bound: float = 0.0) -> Check:
        return self._check(f"some > {bound:g}", (self.value - bound > self.margin()).any())

    def mostly_above(self, bound: float = 0.0) -> Check:
        """A tendency: most settings lead, each beyond Monte Carlo error."""
        leading = int((self.value - bound > self.margin(1)).sum())
        check = self._check(f"most > {bound:g}", leading > len(self.value) / 2)
        return check._replace(ours=f"{check.ours}; {leading} clearly above")

    def _beyond(self, paper: str, lead: pd.Series) -> Check:
        """No setting trails beyond Monte Carlo error, and their mean leads beyond it."""
        return self._within_error(paper, -lead, lead.mean() > self.margin(1).mean())

    def _within_error(self, paper: str, excess: pd.Series, supported: bool = True) -> Check:
        """`excess` is how far each estimate lies on the wrong side. A close call is pointed out."""
        check = self._check(paper, supported and (excess <= self.margin()).all())
        check = check._replace(narrowly=bool((excess > 0).any()))
        if (excess > _CLOSE_CALL * self.se).any():
            return check._replace(ours=f"{check.ours}; worst {(excess / self.se).max():.1f} SE off")
        return check

    def _check(self, paper: str, holds: bool) -> Check:
        return Check(
            paper, self.describe(), bool(holds and len(self.value) and self.value.notna().all())
        )


def selector(table: pd.DataFrame) -> Callable[..., Estimates]:
    """Picks a metric from the rows whose columns equal, or are among, the given values.

    The result is indexed by the columns that were not pinned to a single value, so that two
    selections can be subtracted setting by setting.
    """

    def select(metric: str, **wanted: object) -> Estimates:
        rows = table
        for column, values in wanted.items():
            rows = rows[rows[column].isin(values if isinstance(values, list) else [values])]
        columns = ("prior", "df", "ordering", "signal", "method")
        free = [column for column in columns if isinstance(wanted.get(column, []), list)]
        if rows.empty:
            raise LookupError(f"the summary has no row for {wanted}")
        rows = rows.set_index(free) if free else rows.reset_index(drop=True)
        return Estimates(rows[metric], rows[f"{metric}_se"])

    return select
