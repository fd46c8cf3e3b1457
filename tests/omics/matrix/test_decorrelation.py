"""Decorrelation, against a dense and literal version, and on samples with a known structure."""

import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg

import epb
from epb.omics.matrix.decorrelation import fit_decorrelated
from epb.omics.matrix.trend import fit_trend
from epb.result import view

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning", "ignore:Of .* units")
B_VS_A = ("group", "b", "a")
compare = partial(epb.compare, design="~ group", contrast=B_VS_A, decorrelate=True)


def simulate(groups="aaaabbbbcccc", n_features=2000, factor=1.5, noise=1.0, seed=0):
    rng = np.random.default_rng(seed)
    sheet = pd.DataFrame({"group": [*groups]}).rename(index="s{:02d}".format)
    hidden = np.resize([-1, 0.3, 1, -0.3], len(sheet)) + 1.5 * (sheet.group == "b")
    values = rng.standard_normal((n_features, len(sheet))) * np.where(sheet.group == "b", noise, 1)
    values += factor * np.outer(rng.standard_normal(n_features), hidden)
    values *= np.sqrt(0.5 / rng.chisquare(8, (n_features, 1)))
    return pd.DataFrame(values + rng.uniform(6, 14, (n_features, 1)), columns=sheet.index), sheet


def literal(values, x, contrast):
    """The manual's four steps for the complete rows, and Σ as it defines it."""
    y = values[~np.isnan(values).any(axis=1)]
    df = np.array(float(len(x) - x.shape[1]))

    def moderated(s2):
        level, prior = fit_trend(y.mean(axis=1), s2, df, "limma")
        return (prior.df * prior.s2 * level + df * s2) / (prior.df + df)

    w = np.ones(len(x))
    for _ in range(6):
        hat = x @ np.linalg.solve(x.T * w @ x, x.T * w)
        squares = w * (y - y @ hat.T) ** 2
        w = (
            w
            * (1 - np.diag(hat))
            / (squares / moderated(squares.sum(axis=1) / df)[:, None]).mean(0)
        )
        w = np.exp(x @ np.linalg.lstsq(x, np.log(w) - np.log(w).mean())[0])
    weighted = np.sqrt(w)[:, None] * x
    rest, estimator = linalg.null_space(weighted.T), np.linalg.pinv(weighted).T @ contrast.T
    direction = estimator @ np.linalg.inv(linalg.sqrtm(estimator.T @ estimator))
    r, z = np.sqrt(w) * y @ rest, np.sqrt(w) * y @ direction
    v = moderated((r**2).sum(axis=1) / df)
    for _ in range(3):
        eigenvalues, vectors = np.linalg.eigh(r.T / v @ r)
        eigenvalues = np.maximum(eigenvalues, np.median(eigenvalues) / 2) / eigenvalues.mean()
        big_r = vectors * eigenvalues @ vectors.T
        s2 = (r @ np.linalg.inv(big_r) * r).sum(axis=1) / df
        v = moderated(s2)
    robust = np.ones(len(y))
    for _ in range(10):
        root = np.sqrt(robust / v)[:, None]
        b = np.linalg.lstsq(root * r, root * z)[0].T
        errors = np.linalg.norm(z - r @ b.T, axis=1) / np.sqrt(v)
        robust = 1 / (1 + (errors / (np.median(errors) / 0.6745)) ** 2 / 4)
    scale = (np.eye(len(b)) + b @ b.T) * df / (1 / eigenvalues).sum()
    explained = ((z - r @ b.T) @ np.linalg.inv(scale) * (z - r @ b.T)).sum(axis=1)
    k, others = rest + direction @ b, linalg.null_space(np.c_[rest, direction].T)
    sigma = k @ big_r @ k.T + direction @ scale @ direction.T + others @ others.T
    return explained, s2, sigma / np.sqrt(np.outer(w, w))


@pytest.mark.parametrize("contrast", [[[-1, 1, 0, 0]], [[-1, 1, 0, 0], [-1, 0, 1, 0]]])
def test_the_fit_equals_the_literal_steps_with_and_without_gaps(contrast):
    rng, (matrix, sheet) = np.random.default_rng(1), simulate(n_features=400, noise=1.5)
    values, contrast = matrix.to_numpy(copy=True), np.array(contrast, float)
    values[:60][rng.random((60, 12)) < 0.15] = np.nan
    x = np.c_[pd.get_dummies(sheet.group), rng.normal(size=12)].astype(float)
    fit, _ = fit_decorrelated(values, x, [contrast])
    explained, s2, sigma = literal(values, x, contrast)
    complete = ~np.isnan(values).any(axis=1)
    ours = fit.estimate[0] ** 2 / fit.scale[0]
    assert_allclose([ours[complete], fit.variance[complete]], [explained, s2], rtol=1e-7)
    for row in np.flatnonzero(~complete & ~np.isnan(ours)):
        seen = ~np.isnan(values[row])
        root = np.linalg.cholesky(sigma[seen][:, seen])
        own, y = np.linalg.solve(root, x[seen]), np.linalg.solve(root, values[row, seen])
        solver = np.linalg.pinv(own, rcond=1e-10)
        a, df = contrast @ solver, seen.sum() - np.linalg.matrix_rank(own)
        expected = a @ y @ np.linalg.solve(a @ a.T, a @ y), ((y - own @ solver @ y) ** 2).sum() / df
        assert_allclose([ours[row], fit.variance[row], fit.df[row]], [*expected, df], rtol=1e-7)


