"""The paper's data sets, and each method's results on them."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from epb.analysis import analyze
from epb.result import Result

from ..engine.downloads import PinnedFile

METHODS = ("npmle", "limma", "ttest")


@dataclass(frozen=True)
class Dataset(PinnedFile):
    title: str
    se_column: str
    df: float
    alpha: float

    @cached_property
    def results(self) -> dict[str, Result]:
        """Each method's result on the rows that the paper keeps."""
        table = pd.read_csv(self.location)
        if "residual_dof" in table:
            table = table[table["residual_dof"] == self.df]
        z, s2 = table["mu_hat"].to_numpy(), table[self.se_column].to_numpy() ** 2
        return {method: analyze(z, s2, self.df, method, self.alpha) for method in METHODS}
