"""Bounds that can fail, findings, and the table of numbered results."""

import pkgutil
import re

import numpy as np
import pandas as pd
import pytest
from checkout import ROOT
from epb.experiments.paper import page, theorems
from epb.experiments.paper.claims import uniformity
from epb.experiments.paper.claims.findings import study_findings
from epb.experiments.paper.claims.study import study_claims
from epb.experiments.paper.claims.verdicts import Estimates, Finding, judge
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
