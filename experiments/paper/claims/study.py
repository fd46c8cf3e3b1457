"""The statements of Section 7 and Supplement H."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ..simulations import POWER_RULE, default_methods, main_settings
from .verdicts import ABOUT, ABOUT_FDR, Check, Claim, Estimates, judge, selector

_EMPIRICAL = ["limma", "npmle"]
_SPREAD_PRIORS = ["inv_chi2", "two_point"]
_MIN_S = "min_svar_fp"
_TABLE_S1 = {64: ("0.46", "0.46", "0.44"), 32: ("0.43", "0.43", "0.42")}


def study_claims(summary: pd.DataFrame, differences: pd.DataFrame) -> list[Claim]:
    """`differences` holds each NPMLE's paired differences from the default one."""
    default = default_methods(summary)
    sections = {
        "§7, Figure 5": _random_ordering(default),
        "§7, Figure 6": _adversarial_ordering(default),
        "§H.1": _support(main_settings(summary), differences),
        "§H.2": _other_signals(default),
    }
    return [judge(where, *row) for where, rows in sections.items() for row in rows]


def _rise_with_df(estimates: Estimates) -> Estimates:
    """The change from each ν to the next."""
    value, se = estimates.value.reset_index(), estimates.se.reset_index()
    groups = value["method"] if "method" in value else np.zeros(len(value))
    before = Estimates(*(t.iloc[:, -1].groupby(groups).shift() for t in (value, se)))
    return Estimates(value.iloc[:, -1], se.iloc[:, -1]) - before


def _random_ordering(summary: pd.DataFrame) -> Iterator[tuple[str, Check]]:
    get = partial(selector(summary), ordering="random", signal="conjugate")
    for prior, name in [("dirac", "Dirac"), ("inv_chi2", "Inverse χ²")]:
        fdr, power = partial(get, "fdr", prior=prior), partial(get, "power", prior=prior)
        yield f"{name} prior: every method controls the FDR", fdr().at_most(0.1)
        yield (
            f"{name} prior: with BH, at 0.09",
            fdr(method=["ttest", "oracle", *_EMPIRICAL]).at_most(0.09 + ABOUT_FDR),
        )
        yield (
            f"{name} prior: limma and NPMLE match the oracle's power (difference)",
            (power(method=_EMPIRICAL) - power(method="oracle")).near(0, ABOUT),
        )
        yield (
            f"{name} prior: they have substantially more power than the t-test (gain, ν ≤ 8)",
            (power(method=_EMPIRICAL, df=[2, 4, 8]) - power(method="ttest")).above(ABOUT),
        )
    dirac, inv_chi2 = partial(get, "power", prior="dirac"), partial(get, "power", prior="inv_chi2")
    bayes = [*_EMPIRICAL, "oracle", "oracle_storey"]
    yield "Dirac prior, ν = 2: the t-test's power", dirac(method="ttest", df=2).near(0, ABOUT)
    yield "Dirac prior, ν = 2: the others' power", dirac(method=bayes, df=2).reported("0.5")
    yield (
        "Dirac prior: the t-test catches up as ν grows (gain from each ν to the next)",
        _rise_with_df(dirac(method="ttest")).above(),
    )
    yield (
        "Dirac prior: the others' power hardly changes (ν = 64 minus ν = 2)",
        (dirac(method=bayes, df=64) - dirac(method=bayes, df=2)).near(0, ABOUT),
    )
    yield (
        "Inverse χ² prior: less power than under the Dirac prior (difference)",
        (inv_chi2(method=bayes) - dirac(method=bayes)).below(),
    )
    yield (
        "Inverse χ² prior: power grows with ν (gain from each ν to the next)",
        _rise_with_df(inv_chi2(method=bayes)).above(),
    )
    limma = partial(get, prior="two_point", method="limma")
    yield (
        "Two-point prior, ν = 2: limma's FDR is far below nominal",
        limma("fdr", df=2).below(0.09 - ABOUT_FDR),
    )
    yield "Two-point prior, ν = 4: limma's FDR is above nominal", limma("fdr", df=4).above(0.1)
    yield (
        "Storey with oracle p-values controls the FDR",
        get("fdr", method="oracle_storey").at_most(0.1),
    )
    yield (
        "Storey has slightly more power than BH (gain)",
        (get("power", method="oracle_storey") - get("power", method="oracle")).above(),
    )
    yield "The oracle's MinSVarFP", get(_MIN_S, method="oracle").near(0.2)
    yield (
        "It is the same with BH and with Storey (difference)",
        (get(_MIN_S, method="oracle_storey") - get(_MIN_S, method="oracle")).near(0),
    )
    rest = partial(selector(summary.query("prior != 'inv_chi2' or df < 32")), **get.keywords)
    yield (
        "The NPMLE's MinSVarFP, but for the next row",
        rest(_MIN_S, method="npmle").reported("0.2"),
    )
    yield (
        "Inverse χ² prior, ν ≥ 32: the NPMLE's MinSVarFP dips",
        get(_MIN_S, method="npmle", prior="inv_chi2", df=[32, 64]).below(0.2),
    )
    yield (
        "The t-test's MinSVarFP is strongly inflated",
        get(_MIN_S, method="ttest").above(0.2 + ABOUT),
    )
    yield (
        "Two-point prior, ν ≥ 8: limma's MinSVarFP is inflated",
        limma(_MIN_S, df=[8, 16, 32, 64]).above(0.2),
    )


