"""Judging a statement of the paper against our numbers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

AGREES, DIFFERS, NOT_CHECKED = "agrees", "differs", "not checked"
WITHIN_ERROR = "agrees within Monte Carlo error"
# The chance that Monte Carlo error alone makes a true statement differ.
FALSE_ALARM = 0.001
# What "about", "similar" and "substantially" are taken to mean: the rounding of one decimal,
# as in the paper's "power ≈ 0.5". False discovery rates are given to two.
ABOUT, ABOUT_FDR = 0.05, 0.005
_CLOSE_CALL = 2


class Check(NamedTuple):
    paper: str
    ours: str
    holds: bool
    explanation: str = ""
    narrowly: bool = False
    """It holds only by the allowance for Monte Carlo error."""


@dataclass(frozen=True)
class Claim:
    where: str
    statement: str
    paper: str
    ours: str
    verdict: str
    explanation: str = ""

    @property
    def unexplained(self) -> bool:
        return self.verdict == DIFFERS and not self.explanation


def judge(where: str, statement: str, check: Check) -> Claim:
    verdict, explanation = (AGREES, "") if check.holds else (DIFFERS, check.explanation)
    verdict = WITHIN_ERROR if check.holds and check.narrowly else verdict
    return Claim(where, statement, check.paper, check.ours, verdict, explanation)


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
