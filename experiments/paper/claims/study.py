"""The statements of Section 7, and with them those of Supplement H."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ..simulations import default_methods, main_settings
from . import supplement
from .findings import Deviations, study_findings, without_dips
from .verdicts import (
    ABOUT_FDR,
    ABOUT_MIN_SVAR,
    ABOUT_POWER,
    SUBSTANTIAL,
    Check,
    Claim,
    Estimates,
    judge,
    selector,
)

_EMPIRICAL = ["limma", "npmle"]
_SPREAD_PRIORS = ["inv_chi2", "two_point"]
_MIN_S = "min_svar_fp"


def study_claims(summary: pd.DataFrame, differences: pd.DataFrame) -> list[Claim]:
    """`differences` holds each NPMLE's paired differences from the default one."""
    default, found = default_methods(summary), study_findings(summary, differences)
    main = main_settings(summary)
    sections = {
        "§7, Figure 5": [*_fdr_and_power(default), *_smallest_variance(default, found)],
        "§7, Figure 6": [*_adversarial_ordering(default, found)],
        "§H.1": [
            *supplement.support_and_power(main, differences, found),
            *supplement.support_and_smallest_variance(main, differences, found),
        ],
        "§H.2": [*supplement.other_signals(default, found)],
    }
    return [judge(where, *row) for where, rows in sections.items() for row in rows]


def _rise_with_df(estimates: Estimates) -> Estimates:
    """The change from each ν to the next."""
    value, se = estimates.value.reset_index(), estimates.se.reset_index()
    groups = value["method"] if "method" in value else np.zeros(len(value))
    before = Estimates(*(t.iloc[:, -1].groupby(groups).shift() for t in (value, se)))
    return Estimates(value.iloc[:, -1], se.iloc[:, -1]) - before


def _fdr_and_power(summary: pd.DataFrame) -> Iterator[tuple[str, Check]]:
    get = partial(selector(summary), ordering="random", signal="conjugate")
    for prior, name in [("dirac", "Dirac"), ("inv_chi2", "Inverse χ²")]:
        fdr, power = partial(get, "fdr", prior=prior), partial(get, "power", prior=prior)
        yield f"{name} prior: every method controls the FDR", fdr().at_most(0.1)
        with_bh = fdr(method=["ttest", "oracle", *_EMPIRICAL])
        yield (
            f"{name} prior: with BH, at α·n₀/n",
            with_bh.at_most(0.09 + ABOUT_FDR).for_words("at level 0.09"),
        )
        gap = power(method=_EMPIRICAL) - power(method="oracle")
        yield (
            f"{name} prior: limma and NPMLE match the oracle's power (difference)",
            gap.near(0, ABOUT_POWER).for_words("similar"),
        )
        gain = power(method=_EMPIRICAL, df=[2, 4, 8]) - power(method="ttest")
        yield (
            f"{name} prior: they have more power than the t-test (gain; we take ν ≤ 8)",
            gain.above(SUBSTANTIAL).for_words("substantially greater"),
        )
    dirac, inv_chi2 = partial(get, "power", prior="dirac"), partial(get, "power", prior="inv_chi2")
    bayes = [*_EMPIRICAL, "oracle", "oracle_storey"]
    yield (
        "Dirac prior, ν = 2: the t-test's power",
        dirac(method="ttest", df=2).near(0, ABOUT_POWER).for_words("almost equal to 0"),
    )
    yield (
        "Dirac prior, ν = 2: the others' power",
        dirac(method=bayes, df=2).near(0.5, ABOUT_POWER).for_words("≈ 0.5"),
    )
    yield (
        "Dirac prior: the t-test catches up as ν grows (gain from each ν to the next)",
        _rise_with_df(dirac(method="ttest")).above().for_words("becomes more competitive"),
    )
    change = dirac(method=bayes, df=64) - dirac(method=bayes, df=2)
    yield (
        "Dirac prior: the others' power hardly changes (ν = 64 minus ν = 2)",
        change.near(0, ABOUT_POWER).for_words("almost constant"),
    )
    yield (
        "Inverse χ² prior: less power than under the Dirac prior (difference)",
        (inv_chi2(method=bayes) - dirac(method=bayes)).below().for_words("not as large"),
    )
    yield (
        "Inverse χ² prior: power grows with ν (gain from each ν to the next)",
        _rise_with_df(inv_chi2(method=bayes)).above().for_words("increases with ν"),
    )
    limma = partial(get, "fdr", prior="two_point", method="limma")
    yield (
        "Two-point prior, ν = 2: limma's FDR",
        limma(df=2).below(0.09 - ABOUT_FDR).for_words("substantially below nominal"),
    )
    yield "Two-point prior, ν = 4: limma's FDR is above nominal", limma(df=4).above(0.1)
    yield (
        "Storey with oracle p-values controls the FDR",
        get("fdr", method="oracle_storey").at_most(0.1),
    )
    gain = get("power", method="oracle_storey") - get("power", method="oracle")
    yield "Storey has more power than BH (gain)", gain.above().for_words("slightly higher")