def _adversarial_ordering(summary: pd.DataFrame) -> Iterator[tuple[str, Check]]:
    select = partial(selector(summary), signal="conjugate")
    get = partial(select, ordering="adversarial", prior=_SPREAD_PRIORS)
    dirac = partial(select, "power", prior="dirac")
    yield (
        "Dirac prior: the ordering makes no difference (power)",
        (dirac(ordering="adversarial") - dirac(ordering="random")).near(0),
    )
    yield (
        "Storey no longer controls the FDR",
        get("fdr", method="oracle_storey").somewhere_above(0.1),
    )
    yield "BH with oracle p-values still does", get("fdr", method="oracle").at_most(0.1)
    yield "So does BH with the NPMLE", get("fdr", method="npmle").at_most(0.1)
    inv_chi2 = partial(get, prior="inv_chi2")

    def ttest_lead(df: list[int]) -> Estimates:
        return inv_chi2("power", method="ttest") - inv_chi2("power", method=_EMPIRICAL, df=df)

    yield (
        "Inverse χ² prior, ν ≥ 8: the t-test has more power (lead)",
        ttest_lead([8, 16, 32, 64]).above(),
    )
    yield "Inverse χ² prior, ν ≤ 4: the t-test has less power (lead)", ttest_lead([2, 4]).below()
    yield "Inverse χ² prior: every method's MinSVarFP is inflated", inv_chi2(_MIN_S).above(0.2)
    yield (
        "It is less so for limma and NPMLE than for the t-test (difference)",
        (inv_chi2(_MIN_S, method=_EMPIRICAL) - inv_chi2(_MIN_S, method="ttest")).below(),
    )
    for metric, name, rounding in [("fdr", "FDR", ABOUT_FDR), ("power", "power", ABOUT)]:
        yield (
            f"Both orderings: the NPMLE tracks the oracle's {name} (difference)",
            (select(metric, method="npmle") - select(metric, method="oracle")).near(0, rounding),
        )


def _support(summary: pd.DataFrame, differences: pd.DataFrame) -> Iterator[tuple[str, Check]]:
    change, get = selector(differences), partial(selector(summary), method="npmle")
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
    for df, powers in _TABLE_S1.items():
        for quantile, power in zip((0, 0.01, 0.1), powers, strict=True):
            ours = get(
                "power", prior="inv_chi2", ordering="adversarial", df=df, lower_quantile=quantile
            )
            yield f"Table S1, ν = {df}: power of NPMLE ({quantile or 'min'})", ours.reported(power)

    inv_chi2 = partial(get, _MIN_S, prior="inv_chi2", ordering="random")
    yield (
        "Figure S1a, inverse χ² prior, ν ≤ 4: NPMLE (min) is considerably above 0.2",
        inv_chi2(lower_quantile=0, df=[2, 4]).above(0.2 + ABOUT),
    )
    yield (
        "Figure S1a, inverse χ² prior, ν ≥ 16: NPMLE (0.1) is far below 0.2",
        inv_chi2(lower_quantile=0.1, df=[16, 32, 64]).below(0.2 - ABOUT),
    )
    default = get(_MIN_S, ordering="random", lower_quantile=0.01).value
    close = int(((default - 0.2).abs() <= ABOUT).sum())
    yield (
        "Figure S1a: NPMLE (0.01) is about 0.2 in most settings",
        Check("most", f"{close} of {default.size} within {ABOUT}", close > default.size / 2),
    )
    adversarial = partial(get, _MIN_S, ordering="adversarial")
    yield "Figure S1b: all three tend to be above 0.2", adversarial().above(0.2)
    yield (
        "Figure S1b: NPMLE (min) is the most liberal (excess over NPMLE (0.01))",
        change(_MIN_S, ordering="adversarial", lower_quantile=0).above(),
    )


def _other_signals(summary: pd.DataFrame) -> Iterator[tuple[str, Check]]:
    select = partial(selector(summary), ordering="random")
    dirac = partial(select, "power", prior="dirac")
    yield (
        "Dirac prior: signals N(0, 16) and N(0, 16σ²) are the same (power)",
        (dirac(signal="normal") - dirac(signal="conjugate")).near(0),
    )
    for signal, name in [("normal", "Figure S2"), ("dirac", "Figure S3")]:
        npmle, oracle = (partial(select, signal=signal, method=m) for m in ("npmle", "oracle"))
        yield f"{name}: the NPMLE controls the FDR", npmle("fdr").at_most(0.1)
        yield (
            f"{name}: it has the oracle's power (difference)",
            (npmle("power") - oracle("power")).near(0, ABOUT),
        )
        yield f"{name}: its MinSVarFP is not inflated", npmle(_MIN_S).at_most(0.2 + ABOUT)
    power = partial(select, "power", prior="two_point", signal="normal")
    yield (
        "Figure S2, two-point prior: substantially less power than in Figure 5 (loss, ν ≥ 4)",
        (power(signal="conjugate") - power(df=[4, 8, 16, 32, 64])).above(ABOUT),
    )
    yield (
        "Figure S2, two-point prior: the NPMLE still gains on the t-test",
        (power(method="npmle") - power(method="ttest")).above(),
    )
    yield (
        "Figure S2, two-point prior: so does limma (read as: at some ν)",
        (power(method="limma") - power(method="ttest")).somewhere_above(),
    )
    yield (
        "Figure S3, two-point prior, ν ≤ 4: no method has power",
        power(signal="dirac", df=[2, 4]).near(0, ABOUT),
    )
