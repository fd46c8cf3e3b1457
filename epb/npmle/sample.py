"""The variance estimates that a fit rests on."""

from functools import cached_property

import numpy as np

from epb._support import units
from epb._support.arrays import Floats, collapse, take
from epb.errors import InputError
from epb.npmle.compression import compress
from epb.npmle.likelihood import Rows

_WIDEST_RANGE = 1e150


class VarianceSample:
    """The informative variance estimates, sorted by ν and then S².

    Sorting makes a fit independent of row order to the last bit. Fits on several grids can share
    one sample, and with it one compression.
    """

    def __init__(self, s2: Floats, df: Floats) -> None:
        used = units.informative(s2, df)
        s2, df = s2[used], collapse(take(df, used))
        units.require_two(s2.size)
        if df.ndim:
            order = np.lexsort((s2, df))
            self.s2, self.df = s2[order], df[order]
            self.ascending = np.sort(s2)
        else:
            s2.sort()
            self.s2, self.df, self.ascending = s2, df, s2
        low, high = self.ascending[[0, -1]]
        if high / _WIDEST_RANGE > low:
            raise InputError(
                f"the variances run from {low:g} to {high:g}, too far apart to be one kind of "
                "measurement; check the extreme rows"
            )

    @property
    def rows(self) -> Rows:
        n = self.s2.size
        return Rows(self.s2, self.df, np.broadcast_to(1 / n, n))

    @cached_property
    def compressed(self) -> Rows:
        return compress(self.s2, self.df)

    def quantile(self, share: float) -> float:
        """The usual linearly interpolated quantile of S², without sorting again."""
        position = share * (self.ascending.size - 1)
        below = int(position)
        low, high = self.ascending[below : below + 2]
        return float(low + (position - below) * (high - low))