def _smallest_variance(summary: pd.DataFrame, found: Deviations) -> Iterator[tuple[str, Check]]:
    get, rest = (
        partial(selector(rows), _MIN_S, ordering="random", signal="conjugate")
        for rows in (summary, without_dips(summary))
    )
    yield "The oracle's MinSVarFP", get(method="oracle").near(0.2)
    gap = (get(method="oracle_storey") - get(method="oracle")).value.abs().max()
    yield "It is the same with BH and with Storey (largest gap)", Check("0", f"{gap:g}", gap == 0)
    about = rest(method="npmle").near(0.2, ABOUT_MIN_SVAR).for_words("≈ 0.2")
    yield "The NPMLE's MinSVarFP, but for the next row", about.despite(found.smallest_variance)
    dips = get(method="npmle", prior="inv_chi2", df=[32, 64])
    yield (
        "Inverse χ² prior, ν ≥ 32: the NPMLE's MinSVarFP dips",
        dips.below(0.2).for_words("small downwards deviations"),
    )
    yield (
        "The t-test's MinSVarFP is inflated",
        get(method="ttest").above(0.2 + SUBSTANTIAL).for_words("strongly violate"),
    )
    limma = get(method="limma", prior="two_point", df=[8, 16, 32, 64])
    yield (
        "Two-point prior, ν ≥ 8: limma's MinSVarFP is inflated",
        limma.above(0.2).for_words("anti-conservatively violates"),
    )


def _adversarial_ordering(summary: pd.DataFrame, found: Deviations) -> Iterator[tuple[str, Check]]:
    select = partial(selector(summary), signal="conjugate")
    get = partial(select, ordering="adversarial", prior=_SPREAD_PRIORS)
    dirac = partial(select, "power", prior="dirac")
    yield (
        "Dirac prior: the ordering makes no difference (power)",
        (dirac(ordering="adversarial") - dirac(ordering="random")).near(0).for_words("identical"),
    )
    yield (
        "The FDR of Storey with oracle p-values",
        get("fdr", method="oracle_storey").somewhere_above(0.1).for_words("no longer controls"),
    )
    yield "BH with oracle p-values still controls it", get("fdr", method="oracle").at_most(0.1)
    inv_chi2 = partial(get, prior="inv_chi2")

    def ttest_lead(df: list[int]) -> Estimates:
        return inv_chi2("power", method="ttest") - inv_chi2("power", method=_EMPIRICAL, df=df)

    yield (
        "Inverse χ² prior, ν ≥ 8: the t-test's lead over limma and NPMLE",
        ttest_lead([8, 16, 32, 64]).above().for_words("more power"),
    )
    yield "Inverse χ² prior, ν ≤ 4: its lead", ttest_lead([2, 4]).below().for_words("less power")
    yield (
        "Inverse χ² prior: every method's MinSVarFP",
        inv_chi2(_MIN_S).above(0.2).for_words("inflated"),
    )
    gap = inv_chi2(_MIN_S, method=_EMPIRICAL) - inv_chi2(_MIN_S, method="ttest")
    yield (
        "It is lower for limma and NPMLE than for the t-test (difference)",
        gap.below().for_words("perform better"),
    )

    def tracks(metric: str, about: float) -> Check:
        gap = select(metric, method="npmle") - select(metric, method="oracle")
        return gap.near(0, about).for_words("closely tracks")

    yield (
        "Both orderings: the NPMLE's FDR minus the oracle's",
        tracks("fdr", ABOUT_FDR).despite(found.liberal_fdr, found.conservative_fdr),
    )
    yield "Both orderings: the NPMLE's power minus the oracle's", tracks("power", ABOUT_POWER)
