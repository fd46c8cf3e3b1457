"""The statements of Supplement H that the study's tables can judge."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ..simulations import POWER_RULE
from .findings import Deviations
from .verdicts import ABOUT_MIN_SVAR, ABOUT_POWER, SUBSTANTIAL, Check, Estimates, selector

_TABLE_S1 = {64: ("0.46", "0.46", "0.44"), 32: ("0.43", "0.43", "0.42")}


def support_and_power(
    summary: pd.DataFrame, differences: pd.DataFrame, found: Deviations
) -> Iterator[tuple[str, Check]]:
    change = selector(differences)
    for quantile, name in [(0, "min"), (0.1, "0.1")]:
        yield (
            f"NPMLE ({name}) has the FDR of NPMLE (0.01) (paired difference)",
            change("fdr", lower_quantile=quantile).near(0, 0.005),
        )
    loss = change("power", lower_quantile=0) - change("power", lower_quantile=0.1)
    listed = (
        loss.value.reset_index()
        .eval("prior == 'inv_chi2' and ordering == 'adversarial' and df >= 32")
        .to_numpy()
    )
    # The paper chose these rows from its own estimates, whose error is like ours.
    inside, outside = (
        Estimates(loss.value[rows], np.sqrt(2) * loss.se[rows]) for rows in (listed, ~listed)
    )
    yield (
        "Table S1's two settings: NPMLE (0.1) loses over 0.005 in power (paired difference)",
        inside.at_least(POWER_RULE),
    )
    yield "No other setting does (paired difference)", outside.near(0, POWER_RULE)
    get = partial(selector(summary), method="npmle", prior="inv_chi2", ordering="adversarial")
    for df, powers in _TABLE_S1.items():
        for quantile, power in zip((0, 0.01, 0.1), powers, strict=True):
            check = get("power", df=df, lower_quantile=quantile).reported(power)
            if (df, quantile) == (32, 0.1):
                check = check.despite(found.table_s1)
            yield f"Table S1, ν = {df}: power of NPMLE ({quantile or 'min'})", check


def support_and_smallest_variance(
    summary: pd.DataFrame, differences: pd.DataFrame, found: Deviations
) -> Iterator[tuple[str, Check]]:
    get = partial(selector(summary), "min_svar_fp", method="npmle")
    inv_chi2 = partial(get, prior="inv_chi2", ordering="random")
    high = inv_chi2(lower_quantile=0, df=[2, 4])
    yield (
        "Figure S1a, inverse χ² prior, small ν (we take ν ≤ 4): NPMLE (min)",
        high.above(0.2 + SUBSTANTIAL).for_words("considerably higher than 0.2"),
    )
    low = inv_chi2(lower_quantile=0.1, df=[16, 32, 64])
    yield (
        "Figure S1a, inverse χ² prior, ν ≥ 16: NPMLE (0.1)",
        low.below(0.2 - SUBSTANTIAL).for_words("much lower than 0.2"),
    )
    default = get(ordering="random", lower_quantile=0.01)
    close = (default.value - 0.2).abs() <= ABOUT_MIN_SVAR + default.margin(1)
    ours = f"{close.sum()} of {close.size}, allowing for Monte Carlo error"
    most = Check(f"most 0.2 ± {ABOUT_MIN_SVAR}", ours, bool(close.mean() > 0.5))
    yield (
        "Figure S1a: NPMLE (0.01)",
        most.for_words("≈ 0.2 in most settings").despite(found.smallest_variance),
    )
    yield (
        "Figure S1b: all three",
        get(ordering="adversarial").above(0.2).for_words("tend to have … above 0.2"),
    )
    excess = selector(differences)("min_svar_fp", ordering="adversarial", lower_quantile=0)
    liberal = excess.mostly_above().for_words("tend to …, with NPMLE(min) being most liberal")
    yield (
        "Figure S1b: NPMLE (min) minus NPMLE (0.01) (paired difference)",
        liberal.despite(found.most_liberal),
    )


def other_signals(summary: pd.DataFrame, found: Deviations) -> Iterator[tuple[str, Check]]:
    select = partial(selector(summary), ordering="random")
    dirac = partial(select, "power", prior="dirac")
    yield (
        "Dirac prior: signals N(0, 16) and N(0, 16σ²) are the same (power)",
        (dirac(signal="normal") - dirac(signal="conjugate")).near(0).for_words("identical"),
    )
    same = "the main conclusions remain similar"
    for signal, name, (on_fdr, on_power, on_min_svar) in [
        ("normal", "Figure S2", ("good control", "good power", "good … conditionality properties")),
        ("dirac", "Figure S3", (same, same, same)),
    ]:
        npmle, oracle = (partial(select, signal=signal, method=m) for m in ("npmle", "oracle"))
        yield f"{name}: the NPMLE controls the FDR", npmle("fdr").at_most(0.1).for_words(on_fdr)
        yield (
            f"{name}: it has the oracle's power (difference)",
            (npmle("power") - oracle("power")).near(0, ABOUT_POWER).for_words(on_power),
        )
        bounded = npmle("min_svar_fp").at_most(0.2 + ABOUT_MIN_SVAR).for_words(on_min_svar)
        yield f"{name}: its MinSVarFP", bounded.despite(found.smallest_variance)
    power = partial(select, "power", prior="two_point", signal="normal")
    loss = power(signal="conjugate") - power(df=[4, 8, 16, 32, 64])
    yield (
        "Figure S2, two-point prior: less power than in Figure 5 (loss; we take ν ≥ 4)",
        loss.above(SUBSTANTIAL).for_words("substantially less power"),
    )
    npmle_gain, limma_gain = (power(method=m) - power(method="ttest") for m in ("npmle", "limma"))
    yield (
        "Figure S2, two-point prior: the NPMLE still gains on the t-test",
        npmle_gain.above().for_words("gains in power"),
    )
    yield (
        "Figure S2, two-point prior: so does limma",
        limma_gain.somewhere_above().for_words("gains in power").despite(found.limma_loses),
    )
    yield (
        "Figure S3, two-point prior, ν ≤ 4: every method's power",
        power(signal="dirac", df=[2, 4]).near(0, ABOUT_POWER).for_words("no power"),
    )
