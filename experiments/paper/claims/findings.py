"""What the study shows beyond the paper's words.

Each effect was seen in the same setting on seeds 1 to 4, so it is no Monte Carlo error.
docs/reproducing.md has those seeds' numbers; the numbers here are the present run's.
"""

from functools import partial
from typing import NamedTuple

import pandas as pd

from ..simulations import default_methods
from .verdicts import ABOUT_FDR, Estimates, Finding, selector


class Deviations(NamedTuple):
    liberal_fdr: Finding
    conservative_fdr: Finding
    smallest_variance: Finding
    most_liberal: Finding
    table_s1: Finding
    limma_loses: Finding


def study_findings(summary: pd.DataFrame, differences: pd.DataFrame) -> Deviations:
    default = default_methods(summary)
    return Deviations(
        _liberal_fdr(1, default),
        _conservative_fdr(2, default),
        _smallest_variance(3, default),
        _most_liberal(4, differences),
        _table_s1(5, summary),
        _limma_loses(6, default),
    )


def without_dips(summary: pd.DataFrame) -> pd.DataFrame:
    """All but the settings in which the paper says that the NPMLE's MinSVarFP dips."""
    return summary.query("prior != 'inv_chi2' or df < 32")


def _adversarial_fdrs(summary: pd.DataFrame, prior: str, df: int) -> list[Estimates]:
    get = partial(selector(summary), prior=prior, df=df, ordering="adversarial", signal="conjugate")
    return [get("fdr", method=method) for method in ("npmle", "oracle")]


def _liberal_fdr(number: int, summary: pd.DataFrame) -> Finding:
    npmle, oracle = _adversarial_fdrs(summary, "inv_chi2", 2)
    at_four, _ = _adversarial_fdrs(summary, "inv_chi2", 4)
    return Finding(
        number,
        "BH with the NPMLE can exceed its target slightly",
        f"In Figure 6, under the inverse χ² prior at ν = 2, its FDR is {npmle.describe()} and the "
        f"oracle's {oracle.describe()}, for a target of 0.1. At ν = 4 it is {at_four.describe()}. "
        "The paper says only that the NPMLE tracks the oracle, and Theorem 17\\* is asymptotic.",
        npmle.value.item() > 0.1,
    )


def _conservative_fdr(number: int, summary: pd.DataFrame) -> Finding:
    npmle, oracle = _adversarial_fdrs(summary, "two_point", 2)
    return Finding(
        number,
        "With few discoveries the NPMLE can be more conservative than the oracle",
        f"In Figure 6, under the two-point prior at ν = 2, its FDR is {npmle.describe()} and the "
        f"oracle's {oracle.describe()}. On average over seeds the gap exceeds the {ABOUT_FDR} that "
        "we read into “closely tracks”, on the safe side, so that claim passes only by its "
        "allowance for Monte Carlo error.",
        npmle.value.item() < oracle.value.item(),
    )


def _smallest_variance(number: int, summary: pd.DataFrame) -> Finding:
    get = partial(selector(without_dips(summary)), ordering="random", signal="conjugate")
    npmle, oracle = (get("min_svar_fp", method=method) for method in ("npmle", "oracle"))
    return Finding(
        number,
        "The NPMLE's MinSVarFP lies a little above 0.2",
        f"The paper names only deviations downwards. Over the other {len(npmle.value)} settings "
        f"of Figure 5 it averages {npmle.mean().describe()} and reaches {npmle.value.max():.3f}, "
        f"while the oracle's averages {oracle.mean().describe()}. Its highest values pass our "
        "reading of “≈ 0.2” only by the allowance for Monte Carlo error.",
        npmle.value.mean() > 0.2,
    )


def _most_liberal(number: int, differences: pd.DataFrame) -> Finding:
    setting = {"prior": "inv_chi2", "df": [32, 64], "ordering": "adversarial"}
    change = selector(differences)("min_svar_fp", lower_quantile=0, **setting)
    return Finding(
        number,
        "NPMLE (min) is not the most liberal in every setting",
        "In Figure S1b, under the inverse χ² prior at ν ≥ 32, its MinSVarFP minus that of "
        f"NPMLE (0.01) is {change.describe()}, paired. The paper states a tendency.",
        change.value.mean() < 0,
    )


def _table_s1(number: int, summary: pd.DataFrame) -> Finding:
    setting = {"prior": "inv_chi2", "df": 32, "ordering": "adversarial", "signal": "conjugate"}
    power = selector(summary)("power", method="npmle", lower_quantile=0.1, **setting)
    return Finding(
        number,
        "One cell of Table S1 rounds to 0.43, not 0.42",
        f"At ν = 32 the power of NPMLE (0.1) is {power.describe()}. That is so near 0.425 that the "
        "paper's own Monte Carlo error could account for its digit.",
        power.value.item() > 0.425,
    )


def _limma_loses(number: int, summary: pd.DataFrame) -> Finding:
    setting = {"prior": "two_point", "df": [16, 32, 64], "ordering": "random", "signal": "normal"}
    power = partial(selector(summary), "power", **setting)
    gain = power(method="limma") - power(method="ttest")
    return Finding(
        number,
        "limma does not always gain on the t-test",
        "In Figure S2, under the two-point prior at ν ≥ 16, its power minus the t-test's is "
        f"{gain.describe()}. The paper speaks of gains for both empirical methods.",
        gain.value.mean() < 0,
    )
