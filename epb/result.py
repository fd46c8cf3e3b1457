"""What an analysis gives back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epb._support import checks, units
from epb._support.arrays import Floats, Mask, read_only
from epb.errors import Caution, InputError
from epb.inference import Evidence, Inference, Summaries, TestOptions
from epb.npmle import NPMLEPrior
from epb.priors import ConditionalTest, GuardedTest, Prior

if TYPE_CHECKING:
    import pandas as pd

METHOD_LABELS = {"npmle": "NPMLE", "limma": "limma", "ttest": "t-test"}
METHOD_LABELS |= {"guarded": "Guarded", "oracle": "Oracle"}
ADJUSTMENT_LABELS = {"bh": "Benjamini-Hochberg", "storey": "Storey"}


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of `analyze` or `compare`. Arrays are read-only and in input order.

    A unit that could not be tested has a NaN p-value, is not rejected, and has a `note`. A test
    of several coefficients has NaN for every estimate, standard error and interval.
    """

    pvalue: Floats
    adjusted_pvalue: Floats
    _inference: Inference
    _cautions: tuple[Caution, ...]
    _evidence: Evidence

    @property
    def method(self) -> str:
        test, method = self._inference.test, self._inference.options.method
        if isinstance(method, str):
            return method
        if isinstance(test, GuardedTest):
            return "guarded"
        return "npmle" if isinstance(test, NPMLEPrior) else "oracle"

    @property
    def alpha(self) -> float:
        return float(self._inference.options.alpha)

    @property
    def adjust(self) -> str:
        return self._inference.options.adjust

    @property
    def cautions(self) -> tuple[str, ...]:
        """Whatever a reader of the discoveries should know, in words."""
        return tuple(text for _, text in self._cautions)

    @property
    def remarks(self) -> tuple[str, ...]:
        """What was decided and found on the way from the files to the estimates, in words."""
        return self._evidence.remarks

    @property
    def prior(self) -> Prior | None:
        """The prior on the variances; None for the t-test."""
        test = self._inference.test
        if isinstance(test, GuardedTest):
            return test.prior
        return test if isinstance(test, Prior) else None

    @property
    def inflation(self) -> float | None:
        """The median over units of |Z| ÷ the |Z| at which p = 0.5; None for several coefficients.

        It is near 1 if few features change. Many true changes raise it, and so does a hidden
        factor. It is measured before any widening by the empirical null.
        """
        return self._inference.inflation if self._is_single else None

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
        tiny = self.pvalue < 1e-300
        logs = np.log(np.where(tiny, 1, self.pvalue))
        logs[tiny] = self._inference.log_small_pvalue(tiny)
        return read_only(logs)

    @property
    def estimate(self) -> Floats:
        return self._if_single(self._inference.units.estimate)

    @property
    def se(self) -> Floats:
        """Each unit's own standard error S, before any borrowing from other units."""
        data = self._inference.units
        return self._if_single(np.where(data.df == 0, np.nan, np.sqrt(data.s2 * data.scale)))

    @property
    def df(self) -> Floats:
        return np.broadcast_to(self._inference.units.df, self.pvalue.shape)

    @property
    def note(self) -> NDArray[np.object_]:
        """Why a unit got special treatment; empty for an ordinary unit."""
        flags = self._inference.units.notes
        texts = np.empty(int(flags.max()) + 1, dtype=object)
        for value in np.flatnonzero(np.bincount(flags)):
            texts[value] = units.describe(int(value))
        return read_only(texts[flags])

    def confidence_interval(self, level: float = 0.95) -> tuple[Floats, Floats]:
        """(low, high): the means that the test would not reject at 1 − level.

        The intervals are centred on the estimates and are not adjusted for multiplicity. A
        threshold does not change them.
        """
        size = 1 - checks.fraction(level, "level")
        half_width = self._inference.half_width(size) if self._is_single else np.nan
        return self.estimate - half_width, self.estimate + half_width

    def to_frame(
        self, level: float = 0.95, *, annotate: bool | str | Sequence[str] = False
    ) -> "pd.DataFrame":
        """One row for each unit, with intervals at `level`. A pandas input's index is kept.

        After `compare`, `annotate=True` adds the matrix's text columns, each feature's mean and
        its number of observed values in each group. Names choose the matrix's columns.
        """
        import pandas as pd  # Slow to import, and simulation workers never need it.

        index = self._inference.units.index
        if index is None:
            index = pd.RangeIndex(self.pvalue.size, name="id")
        return pd.DataFrame(table_columns(self, level, annotate), index=index, copy=True)

    @property
    def _is_single(self) -> bool:
        return self._inference.units.coefficients == 1

    def _if_single(self, values: Floats) -> Floats:
        return read_only(values if self._is_single else np.full(values.size, np.nan))

    def __repr__(self) -> str:
        return (
            f"<Result: {self.n_rejected} of {self.n_tested} rejected; method={self.method!r}, "
            f"adjust={self.adjust!r}, alpha={self.alpha:g}>"
        )


def table_columns(
    result: Result, level: float, annotate: bool | str | Sequence[str]
) -> dict[str, Any]:
    """The result table's columns, uncopied."""
    names = ("estimate", "se", "df", "pvalue", "adjusted_pvalue", "rejected")
    low, high = result.confidence_interval(level)
    columns = {name: getattr(result, name) for name in names}
    columns |= {"ci_low": low, "ci_high": high, "note": result.note}
    wanted: Any = [annotate] if isinstance(annotate, str) else annotate
    if np.ndim(wanted) or wanted:
        wanted = list(wanted) if np.ndim(wanted) else []
        for name, values in _annotations(result._evidence, wanted):
            while name in columns or name in ("id", "contrast"):
                name = f"input_{name}"
            columns[name] = values
    return columns


def _annotations(evidence: Evidence, names: Sequence[str]) -> Iterator[tuple[str, Any]]:
    """The named columns of the input, or without names all that hold text."""
    columns = list(evidence.carried.items())
    if unknown := set(names) - {name for name, _ in columns}:
        others = checks.listing(name for name, _ in columns) or "none"
        raise InputError(f"cannot annotate with {min(unknown)!r}; the columns are {others}")
    for name, column in columns:
        if name in names or (not names and column.dtype.kind not in "fiub"):
            yield str(name), column.array
    if evidence.profile is not None:
        yield "mean", evidence.units.mean
        yield from evidence.profile.observed_counts()


class View(NamedTuple):
    """What plots, reports and commands may rely on, beyond a result's public members."""

    units: Summaries
    """The units on the scale of the prior."""
    options: TestOptions
    test: ConditionalTest
    widening: float
    """What the empirical null divided z by before the test; otherwise 1."""
    cautions: tuple[Caution, ...]
    evidence: Evidence
    """The input, which other methods can test too."""


def view(result: Result) -> View:
    inference = result._inference
    parts = inference.units, inference.options, inference.test, inference.widening
    return View(*parts, result._cautions, result._evidence)
