"""What was decided while a matrix was read. It travels in the DataFrame's `attrs`."""

from collections.abc import Iterable

import pandas as pd

from epb.errors import Caution, Kind


def remember(
    matrix: pd.DataFrame, samples: pd.Index, remarks: Iterable[str], cautions: Iterable[Caution]
) -> None:
    matrix.attrs["epb"] = {
        "remarks": list(dict.fromkeys(remarks)),
        "cautions": list(dict.fromkeys(text for _, text in cautions)),
        "samples": "\t".join(samples),  # One string, as pandas copies `attrs` at every step.
    }


def recall(matrix: pd.DataFrame, samples: pd.Index) -> tuple[list[str], list[Caution]]:
    """The cautions lapse once the samples are others, as after summing cells or lanes."""
    told = matrix.attrs.get("epb", {})
    are_same = samples.isin(told.get("samples", "").split("\t")).all()
    cautions = [Caution(Kind.READING, text) for text in told.get("cautions", []) if are_same]
    return list(told.get("remarks", [])), cautions
