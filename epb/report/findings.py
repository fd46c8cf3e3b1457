"""A run's results, and the words and rows that summarise them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from epb.npmle import NPMLEPrior
from epb.priors import ScaledInvChi2
from epb.result import Result, view


@dataclass(frozen=True)
class Findings:
    """`results` is by contrast and then method; `method` is the one that the user chose."""

    results: dict[str, dict[str, Result]]
    method: str
    level: float
    remarks: list[str]
    cautions: list[str]
    command: str


def describe_prior(result: Result) -> str:
    prior = result.prior
    if isinstance(prior, NPMLEPrior):
        atoms = f"{prior.support.size} atom{'s' if prior.support.size > 1 else ''}"
        verdict = "converged" if prior.converged else "NOT CONVERGED"
        return f"prior with {atoms}; {verdict}, certificate {prior.certificate:.0e}"
    if isinstance(prior, ScaledInvChi2):
        relative = " times the trend" if view(result).units.trend is not None else ""
        return f"prior with df {prior.df:.4g} and variance {prior.s2:.4g}{relative}"
    return ""


def top_hits(result: Result, level: float, count: int) -> pd.DataFrame:
    """The rows with the smallest p-values, with the IDs as a column of text."""
    rows = np.argsort(result.log_pvalue, kind="stable")[: min(count, result.n_tested)]
    hits = result.to_frame(level).iloc[rows]
    return hits.set_axis(hits.index.map(str).rename("id")).reset_index()
