"""A matrix's options, and the log-scale values and given weights that follow from them."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from epb._support import checks
from epb._support.arrays import Floats, Mask
from epb._support.checks import listing
from epb.errors import InputError, caution
from epb.omics.design.model import Design
from epb.omics.matrix import scale
from epb.omics.matrix.counts import Libraries, log_cpm
from epb.omics.matrix.linear import LinearFit
from epb.omics.matrix.normalisation import NORMALISATIONS
from epb.omics.matrix.samples import observation_weights, sample_values, size_factors
from epb.omics.matrix.values import Values

# Text whose truth in Python is what it says. That of "no", or of a misspelt "force", is not.
_SWITCH_WORDS = ("", "true", "t", "yes", "y", "on", "1")


@dataclass(frozen=True, kw_only=True)
class MatrixOptions:
    """How to fit a matrix, as in `compare`."""

    trend: Any = False
    log2: bool = False
    assume_log: bool = False
    counts: bool = False
    normalize: str | None = None
    weights: Any = None
    min_observed: int = 0
    layer: str | None = None
    size_factors: Any = None
    decorrelate: bool | str = False

    def __post_init__(self) -> None:
        if self.normalize is not None:
            checks.one_of(self.normalize, "normalize", NORMALISATIONS)
        if isinstance(self.decorrelate, str) and self.decorrelate.lower() not in _SWITCH_WORDS:
            checks.one_of(self.decorrelate, "decorrelate, unless True or False,", ["force"])
        checks.whole_number(self.min_observed, "min_observed", 0)
        for name in ("log2", "assume_log", "normalize"):
            if self.counts and getattr(self, name):
                raise InputError(f"counts are logged and normalised anyway, so leave out {name}")
        if self.size_factors is not None and not self.counts:
            raise InputError("size factors are for read counts: add --counts (Python: counts=True)")
        if self.decorrelate and self.weights is not None:
            raise InputError("decorrelation weights the samples itself, so give it or weights")

    @property
    def has_covariate(self) -> bool:
        """Whether `trend` gives a covariate, and is not a mere switch."""
        return self.trend is not None and not isinstance(self.trend, bool | np.bool_)

    @property
    def has_trend(self) -> bool:
        return self.has_covariate or bool(self.trend) or bool(self.counts and self.decorrelate)


@dataclass(frozen=True)
class Prepared:
    """The values to fit. From counts, they are only those of the genes `kept`."""

    values: Floats
    weights: Floats | None
    libraries: Libraries | None = None
    remarks: list[str] = field(default_factory=list)

    @property
    def kept(self) -> Mask | None:
        return None if self.libraries is None else self.libraries.kept

    def for_all_features(self, fit: LinearFit) -> LinearFit:
        """The fit with a row for each feature of the matrix."""
        if self.kept is None:
            return fit
        wide = {}
        for name, part in vars(fit).items():
            filler = part.max() if name == "df" else np.nan
            wide[name] = np.full((*part.shape[:-1], self.kept.size), filler)
            wide[name][..., self.kept] = part
        return LinearFit(**wide)


def prepare(
    matrix: pd.DataFrame,
    positions: np.ndarray,
    sheet: pd.DataFrame,
    design: Design,
    options: MatrixOptions,
) -> Prepared:
    names = design.matrix.index
    given = Values(sample_values(matrix, positions), matrix.index, names)
    if (empty := np.isnan(np.fmax.reduce(given.array, axis=0))).all():
        raise InputError("the matrix has no values in the samples' columns")
    weights = None
    if options.weights is not None:
        weights = observation_weights(options.weights, matrix, positions, sheet, names)
        if (unweighted := np.isnan(weights) & ~np.isnan(given.array)).any():
            raise InputError(f"the value {given.first(unweighted)} has no weight; 0 leaves it out")
        if not (weights > 0).any():
            raise InputError("every weight is 0")
    if options.counts:
        scale.require_counts(given)
        factors = options.size_factors
        factors = None if factors is None else size_factors(factors, positions, sheet, names)
        values, libraries = log_cpm(given.array, design.matrix, weights, factors)
        if weights is not None:
            weights = weights if len(weights) == 1 else weights[libraries.kept]
            values[np.broadcast_to(weights == 0, values.shape)] = np.nan
        return Prepared(values, weights, libraries, [libraries.describe()])
    if empty.any():
        caution(f"These samples have no values at all: {listing(names[empty])}.")
    return _as_logs(given, weights, options)


def _as_logs(given: Values, weights: Floats | None, options: MatrixOptions) -> Prepared:
    if weights is not None and (weights == 0).any():
        given = replace(given, array=np.where(weights == 0, np.nan, given.array))
    if not options.log2 and not options.assume_log:
        scale.require_logs(given)
    values = scale.take_log2(given) if options.log2 else given.array
    if options.normalize is None:
        return Prepared(values, weights)
    remark = f"Normalised the samples by their {options.normalize.removesuffix('s')}s."
    return Prepared(NORMALISATIONS[options.normalize](values), weights, remarks=[remark])
