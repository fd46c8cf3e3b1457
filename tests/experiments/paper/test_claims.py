"""The claims and findings hold on the committed results, and can fail on others."""

import pkgutil
import re
import warnings
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from checkout import FIGURES, ROOT
from epb.experiments.paper import page, theorems
from epb.experiments.paper.claims import subgroups, uniformity
from epb.experiments.paper.claims import theory as theory_module
from epb.experiments.paper.claims.data import data_claims
from epb.experiments.paper.claims.findings import study_findings
from epb.experiments.paper.claims.study import study_claims
from epb.experiments.paper.claims.verdicts import Estimates, Finding, judge, printed
from numpy.testing import assert_allclose
from scipy import stats

import epb

NPMLE = "method == 'npmle' and lower_quantile == 0.01"
REAL = "agrees, with a real deviation"


@pytest.fixture
def tables():
    return [pd.read_csv(ROOT / "figures" / f"{n}.csv") for n in ("summary", "support_differences")]


def shift(table, rows, metric, by):
    table.loc[table.eval(rows), metric] += by


def claim_on(statement, tables):
    (claim,) = (claim for claim in study_claims(*tables) if statement in claim.statement)
    return claim


@pytest.mark.parametrize(
    ("statement", "rows", "metric", "by"),
    [
        ("Dirac prior: limma and NPMLE match", "prior == 'dirac' and df == 8", "power", -0.015),
        (
            "the NPMLE's power minus the oracle's",
            "prior == 'two_point' and df == 8",
            "power",
            0.015,
        ),
        ("the NPMLE's FDR minus the oracle's", "prior == 'inv_chi2' and df == 2", "fdr", 0.007),
        ("Figure S3: it has the oracle's power", "prior == 'dirac' and df == 8", "power", -0.015),
        ("The NPMLE's MinSVarFP, but", "prior == 'dirac' and df == 8", "min_svar_fp", 0.02),
        ("Figure S2: its MinSVarFP", "prior == 'dirac' and df == 8", "min_svar_fp", 0.02),
    ],
)
def test_a_small_fault_in_one_setting_is_unexplained(statement, rows, metric, by, tables):
    shift(tables[0], f"{NPMLE} and {rows}", metric, by)
    assert claim_on(statement, tables).unexplained


def test_a_tendency_survives_an_exception_but_not_a_reversal(tables):
    statement, rows = "NPMLE (min) minus NPMLE (0.01)", "lower_quantile == 0"
    shift(tables[1], f"{rows} and prior == 'inv_chi2' and df == 64", "min_svar_fp", -0.01)
    assert claim_on(statement, tables).verdict == REAL
    shift(tables[1], f"{rows} and df >= 8", "min_svar_fp", -0.1)
    assert claim_on(statement, tables).unexplained


def test_a_raised_min_svar_fp_is_no_plain_agreement(tables):
    claims = [c for c in study_claims(*tables) if "to 0.2353" in c.ours]
    assert [claim.verdict for claim in claims] == [REAL] * 3


def test_a_finding_qualifies_an_agreement_only_while_it_is_seen():
    def verdict(value, seen):
        check = Estimates(pd.Series([value]), pd.Series([0.001])).at_most(0.1)
        return judge("", "", check.despite(Finding(1, "", "", seen))).verdict

    assert [verdict(0.09, True), verdict(0.09, False)] == [REAL, "agrees"]
    assert verdict(0.11, True) == "differs"


def test_findings_follow_the_run(tables):
    assert all(finding.seen for finding in study_findings(*tables))
    summary, differences = tables
    for rows, metric, by in [
        (f"{NPMLE} and prior == 'inv_chi2'", "fdr", -0.01),
        (f"{NPMLE} and prior == 'two_point'", "fdr", 0.02),
        (NPMLE, "min_svar_fp", -0.03),
        ("lower_quantile == 0.1", "power", -0.005),
        ("method == 'limma'", "power", 0.01),
    ]:
        shift(summary, rows, metric, by)
    shift(differences, "df >= 32", "min_svar_fp", 0.01)
    findings = study_findings(summary, differences)
    text = page.render([], findings, "", {}, {}, "")
    assert text.count("This run does not show it") == len(findings)
    assert "its FDR is 0.0919 ± 0.0006" in text