@pytest.mark.parametrize("method", ["npmle", "guarded", "limma", "ttest"])
def test_a_hidden_factor_no_longer_inflates_the_test(method):
    matrix, sheet = simulate()
    for contrast in (B_VS_A, epb.Anova("group")):
        result = compare(matrix, sheet, contrast=contrast, method=method, trend=True)
        assert 0.02 < np.mean(result.pvalue < 0.05) < 0.065
    plain = compare(matrix, sheet, decorrelate=False)
    assert compare(matrix, sheet).estimate.std() < 0.6 * plain.estimate.std()


def test_a_small_noisy_group_is_found_and_named():
    matrix, sheet = simulate("aaaaaaaabbb", factor=0, noise=2)
    assert np.mean(compare(matrix, sheet, decorrelate=False).pvalue < 0.05) > 0.12
    result = compare(matrix, sheet)
    assert np.mean(result.pvalue < 0.05) == pytest.approx(0.05, abs=0.015)
    noise = float(result.remarks[1].partition("'b' ")[2][:4])
    assert noise == pytest.approx(2, abs=0.15)


def test_the_order_of_rows_and_samples_and_other_contrasts_make_no_difference():
    matrix, sheet = simulate()
    matrix.iloc[:50, 3] = matrix.iloc[30:90, 7] = np.nan
    matrix.iloc[90], matrix.iloc[91] = np.nan, 5.0
    result = compare(matrix, sheet, threshold=0.1)
    both = {"other": ("group", "c", "a"), "same": B_VS_A}
    shuffled = matrix.sample(frac=1, random_state=0), sheet.sample(frac=1, random_state=0)
    again = compare(*shuffled, contrast=both, threshold=0.1)
    assert_allclose(again["same"].to_frame().pvalue.sort_index(), result.pvalue, rtol=1e-6)
    assert again["same"].prior is again["other"].prior
    assert result.note[90:92].tolist() == ["missing value", "zero variance"]


@pytest.mark.parametrize("noise", [0, 0.03])
def test_near_copies_are_named(noise):
    matrix, sheet = simulate()
    matrix["s01"] = matrix["s00"] + noise * np.random.default_rng(1).standard_normal(len(matrix))
    with pytest.warns(epb.DataWarning, match=r"near copies: 's00' and 's01'\..*\(1\|subject\)"):
        assert compare(matrix, sheet).n_rejected == 0


def test_counts_from_the_command_line(cli, tmp_path):
    matrix, sheet = simulate(factor=0)
    matrix["s05"] += 0.6 * np.random.default_rng(1).standard_normal(len(matrix))
    counts = (2**matrix).round()
    counts.to_csv("counts.csv")
    sheet.to_csv("sheet.csv")
    table, messages = cli(
        "compare counts.csv --counts --samples sheet.csv --design ~group --contrast group b a "
        "--decorrelate --report report.html"
    )
    assert_allclose(table.pvalue, compare(counts, sheet, counts=True, trend=True).pvalue)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    both = f"{table.rejected.sum()} discoveries with decorrelation, and "
    for words in ("log-CPM with a trend", "The noise by group", "carried most by", both):
        assert words in messages
        assert words in page
    assert "carried most by 's05'" in messages


def responding(seed=0):
    """A fifth of the features respond in b, with a strength for each sample. c is like a."""
    rng, (matrix, sheet) = np.random.default_rng(seed), simulate("abc" * 8, 1000, 0, seed=seed)
    effect = rng.uniform(2, 4, 200) * rng.choice([-1, 1], 200)
    matrix.iloc[:200] += np.outer(effect, np.where(sheet.group == "b", rng.normal(1, 0.3, 24), 0))
    return matrix, sheet


def test_the_command_offers_to_force_and_does(cli):
    matrix, sheet = responding()
    matrix.to_csv("matrix.csv")
    sheet.to_csv("sheet.csv")
    command = "compare matrix.csv --samples sheet.csv --design ~group --contrast group b a"
    assert "give --force-decorrelate" in cli(f"{command} --decorrelate")[1]
    table, messages = cli(f"{command} --force-decorrelate")
    assert_allclose(table.pvalue, compare(matrix, sheet, decorrelate="force").pvalue)
    assert "would lose" not in messages


