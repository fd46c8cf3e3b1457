"""Units, a test and its options: everything that p-values and intervals follow from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from epb._support import checks
from epb._support.arrays import Floats, Mask, take
from epb._support.units import NO_VARIANCE, Note, Notes
from epb.errors import Caution, InputError
from epb.multitest import ADJUSTMENTS
from epb.priors import ConditionalTest, GuardedTest, Hypothesis, Prior, TTest
from epb.priors.tabulation import critical_values

Method: TypeAlias = str | ConditionalTest | Callable[[Floats, Floats], Prior]
METHODS = ("npmle", "limma", "ttest", "guarded")
# True changes in a tenth of the units raise the inflation about this far.
TOLERATED_INFLATION = 1.1
MIN_EMPIRICAL_UNITS = 20


@dataclass(frozen=True)
class TestOptions:
    """How to test, as in `analyze`."""

    method: Method = "npmle"
    alpha: float = 0.05
    adjust: str = "bh"
    null: str = "theoretical"
    threshold: float = 0.0
    keep_ties: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.method, ConditionalTest) and not callable(self.method):
            checks.one_of(self.method, "method, unless a prior or a function,", METHODS)
        checks.fraction(self.alpha, "alpha")
        checks.one_of(self.adjust, "adjust", ADJUSTMENTS)
        checks.one_of(self.null, "null", ("theoretical", "empirical"))
        checks.positive_number(self.threshold, "threshold", zero=True)


@dataclass(frozen=True)
class Summaries:
    """Validated units. Var(estimate) = scale·σ², and `s2` estimates σ², on which the prior sits.

    `df` and `scale` hold one value for each unit, or a single value for all. Units from a
    matrix have a `mean` and a named `covariate`, to which a variance `trend` may be fitted. For
    several `coefficients`, `estimate` is the root of the sum of squares that they explain.
    """

    estimate: Floats
    s2: Floats
    df: Floats
    scale: Floats
    notes: Notes
    index: Any = None
    covariate: tuple[str, Floats] | None = None
    trend: Floats | None = None
    coefficients: int = 1
    mean: Floats | None = None

    @property
    def z(self) -> Floats:
        """The estimates in the units of `s2`."""
        return self.estimate / np.sqrt(self.scale)


@dataclass(frozen=True, eq=False)
class FitInput:
    """What a prior is fitted to. Contrasts that share this object share the prior.

    `trend` gives each unit's variance level for a method, and the prior too if one fit finds both.
    """

    s2: Floats
    df: Floats
    trend: Callable[[Floats, Floats, Method], tuple[Floats, Prior | None]] | None = None
    fits: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Evidence:
    """One contrast's validated input, which any method can test.

    `remarks` say what was decided on the way. `carried` holds the input's other columns, and
    `profile` what a matrix adds to the result table and the report.
    """

    units: Summaries
    variances: FitInput
    cautions: tuple[Caution, ...] = ()
    remarks: tuple[str, ...] = ()
    carried: Mapping[Any, Any] = field(default_factory=dict)
    profile: Any = None
    is_filtered: bool = False
    """Whether the features without signal are known to be gone, so that ties cannot be those."""


@dataclass(frozen=True, eq=False)
class Inference:
    units: Summaries
    test: ConditionalTest
    options: TestOptions
    _half_widths: dict[float, Floats] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        asked = {"a threshold": self.options.threshold}
        asked["the empirical null"] = self.options.null == "empirical"
        for option, is_asked in asked.items():
            if is_asked and self.units.coefficients > 1:
                raise InputError(
                    f"{option} needs a single estimate, and a test of several coefficients has "
                    "none; test one contrast at a time"
                )

    def pvalue(self) -> Floats:
        data = self.units
        return self._hypothesis(slice(None)).pvalue(self.test, self._z(), data.s2, data.df)

    def decisive_pvalue(self) -> Floats:
        """`pvalue`, but 1 may stand for those above α: enough for BH's decisions, and cheaper."""
        data, z = self.units, self._z()
        if self.options.adjust != "bh" or data.coefficients > 1 or data.df.ndim or z.size < 50_000:
            return self.pvalue()
        # The guard only raises p-values.
        lenient = self.test.prior if isinstance(self.test, GuardedTest) else self.test
        critical = critical_values(lenient, self.options.alpha, data.s2, data.df)
        rows = np.flatnonzero(np.abs(z) >= critical * (1 - 1e-9))
        pvalue = np.where(self._testable, 1.0, np.nan)
        pvalue[rows] = self._hypothesis(rows).pvalue(self.test, z[rows], data.s2[rows], data.df)
        return pvalue

    def log_small_pvalue(self, rows: Mask) -> Floats:
        z, s2, df = self._z()[rows], self.units.s2[rows], take(self.units.df, rows)
        return self._hypothesis(rows).log_small_pvalue(self.test, z, s2, df)

    def half_width(self, size: float) -> Floats:
        """How far from its estimate a mean may lie before the test rejects it at `size`."""
        width = self._half_widths.get(size)
        if width is None:
            width = critical_values(self.test, size, self.units.s2, self.units.df)
            width *= self.widening * np.sqrt(self.units.scale)
            width[~self._testable] = np.nan
            self._half_widths.clear()
            self._half_widths[size] = width
        return width

    @cached_property
    def inflation(self) -> float:
        """The median of |Z| over its median under the null; NaN without units."""
        return self._median_ratio[0]

    @cached_property
    def widening(self) -> float:
        """The factor by which the empirical null widens every standard error."""
        if self.options.null != "empirical":
            return 1.0
        inflation, count = self._median_ratio
        if count < MIN_EMPIRICAL_UNITS:
            raise InputError(
                f"the empirical null is learnt from the bulk of the units, so it needs at least "
                f"{MIN_EMPIRICAL_UNITS} that can be tested, but the data have {count}"
            )
        return max(1.0, inflation / TOLERATED_INFLATION)

    @cached_property
    def _median_ratio(self) -> tuple[float, int]:
        data = self.units
        ratios = np.abs(data.z) / critical_values(self.test, 0.5, data.s2, data.df)
        # A constant feature says nothing about the noise.
        constant = (data.notes & Note.ZERO_VARIANCE.value > 0) & (ratios < 1e-6)
        ratios = ratios[self._testable & ~constant]
        return float(np.median(ratios)) if ratios.size else np.nan, ratios.size

    @property
    def _testable(self) -> Mask:
        data = self.units
        known = ~(np.isnan(data.estimate) | np.isnan(data.s2) | np.isnan(data.df))
        known &= ~np.isnan(data.scale)
        return known & (data.notes & NO_VARIANCE == 0) if isinstance(self.test, TTest) else known

    def _z(self) -> Floats:
        z = self.units.z
        if isinstance(self.test, TTest):
            z[~self._testable] = np.nan
        if self.widening > 1:
            z /= self.widening
        return z

    def _hypothesis(self, rows: Any) -> Hypothesis:
        if not self.options.threshold:
            return Hypothesis(coefficients=self.units.coefficients)
        spread = self.widening * np.sqrt(take(self.units.scale, rows))
        return Hypothesis(threshold=self.options.threshold / spread)
