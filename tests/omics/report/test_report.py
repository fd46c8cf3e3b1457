"""The report, and its page in a real browser."""

import os
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from playwright.sync_api import sync_playwright

import epb
from epb.omics.report import page as report
from epb.omics.report.findings import shown_adjusted
from epb.omics.report.samples import principal_components

pytestmark = pytest.mark.filterwarnings("ignore::epb.EpbWarning")
HOSTILE = ["<b>x</b>", "</script><img src=x>", "<!--<script>", r"$\nosuch{$", "=1+1", "007", "基因"]


@pytest.fixture(scope="module")
def browser():
    names = (os.environ.get("EPB_BROWSER", "chromium"), "google-chrome", "chromium-browser")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium; set EPB_BROWSER")
    with sync_playwright() as playwright:
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND"]
        yield playwright.chromium.launch(executable_path=program, args=offline)


@pytest.fixture
def visit(browser):
    """Opens a file in a narrow window. It must log no error and request nothing else."""
    page, events = browser.new_page(viewport={"width": 360, "height": 700}), []
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(error))
    page.on("request", lambda r: r.url.endswith("report.html") or events.append(r.url))

    def visit(path):
        page.goto(path.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        return page

    yield visit
    page.close()
    assert events == []


def column(page, heading):
    table = page.locator(".explore").first
    position = table.locator("th").all_text_contents().index(heading) + 1
    return table.locator(f"tbody td:nth-child({position})").all_text_contents()


def test_search_sort_and_text_that_stays_text(visit, reference, tmp_path):
    counts, sheet = reference("counts", index_col=0), reference("samples")
    names = dict(zip(sheet["sample"], HOSTILE, strict=False))
    counts = counts.rename(columns=names).assign(symbol=[f"SYM{i}" for i in range(400)])
    counts.index = [*HOSTILE, *counts.index[len(HOSTILE) :]]
    sheet = sheet.replace(names | {"x": "$<i>", "y": "_$"})
    contrasts = {"<u>b</u>": ("group", "b", "a"), "any": epb.Anova("group")}
    results = epb.compare(counts, sheet, "~ group + batch + age", contrasts, counts=True)
    epb.write_report(results, tmp_path / "report.html")
    page, table = visit(tmp_path / "report.html"), results["<u>b</u>"].to_frame()

    assert page.locator("b, u, img:not([src^='data:'])").count() == 0
    for phrase in (
        "Principal components",
        "Library sizes",
        "mean-variance",
        "a: 4, b: 4, c: 4",
        "no single estimate",
    ):
        assert phrase in page.inner_text("body")
    assert column(page, "ID") == table.nsmallest(30, "pvalue").index.tolist()
    search = page.locator("input").first
    for name in HOSTILE:
        search.fill(name)
        assert name in column(page, "ID")
    search.fill("sym399")
    assert column(page, "ID") == ["g400"]
    search.fill("")
    for best in (table.estimate.nsmallest(30), table.estimate.nlargest(30)):
        page.get_by_role("button", name="Estimate").click()
        assert_allclose(list(map(float, column(page, "Estimate"))), best, rtol=5e-3)
    page.get_by_role("button", name="Show more").first.click()
    assert len(column(page, "ID")) == 120


def test_a_large_table_keeps_every_discovery_and_says_what_it_leaves_out(
    visit, tmp_path, monkeypatch
):
    monkeypatch.setattr(report, "PAGE_BYTES", 500_000)
    data = epb.simulate.hierarchical(epb.ScaledInvChi2(6, 1), 20_000, 4, rng=0)
    result = epb.analyze(pd.Series(data.z), data.s2, 4, "guarded", adjust="storey")
    epb.write_report(result, tmp_path / "report.html")
    assert 499_000 < (tmp_path / "report.html").stat().st_size < 500_000
    page = visit(tmp_path / "report.html")
    rows = page.evaluate("JSON.parse(document.querySelector('.explore script').textContent)")
    assert sum("\tyes" in row for row in rows) == result.n_rejected
    for phrase in (
        f"{20_000 - len(rows):,} rows with the largest",
        "Storey's procedure can",
        "Ignatiadis",
    ):
        assert phrase in page.inner_text("body")


def test_no_adjusted_pvalue_is_rounded_across_the_target():
    shown = [shown_adjusted(p, 0.05) for p in (0.0500004, 0.05, 0.049996, 0.3)]
    assert shown == ["0.0500004", "0.05", "0.05", "0.3"]


@pytest.mark.parametrize("shape", [(200, 6), (60, 90)])
def test_principal_components_match_the_svd(shape):
    values = np.random.default_rng(0).normal(size=shape)
    scores, shares, _ = principal_components(values)
    _, singular, directions = np.linalg.svd(values - values.mean(axis=1, keepdims=True))
    assert_allclose(np.abs(scores), np.abs(directions[:2].T * singular[:2]), atol=1e-8)
    assert_allclose(shares, singular[:2] ** 2 / (singular**2).sum())


def test_a_report_needs_results(tmp_path):
    with pytest.raises(epb.InputError, match="needs a result"):
        epb.write_report(epb.PointMass(), tmp_path / "report.html")
