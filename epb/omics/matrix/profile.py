"""What a result keeps of its matrix, for the result table and the report."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epb._support.arrays import Floats
from epb.inference import FitInput, Summaries
from epb.omics.matrix.counts import Libraries
from epb.omics.matrix.models import Fitted
from epb.omics.matrix.observed import Observed


@dataclass(frozen=True)
class Profile:
    """`values` are some of the fitted rows, and `tested` the factors whose levels are compared."""

    sheet: pd.DataFrame
    tested: list[str]
    values: Floats
    observed: Observed
    normalize: str | None
    is_weighted: bool
    libraries: Libraries | None
    fitted: Fitted
    undecorrelated: dict[str, tuple[Summaries, FitInput]]

    @property
    def factors(self) -> list[str]:
        return [name for name in self.sheet if self.sheet[name].dtype == "category"]

    def observed_counts(self) -> Iterator[tuple[str, np.ndarray]]:
        """Each feature's number of observed values in each group."""
        factors = self.tested or self.factors[:1]
        for factor in factors:
            for level in self.sheet[factor].cat.categories:
                label = f"n_{factor}_{level}" if len(factors) > 1 else f"n_{level}"
                yield label, self.observed.count((self.sheet[factor] == level).to_numpy())
        if not factors:
            yield "n_observed", self.observed.count(np.ones(len(self.sheet), dtype=bool))