@pytest.mark.parametrize("contrast", [B_VS_A, epb.Anova("group")])
def test_a_response_of_varying_strength_is_kept_unless_forced(contrast):
    matrix, sheet = responding()
    matrix.iloc[::7, 4] = matrix.iloc[::11, 9] = np.nan
    with pytest.warns(epb.DataWarning, match='would lose.*--force-decorrelate.*"force"') as caught:
        kept = compare(matrix, sheet, contrast=contrast)
    assert len(caught) == 1
    assert kept.rejected[:200].all()
    assert kept.rejected[200:].sum() < 0.1 * kept.n_rejected
    forced = compare(matrix, sheet, contrast=contrast, decorrelate="force")
    assert forced.n_rejected < kept.n_rejected / 3

    # The result is that of the samples' weights, and the caution has limma's two counts.
    weights = view(kept).evidence.profile.fitted.structure.noise ** -2
    weighted = partial(compare, contrast=contrast, decorrelate=False, weights=weights)
    assert_allclose(kept.pvalue, weighted(matrix, sheet).pvalue, rtol=1e-6)
    limma = {"matrix": matrix.dropna(), "samples": sheet, "method": "limma", "trend": True}
    before = weighted(**limma, alpha=0.005).n_rejected
    after = compare(**limma, contrast=contrast, decorrelate="force").n_rejected
    assert re.search(f"finds {before} at an FDR of 0.005 .* but {after} at 0.05", kept.cautions[0])


@pytest.mark.filterwarnings("ignore:Decorrelation would lose")
def test_each_contrast_is_checked_by_itself(tmp_path):
    matrix, sheet = responding()
    both = {"lost": B_VS_A, "sound": ("group", "c", "a")}
    checked, forced = (compare(matrix, sheet, contrast=both, decorrelate=d) for d in (1, "force"))
    assert [any("would lose" in c for c in r.cautions) for r in checked.values()] == [True, False]
    assert_array_equal(checked["sound"].pvalue, forced["sound"].pvalue)
    assert_allclose(checked["lost"].pvalue, compare(matrix, sheet).pvalue, rtol=1e-6)
    epb.write_report(checked, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in ("(weights alone), and", "sound has 0 discoveries", "only its weights"):
        assert words in page


@pytest.mark.parametrize("decorrelate", [True, "force"])
@pytest.mark.parametrize(
    "options",
    [
        {"method": "guarded", "counts": True},
        {"method": "ttest", "alpha": 0.2, "adjust": "storey"},
        {"method": "limma", "trend": True, "threshold": 0.3, "normalize": "ratios"},
    ],
)
def test_the_count_without_is_that_of_dropping_the_flag(options, decorrelate):
    matrix, sheet = simulate()
    matrix.loc[:200, sheet.group == "b"] += np.random.default_rng(1).normal(0, 2, (201, 1))
    if "counts" in options:
        matrix = (2**matrix).round()
    ours, plain = (compare(matrix, sheet, decorrelate=d, **options) for d in (decorrelate, False))
    assert 0 < plain.n_rejected != ours.n_rejected
    both = f"{ours.n_rejected} discoveries with decorrelation, and {plain.n_rejected:,} without."
    assert ours.remarks[-1].endswith(both)
    assert not any("decorrelation" in remark for remark in plain.remarks)


def test_every_plain_way_to_say_yes_or_no():
    matrix, sheet = simulate(n_features=200)
    for first, *others in [(True, 1, np.True_, "yes", "True"), (False, 0, None, np.False_, "")]:
        expected = compare(matrix, sheet, decorrelate=first).pvalue
        for value in others:
            assert_array_equal(compare(matrix, sheet, decorrelate=value).pvalue, expected)


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        (("aaabb", 500), {}, "needs 4 residual degrees of freedom.*leaves 3"),
        (("aaabbb", 99), {}, "needs 100 .* has 99"),
        (("ab" * 16, 149), {}, "needs 150 .* has 149"),
        (("aaabbb", 500), {"weights": np.ones(6)}, "give it or weights"),
        (("aaabbb", 500), {"decorrelate": "forced"}, "force, not 'forced'"),
        (("aaabbb", 500), {"decorrelate": "no"}, "unless True or False"),
        (("aaaabbbb", 500), {"design": "~ group + (1|pair)"}, "random term"),
    ],
)
def test_where_it_stops(shape, options, message):
    matrix, sheet = simulate(*shape)
    with pytest.raises(epb.InputError, match=message):
        compare(matrix, sheet.assign(pair=np.arange(len(sheet)) // 2), **options)
