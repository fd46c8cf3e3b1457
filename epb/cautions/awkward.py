"""Counts of the units that needed special treatment."""

import numpy as np

from epb._support.units import NOTE_TEXT, Note, Notes
from epb.errors import Kind, caution

_POSSIBLE_FINDING = "no p-value, but possible findings"
_TREATMENT = {
    Note.MISSING: "no p-value",
    Note.NOT_ESTIMABLE: "no p-value",
    Note.ONLY_TESTED: _POSSIBLE_FINDING,
    Note.ONLY_REFERENCE: _POSSIBLE_FINDING,
    Note.INFINITE: _POSSIBLE_FINDING,
    Note.ZERO_VARIANCE: "tested under the prior; no t-test",
    Note.NO_DF: "tested under the prior alone; no t-test",
    Note.NO_COVARIATE: "given the trend's average level",
}


def about_units(notes: Notes) -> None:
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