def test_the_committed_claims_hold_and_our_bounds_stand_beside_the_papers_words(tables):
    claims = study_claims(*tables)
    assert not any(claim.unexplained for claim in claims)
    assert all(claim.paper.startswith("“") == bool(claim.reading) for claim in claims)
    assert "| “similar” | 0 ± 0.01 |" in page.render(claims, [], "", {}, {}, "")


def test_the_distance_from_uniform_is_that_of_drawn_pvalues():
    truth, fitted = epb.DiscretePrior([1, 10]), epb.DiscretePrior([0.7, 6], [2, 1])
    rng, s2, draws = np.random.default_rng(0), np.array([0.2, 3, 15]), 200_000
    levels, drawn = np.linspace(0, 0.9, 200), []
    for value in s2:
        likelihood = stats.gamma.pdf(value, 2, scale=truth.support / 2)
        sigma2 = rng.choice(truth.support, draws, p=likelihood / likelihood.sum())
        p = np.sort(fitted.pvalue(rng.normal(0, np.sqrt(sigma2)), value, 4))
        drawn.append(np.abs(p.searchsorted(levels) / draws - levels).max())
    assert min(drawn) > 0.02
    assert_allclose(uniformity.distance_from_uniform(fitted, truth, s2, 4), drawn, atol=0.004)


def test_asymptotic_uniformity_holds_for_the_npmle_and_fails_for_limma(monkeypatch):
    monkeypatch.setattr(uniformity, "_REPLICATES", 8)
    assert [claim.verdict for claim in uniformity.uniformity_claims(5)] == ["agrees"]
    monkeypatch.setattr(uniformity, "fit_npmle", epb.fit_limma)
    assert [claim.verdict for claim in uniformity.uniformity_claims(5)] == ["differs"]


def test_all_that_the_table_of_numbered_results_names_exists():
    cells = " ".join(theorems.table()["Checked by"])
    names, figures = re.findall(r"`(.+?)`", cells), re.findall(r"\]\((.+?)\)", cells)
    tests = {name for name in names if name.startswith("test_")}
    functions = set(names) - tests
    assert min(len(tests), len(functions), len(figures)) > 5
    sources = "".join(p.read_text(encoding="utf-8") for p in (ROOT / "tests").rglob("test_*.py"))
    assert [test for test in tests if f"\ndef {test}(" not in sources] == []
    assert [name for name in functions if not callable(pkgutil.resolve_name(name))] == []
    assert [figure for figure in figures if not (ROOT / "figures" / figure).is_file()] == []


def test_swapping_two_methods_breaks_many_claims():
    summary, differences = (
        pd.read_csv(FIGURES / f"{n}.csv") for n in ("summary", "support_differences")
    )
    swapped = summary.replace({"method": {"ttest": "oracle", "oracle": "ttest"}})
    assert sum(claim.unexplained for claim in study_claims(swapped, differences)) > 10


def test_tolerances_come_from_rounding_and_monte_carlo_error():
    assert [printed("0.007", x).holds for x in (0.0074, 0.0076)] == [True, False]
    assert [printed("0.7e-4", x).holds for x in (0.74e-4, 0.76e-4)] == [True, False]
    assert [printed("6,763", x).holds for x in (6763, 6764)] == [True, False]

    def estimates(*values):
        return Estimates(pd.Series(values), pd.Series(0.001, index=range(len(values))))

    assert [estimates(x).at_most(0.1).holds for x in (0.103, 0.104)] == [True, False]
    assert [estimates(x).above(0.1).holds for x in (0.103, 0.104)] == [False, True]
    assert [estimates(x).reported("0.46").holds for x in (0.469, 0.470)] == [True, False]
    assert estimates(0.103).at_most(0.1).ours.endswith("worst 3.0 SE off")
    assert not estimates(0.2, 0.09).above(0.1).holds
    assert not estimates(0.05, np.nan).at_most(0.1).holds


