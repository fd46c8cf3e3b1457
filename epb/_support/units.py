"""Which units can inform a prior, and the notes given to those that need special treatment."""

from enum import IntFlag

import numpy as np
from numpy.typing import NDArray

from epb._support.arrays import Floats, Mask
from epb.errors import InputError

# Rounding error in a variance is about 1e-32 of the squared data. This leaves room for data far
# larger than their noise, and for real variances that span more than twelve orders of magnitude.
DUST_RATIO = 1e-20


class Note(IntFlag):
    MISSING = 1
    NOT_ESTIMABLE = 2
    ZERO_VARIANCE = 4
    NO_DF = 8
    LOW_DF = 16
    NO_COVARIATE = 32
    ONLY_TESTED = 64
    ONLY_REFERENCE = 128
    INFINITE = 256
    LOW_COUNTS = 512
    FEW_OBSERVED = 1024
    SEVERAL = 2048


Notes = NDArray[np.uint16]
NO_VARIANCE = (Note.ZERO_VARIANCE | Note.NO_DF).value
NOTE_TEXT = {
    Note.MISSING: "missing value",
    Note.NOT_ESTIMABLE: "contrast not estimable",
    Note.ZERO_VARIANCE: "zero variance",
    Note.NO_DF: "no residual degrees of freedom",
    Note.LOW_DF: "fewer than 2 degrees of freedom",
    Note.NO_COVARIATE: "missing trend covariate",
    Note.ONLY_TESTED: "values in the tested group only",
    Note.ONLY_REFERENCE: "values in the reference group only",
    Note.INFINITE: "infinite estimate",
    Note.LOW_COUNTS: "filtered: too few reads",
    Note.FEW_OBSERVED: "filtered: too few observed values",
    Note.SEVERAL: "several coefficients: no single estimate, se or interval",
}


def describe(flags: int) -> str:
    return "; ".join(text for note, text in NOTE_TEXT.items() if flags & note)


def has_variance(s2: Floats, df: Floats) -> Mask:
    """Units with a variance estimate, zero included."""
    return (s2 >= 0) & (df > 0)


def informative(s2: Floats, df: Floats) -> Mask:
    """Units with a variance estimate that is neither zero nor rounding dust."""
    usable = (s2 > 0) & (df > 0)
    values = s2 if usable.all() else s2[usable]
    if values.size and values.min() < DUST_RATIO * values.max():
        usable &= s2 >= dust_threshold(values)
    return usable


def dust_threshold(s2: Floats) -> float:
    """A high quantile stands for the ordinary values: neither dust nor an outlier moves it."""
    return DUST_RATIO * float(np.quantile(s2, 0.99, method="lower"))


def variance_notes(s2: Floats, df: Floats) -> Notes:
    """The notes that follow from a unit's variance estimate and degrees of freedom."""
    present = has_variance(s2, df)
    notes = np.zeros(s2.size, dtype=np.uint16)
    notes[present & ~informative(s2, df)] = Note.ZERO_VARIANCE
    notes[present & (df < 2)] |= Note.LOW_DF.value
    notes[np.broadcast_to(df == 0, notes.shape)] = Note.NO_DF
    return notes


def require_two(count: int) -> None:
    if count < 2:
        raise InputError(
            "estimating a prior needs at least 2 units with a positive variance and positive "
            f"degrees of freedom, but the data have {count}"
        )
