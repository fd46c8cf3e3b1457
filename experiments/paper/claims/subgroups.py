"""Supplement H.2's statement on which signals shrinkage helps under the two-point prior.

The study keeps no power by variance, so its first replicates are drawn and tested again.
"""

from collections.abc import Sequence

import pandas as pd

from ...engine.draw import Draw
from ...engine.plan import Plan
from ...engine.replicate import analyze_quietly
from .verdicts import Claim, Estimates, judge

_REPLICATES = 30


def _gains(plan: Plan, replicate: int) -> pd.DataFrame:
    """The NPMLE's and the oracle's power minus the t-test's, for the signals of each variance."""
    sample = Draw(plan, replicate).sample(plan.settings.index(("random", "normal")))
    ttest, npmle, oracle = (
        analyze_quietly(sample, method, plan.alpha).rejected.astype(float)
        for method in ("ttest", "npmle", plan.prior)
    )
    units = pd.DataFrame(
        {"df": plan.df, "sigma2": sample.sigma2, "npmle": npmle - ttest, "oracle": oracle - ttest}
    )
    return units[~sample.is_null].groupby(["sigma2", "df"]).mean()


def subgroup_claims(plans: Sequence[Plan]) -> list[Claim]:
    gains = pd.concat(
        _gains(plan, replicate)
        for plan in plans
        if plan.prior_name == "two_point"
        for replicate in range(_REPLICATES)
    ).groupby(["sigma2", "df"])

    def gain(method: str, sigma2: float) -> Estimates:
        return Estimates(gains[method].mean().loc[sigma2], gains[method].sem().loc[sigma2])

    # The explanation stands only while the oracle, which needs no fit, gains as much.
    npmle, oracle = gain("npmle", 10), gain("oracle", 10)
    explained = oracle.above().holds and (npmle - oracle).near(0).holds
    explanation = (
        f"The oracle gains as much, {oracle.describe()}, so the fit is not the cause. No variance "
        "exceeds 10, which gives these units a normal tail in place of the t-test's heavy one. "
        "The remark is an aside; the statements about Figure S2's curves are not affected."
    )
    no_help = npmle.near(0)._replace(explanation=explanation if explained else "")
    helps = gain("npmle", 1).above()
    checks = {
        "helps signals with σ² = 1": helps.for_words("owing to the shrinkage effects"),
        "helps no signal with σ² = 10": no_help.for_words("does not help reject any"),
    }
    how = f"the NPMLE's power minus the t-test's, paired, {_REPLICATES} replicates"
    return [
        judge("§H.2", f"Figure S2, two-point prior: shrinkage {statement} ({how})", check)
        for statement, check in checks.items()
    ]
