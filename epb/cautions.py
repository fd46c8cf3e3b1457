"""What a reader of the discoveries should be told."""

import numpy as np
from numpy.typing import NDArray

from epb._support.units import NOTE_TEXT, Note
from epb.errors import Kind, caution

_TREATMENT = {
    Note.MISSING: "no p-value",
    Note.NOT_ESTIMABLE: "no p-value",
    Note.ZERO_VARIANCE: "tested under the prior; no t-test",
    Note.NO_DF: "tested under the prior alone; no t-test",
    Note.NO_COVARIATE: "given the trend's average level",
}

# The region where `make extras` finds the NPMLE's false discovery rate above its target.
THIN_DISCOVERIES = 20
THIN_DF = 8
THIN_UNITS = 1000


def about_units(notes: NDArray[np.uint8]) -> None:
    if not notes.any():
        return
    counts = {note: int(np.count_nonzero(notes & note.value)) for note in Note}
    parts = [
        f"{counts[note]:,} with {NOTE_TEXT[note]} ({treatment})"
        for note, treatment in _TREATMENT.items()
        if counts[note]
    ]
    if parts:
        caution(f"Of {notes.size:,} units: {', '.join(parts)}.", Kind.UNIT_COUNTS)
    if counts[Note.LOW_DF]:
        caution(
            f"{counts[Note.LOW_DF]:,} of {notes.size:,} units have fewer than 2 degrees of "
            "freedom. They are used, but the theory starts at 2.",
            Kind.GUARANTEE,
        )


def about_guarantee(n_tested: int, n_rejected: int, typical_df: float) -> None:
    """The NPMLE's guarantee is asymptotic in the number of units and of discoveries."""
    little_information = typical_df <= THIN_DF or n_tested < THIN_UNITS
    if not (0 < n_rejected < THIN_DISCOVERIES and little_information):
        return
    caution(
        f"The NPMLE rejected only {n_rejected} of {n_tested:,} units, at about {typical_df:g} "
        "degrees of freedom. Its guarantee needs many discoveries; with so few, the false "
        "discovery rate can be twice the target or more. Treat them as tentative.",
        Kind.GUARANTEE,
    )
