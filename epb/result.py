"""What an analysis takes in and gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from epb._support import checks, units
from epb._support.arrays import Floats, Mask, read_only, take
from epb.errors import Caution
from epb.multitest import ADJUSTMENTS
from epb.npmle import NPMLEPrior
from epb.priors import ConditionalTest, Prior

if TYPE_CHECKING:
    import pandas as pd

Method: TypeAlias = str | Prior
METHODS = ("npmle", "limma", "ttest")
METHOD_LABELS = {"npmle": "NPMLE", "limma": "limma", "ttest": "t-test", "oracle": "Oracle"}
ADJUSTMENT_LABELS = {"bh": "Benjamini-Hochberg", "storey": "Storey"}


@dataclass(frozen=True)
class TestOptions:
    """How to test, as in `analyze`."""

    method: Method = "npmle"
    alpha: float = 0.05
    adjust: str = "bh"

    def __post_init__(self) -> None:
        if not isinstance(self.method, Prior):
            checks.one_of(self.method, "method, unless a prior,", METHODS)
        checks.fraction(self.alpha, "alpha")
        checks.one_of(self.adjust, "adjust", ADJUSTMENTS)


@dataclass(frozen=True)
class Summaries:
    """Validated units. Var(estimate) = scale·σ², and `s2` estimates σ², on which the prior sits.

    `df` and `scale` hold one value for each unit, or a single value for all. Units from a
    matrix have a named `covariate`, and `trend` is the variance level fitted to it, if any.
    """

    estimate: Floats
    s2: Floats
    df: Floats
    scale: Floats
    notes: NDArray[np.uint8]
    index: Any = None
    covariate: tuple[str, Floats] | None = None
    trend: Floats | None = None

    @property
    def z(self) -> Floats:
        """The estimates in the units of `s2`."""
        return self.estimate / np.sqrt(self.scale)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of `analyze` or `compare`. Arrays are read-only and in input order.

    A unit that could not be tested has a NaN p-value, is not rejected, and has a `note`.
    `cautions` lists in words whatever a reader of the discoveries should know.
    """

    pvalue: Floats
    adjusted_pvalue: Floats
    _summaries: Summaries
    _test: ConditionalTest
    _options: TestOptions
    _cautions: tuple[Caution, ...]

    @property
    def method(self) -> str:
        if isinstance(self._options.method, str):
            return self._options.method
        return "npmle" if isinstance(self._test, NPMLEPrior) else "oracle"

    @property
    def alpha(self) -> float:
        return float(self._options.alpha)

    @property
    def adjust(self) -> str:
        return self._options.adjust

    @property
    def cautions(self) -> tuple[str, ...]:
        return tuple(text for _, text in self._cautions)

    @property
    def prior(self) -> Prior | None:
        """The prior on the variances; None for the t-test."""
        return self._test if isinstance(self._test, Prior) else None

    @cached_property
    def rejected(self) -> Mask:
        return read_only(self.adjusted_pvalue <= self.alpha)

    @property
    def n_rejected(self) -> int:
        return int(np.count_nonzero(self.rejected))

    @property
    def n_tested(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.pvalue)))

    @property
    def log_pvalue(self) -> Floats:
        """Natural logarithms of the p-values, finite even where those underflow."""
        data, tiny = self._summaries, self.pvalue < 1e-300
        logs = np.log(np.where(tiny, 1, self.pvalue))
        logs[tiny] = self._test.log_pvalue(data.z[tiny], data.s2[tiny], take(data.df, tiny))
        return read_only(logs)

    @property
    def estimate(self) -> Floats:
        return read_only(self._summaries.estimate)

    @property
    def se(self) -> Floats:
        """Each unit's own standard error S, before any borrowing from other units."""
        data = self._summaries
        return read_only(np.where(data.df == 0, np.nan, np.sqrt(data.s2 * data.scale)))

    @property
    def df(self) -> Floats:
        return np.broadcast_to(self._summaries.df, self.pvalue.shape)

    @property
    def note(self) -> NDArray[np.object_]:
        """Why a unit got special treatment; empty for an ordinary unit."""
        flags = self._summaries.notes
        texts = [units.describe(value) for value in range(int(flags.max()) + 1)]
        return read_only(np.array(texts, dtype=object)[flags])

    def confidence_interval(self, level: float = 0.95) -> tuple[Floats, Floats]:
        """(low, high): the means that the test would not reject at 1 − level.

        The intervals are centred on the estimates and are not adjusted for multiplicity.
        """
        data = self._summaries
        size = 1 - checks.fraction(level, "level")
        s2 = np.where(np.isnan(self.pvalue), np.nan, data.s2)
        half_width = self._test.critical_z(size, s2, data.df) * np.sqrt(data.scale)
        return data.estimate - half_width, data.estimate + half_width

    def to_frame(self, level: float = 0.95) -> "pd.DataFrame":
        """One row for each unit, with intervals at `level`. A pandas input's index is kept."""
        import pandas as pd  # Slow to import, and simulation workers never need it.

        low, high = self.confidence_interval(level)
        columns = {
            "estimate": self.estimate,
            "se": self.se,
            "df": self.df,
            "pvalue": self.pvalue,
            "adjusted_pvalue": self.adjusted_pvalue,
            "rejected": self.rejected,
            "ci_low": low,
            "ci_high": high,
            "note": self.note,
        }
        index = self._summaries.index
        if index is None:
            index = pd.RangeIndex(self.pvalue.size, name="id")
        return pd.DataFrame(columns, index=index, copy=True)

    def __repr__(self) -> str:
        return (
            f"<Result: {self.n_rejected} of {self.n_tested} rejected; method={self.method!r}, "
            f"adjust={self.adjust!r}, alpha={self.alpha:g}>"
        )


class View(NamedTuple):
    """What plots, reports and commands may rely on, beyond a result's public members."""

    units: Summaries
    """The units on the scale of the prior."""
    options: TestOptions
    cautions: tuple[Caution, ...]
    critical_z: Callable[[float, Floats, float], Floats]
    """(level, s2, df) to the |z| at which the result's test gives that p-value."""


def view(result: Result) -> View:
    return View(result._summaries, result._options, result._cautions, result._test.critical_z)