@pytest.mark.parametrize(
    ("kind", "bound", "right", "wrong"),
    [
        ("near", 0.2, 0.2, 0.21),
        ("reported", "0.46", 0.46, 0.48),
        ("at_most", 0.1, 0.09, 0.11),
        ("at_least", 0.1, 0.11, 0.09),
        ("above", 0.1, 0.11, 0.1),
        ("below", 0.1, 0.09, 0.1),
        ("somewhere_above", 0.1, 0.11, 0.1),
    ],
)
def test_each_kind_of_simulated_claim_can_fail(kind, bound, right, wrong):
    def verdict(*values):
        estimates = Estimates(pd.Series(values, dtype=float), pd.Series([0.001] * len(values)))
        return judge("", "", getattr(estimates, kind)(bound)).verdict

    assert [verdict(right), verdict(wrong), verdict(np.nan)] == ["agrees", "differs", "differs"]


def test_a_value_on_the_wrong_side_is_no_bare_agreement():
    check = Estimates(pd.Series([0.0049]), pd.Series([0.0001])).at_least(0.005)
    assert judge("", "", check).verdict == "agrees within Monte Carlo error"


def as_dataset(z, s2, df, methods=("npmle", "limma", "ttest")):
    with warnings.catch_warnings(action="ignore", category=epb.EpbWarning):
        results = [epb.analyze(z, s2, df, method) for method in methods]
    named = dict(zip(("npmle", "limma", "ttest"), results, strict=True))
    return SimpleNamespace(available=True, df=df, results=named)


def test_every_claim_on_the_data_fails_on_some_wrong_input():
    rng = np.random.default_rng(0)

    def noise(prior, n, df, **options):
        data = epb.simulate.hierarchical(prior, n, df, null_share=1, rng=rng)
        return as_dataset(data.z, data.s2, df, **options)

    misfit = partial(epb.fit_npmle, lower_quantile=0.6)
    strong = epb.simulate.hierarchical(epb.PointMass(1), 3000, 2, rng=rng)
    wrong = [
        noise(epb.ScaledInvChi2(6, 1), 3000, 4),
        noise(epb.DiscretePrior([0.002, 0.03]), 3000, 40, methods=(misfit, "limma", "limma")),
        noise(epb.ScaledInvChi2(6, 1), 3000, 4, methods=(misfit, "limma", epb.PointMass(1))),
        noise(epb.DiscretePrior([0.001, 0.03]), 3000, 40),
        as_dataset(strong.z, strong.s2, 2),
    ]
    failed = set()
    for dataset in wrong:
        claims = data_claims(dict.fromkeys(["methylation", "ibrutinib", "proteomics"], dataset))
        failed |= {(claim.where, claim.statement) for claim in claims if claim.unexplained}
        if dataset is wrong[0]:
            assert sum("BH's p-value threshold" in statement for _, statement in failed) == 3
    assert {(claim.where, claim.statement) for claim in claims} - failed == set()


def test_the_claims_on_theory_and_subgroups_can_fail(monkeypatch):
    monkeypatch.setattr(theory_module, "_DRAWS", 1000)
    monkeypatch.setattr(epb.theory, "rejection_probability", lambda *_: 0.03)
    assert all(claim.verdict == "differs" for claim in theory_module.theory_claims(1))
    gains = pd.DataFrame({"sigma2": [1, 10], "df": 4, "npmle": [-0.1, 0.1], "oracle": 0.0})
    monkeypatch.setattr(subgroups, "_gains", lambda *_: gains.set_index(["sigma2", "df"]))
    claims = subgroups.subgroup_claims([SimpleNamespace(prior_name="two_point")])
    assert [claim.unexplained for claim in claims] == [True, True]
