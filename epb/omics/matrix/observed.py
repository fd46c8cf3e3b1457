"""Which values were observed, and which features that leaves untested."""

from collections.abc import Sequence

import numpy as np

from epb._support.arrays import Floats, Mask
from epb._support.units import Note, Notes
from epb.omics.design.contrasts import Target
from epb.omics.matrix.linear import LinearFit


class Observed:
    """One bit for each value. `values` may hold only the features `kept`; the rest are whole."""

    def __init__(self, values: Floats, kept: Mask | None) -> None:
        self._kept = np.ones(len(values), dtype=bool) if kept is None else kept
        self.n_features = len(values)
        self.missing = np.array([np.count_nonzero(np.isnan(column)) for column in values.T])
        with_gaps = np.flatnonzero(self.missing)
        self._gaps = {sample: np.packbits(np.isnan(values[:, sample])) for sample in with_gaps}

    def count(self, group: Mask) -> np.ndarray:
        """Each feature's number of observed values among these samples."""
        gaps = np.zeros(self.n_features, dtype=np.int32)
        for sample, bits in self._gaps.items():
            if group[sample]:
                gaps += np.unpackbits(bits, count=gaps.size)
        counts = np.full(self._kept.size, np.count_nonzero(group), dtype=np.int32)
        counts[self._kept] -= gaps
        return counts

    def set_aside(self, fit: LinearFit, targets: Sequence[Target], fewest: int) -> list[Notes]:
        """Each contrast's notes on its untested features. Filtered ones are blanked in the fit."""
        notes, everyone = [], np.ones(self.missing.size, dtype=bool)
        unwanted = np.full(self._kept.size, fewest > 0)
        for target, estimate, scale in zip(targets, fit.estimate, fit.scale, strict=True):
            own = np.zeros(estimate.size, dtype=np.uint16)
            own[np.isnan(estimate)] = Note.NOT_ESTIMABLE
            if fewest:
                groups = target.groups or [everyone]
                few = np.any([self.count(group) < fewest for group in groups], axis=0)
                own[few], estimate[few], scale[few] = Note.FEW_OBSERVED, np.nan, np.nan
                unwanted &= few
            if target.sides and self._gaps:
                tested, reference = (self.count(side) / side.sum() for side in target.sides)
                own[(own > 0) & (tested == 1) & (reference == 0)] = Note.ONLY_TESTED
                own[(own > 0) & (tested == 0) & (reference == 1)] = Note.ONLY_REFERENCE
            own[np.isnan(fit.mean)] = Note.MISSING
            own[~self._kept] = Note.LOW_COUNTS
            notes.append(own)
        # As if they had been deleted from the matrix, they do not inform the prior.
        fit.variance[unwanted] = np.nan
        return notes
