"""Repeated measures, against the split-plot analysis, a dense and literal version, and lmerTest."""

import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

import epb
from epb.omics.matrix import repeated

pytestmark = pytest.mark.filterwarnings(
    "ignore::epb.GuaranteeWarning", "ignore:Of .* units", "ignore:.*averaged over"
)
DESIGN, B_VS_A = "~ group + time + (1|subject)", ("group", "b", "a")


def simulate(n_features=300, subjects=9, times=3, seed=0):
    rng = np.random.default_rng(seed)
    subject, time = np.divmod(np.arange(subjects * times), times)
    sheet = pd.DataFrame({"subject": subject, "group": np.array([*"abc"])[subject % 3]})
    sheet = sheet.assign(time=np.array([*"xyz"])[time]).rename(index="s{}".format)
    rho = rng.beta(1.2, 1.8, (n_features, 1))
    rho[:3] = 0.99999
    values = np.sqrt(rho) * rng.standard_normal((n_features, subjects))[:, subject]
    values += np.sqrt(1 - rho) * rng.standard_normal(values.shape)
    values *= np.sqrt(2 / rng.chisquare(8, (n_features, 1)))
    return pd.DataFrame(values + rng.uniform(6, 14, (n_features, 1)), columns=sheet.index), sheet


def test_balanced_designs_give_the_split_plot_analysis():
    matrix, sheet = simulate()
    terms = {name: epb.Anova(name) for name in ("group", "time", "group:time")}
    terms |= {"pair": B_VS_A, "times": ("time", "y", "x")}
    results = epb.compare(matrix, sheet, "~ group * time + (1|subject)", terms, method="ttest")

    y = matrix.to_numpy().reshape(-1, 3, 3, 3)  # Features, subjects of a group, groups, times.
    subjects, cells = y.mean(axis=3, keepdims=True), y.mean(axis=1, keepdims=True)
    groups, times = cells.mean(axis=3, keepdims=True), cells.mean(axis=2, keepdims=True)
    grand = groups.mean(axis=2, keepdims=True)

    def mean_square(deviations, df):
        return (np.broadcast_to(deviations, y.shape) ** 2).sum(axis=(1, 2, 3)) / df

    between, within = (
        mean_square(subjects - groups, 6),
        mean_square(y - subjects - cells + groups, 12),
    )
    expected = {
        "group": stats.f_oneway(*subjects[..., 0].T).pvalue,
        "time": stats.f.sf(mean_square(times - grand, 2) / within, 2, 12),
        "group:time": stats.f.sf(mean_square(cells - groups - times + grand, 4) / within, 4, 12),
        "pair": stats.f.sf(np.diff(groups[:, 0, :2, 0])[:, 0] ** 2 * 4.5 / between, 1, 6),
        "times": stats.f.sf(np.diff(times[:, 0, 0, :2])[:, 0] ** 2 * 4.5 / within, 1, 12),
    }
    for name, pvalue in expected.items():
        assert_allclose(results[name].pvalue, pvalue, rtol=1e-8)
    assert [set(result.df) for result in results.values()] == [{6}, {12}, {12}, {6}, {12}]


def literal(y, w, x, codes, rho, contrast):
    """Estimate, scale, S², ν and the feature's own correlation, with samples × samples matrices."""
    seen = ~np.isnan(y)
    y, w, x, codes = y[seen], w[seen], x[seen], codes[seen]
    parts = [np.diag(1 / w), (codes[:, None] == codes) / w.mean()]
    precision = np.linalg.inv(v := (1 - rho) * parts[0] + rho * parts[1])
    solver = np.linalg.pinv(x.T @ precision @ x, rcond=1e-10) @ x.T @ precision
    p, a = precision - precision @ x @ solver, np.atleast_2d(contrast) @ solver
    if len(a) > 1:
        a = linalg.solve_triangular(np.linalg.cholesky(a @ v @ a.T), a, lower=True)
    q = [y @ p @ part @ p @ y for part in parts]
    m = [[np.trace(p @ first @ p @ second) for first in parts] for second in parts]
    g = np.array([np.trace(a @ part @ a.T) for part in parts]) / len(a)
    theta, scale = np.linalg.solve(m, q), np.trace(a @ v @ a.T) / len(a)
    # S² as a weighted sum of squares of the residuals, whitened and in V₂'s eigenbasis.
    root = np.linalg.cholesky(precision)
    rest = root @ linalg.null_space((root.T @ x).T)
    d, vectors = np.linalg.eigh(rest.T @ parts[1] @ rest)
    squares, spread = (y @ rest @ vectors) ** 2, d - d.mean()
    tilt = (g[1] / scale - d.mean()) / (spread @ spread)
    assert_allclose((1 / d.size + tilt * spread) @ squares, g @ theta / scale)
    largest = linalg.eigvalsh(parts[1], v).max()
    tilt = np.clip(tilt, -1 / (d.size * (largest - d.mean())), 1 / d.sum())
    shares = 1 / d.size + tilt * spread
    assert shares.min() > -1e-12
    estimate = (a @ y)[0] if len(a) == 1 else np.linalg.norm(a @ y)
    return estimate, scale, shares @ squares, 1 / (shares @ shares), theta[1] / theta.sum()


@pytest.mark.parametrize("weighted", ["no", "samples", "values"])
@pytest.mark.parametrize("gaps", [0, 0.05])
def test_the_sums_over_blocks_equal_the_dense_formulas(weighted, gaps, monkeypatch):
    monkeypatch.setattr(repeated, "_CHUNK_ENTRIES", 1000)
    rng, (matrix, sheet) = np.random.default_rng(1), simulate(63, 12)
    kept = rng.permutation(36)[:27]
    values, sheet = matrix.to_numpy()[3:, kept], sheet.iloc[kept]
    values = np.where(rng.random(values.shape) < gaps, np.nan, values)
    x = np.c_[pd.get_dummies(sheet.group), sheet.time == "y", rng.normal(size=27)].astype(float)
    codes = pd.factorize(sheet.subject)[0]
    weights = rng.uniform(0.3, 3, (1 if weighted == "samples" else 60, 27))
    weights = None if weighted == "no" else weights
    each = np.broadcast_to(1.0 if weights is None else weights, values.shape)
    contrasts = [np.array(c, float) for c in ([-1, 1, 0, 0, 0], [0, 0, 0, 1, 0], [-1, 1, 0, 1, 0])]
    contrasts.append(np.array([[-1.0, 1, 0, 0, 0], [-1, 0, 1, 0, 0]]))

    def dense(rho, contrast):
        return np.array(
            [literal(*row, x, codes, rho, contrast) for row in zip(values, each, strict=True)]
        )

    expected = 0.3
    for _ in range(3):
        own = np.clip(dense(expected, contrasts[0])[:, 4], 1 / (1 - 3) + 0.01, 0.99)
        expected = np.tanh(stats.trim_mean(np.arctanh(own), 0.15))
    blocks = repeated.Blocks(x, codes)
    rho, found = repeated.common_correlation(values, weights, blocks)
    assert_allclose([rho, *found], [expected, *own], atol=1e-9)
    for fit, contrast in zip(
        repeated.fit_repeated(values, weights, blocks, rho, contrasts), contrasts, strict=True
    ):
        ours = np.c_[fit.estimate[0], fit.scale[0], fit.variance, fit.df]
        assert_allclose(ours, dense(rho, contrast)[:, :4], rtol=1e-8, atol=1e-12)


def test_an_unbalanced_design_is_close_to_lmertest(reference):
    matrix, sheet = reference("repeated_matrix", index_col=0), reference("repeated_samples")
    for name, r in reference("repeated_results").groupby("coefficient"):
        ours = epb.compare(matrix, sheet, DESIGN, name, method="ttest")
        assert np.median(np.abs(ours.estimate - r.estimate) / r.se) < 0.1
        assert np.median(np.abs(ours.se / r.se - 1)) < 0.05
        # Keeping S² clear of negative weights moves ν away from lmerTest's.
        assert np.median(np.abs(ours.df / r.df - 1)) < 0.2


@pytest.mark.parametrize("method", ["npmle", "guarded", "limma", "ttest"])
def test_null_pvalues_are_uniform_even_where_the_subjects_matter_most(method):
    matrix, sheet = simulate(3000, 12)
    sheet = sheet.sample(28, random_state=0)
    contrasts = {"between": B_VS_A, "within": ("time", "y", "x"), "any": epb.Anova("group")}
    for result in epb.compare(matrix, sheet, DESIGN, contrasts, method=method, trend=True).values():
        assert np.mean(result.pvalue < 0.05) == pytest.approx(0.05, abs=0.016)


@pytest.mark.parametrize(("method", "expected"), [("ttest", 10), ("guarded", 10), ("limma", 20)])
def test_small_pvalues_of_pairs_with_missing_values(method, expected):
    """Ten are due. limma's prior is too narrow at so few degrees of freedom, as the manual says."""
    matrix, sheet = simulate(10_000, subjects=6, times=2)
    matrix = matrix[3:].mask(np.random.default_rng(1).random((9997, 12)) < 0.35)
    result = epb.compare(matrix, sheet, "~ time + (1|subject)", "time[T.y]", method=method)
    assert np.count_nonzero(result.pvalue < 0.001) < stats.poisson(expected).ppf(0.999)


def where_compared(result):
    (remark,) = (text for text in result.remarks if " is compared " in text)
    return remark.partition(" is compared ")[2].partition(" blocks")[0]


@pytest.mark.parametrize(
    ("design", "contrast", "where"),
    [
        (DESIGN, B_VS_A, "between"),
        (DESIGN, epb.Anova("group"), "between"),
        (DESIGN, ("time", "y", "x"), "within"),
        (DESIGN, epb.Anova("time"), "within"),
        ("~ group * time + (1|subject)", epb.Anova("group:time"), "within"),
        ("~ group * time + (1|subject)", "group[T.b]", "between"),
        ("~ cell + (1|subject)", ("cell", "bx", "ax"), "between"),
        ("~ cell + (1|subject)", ("cell", "ay", "ax"), "within"),
        ("~ time + quality + (1|subject)", ("time", "y", "x"), "within"),
        ("~ dose + (1|subject)", "dose", "both within and between"),
    ],
)
@pytest.mark.parametrize("lost", [0, 1])
def test_clean_designs_say_where_they_compare_and_get_no_caution(design, contrast, where, lost):
    matrix, sheet = simulate(subjects=18)
    sheet["cell"], sheet["quality"] = sheet.group + sheet.time, np.sin(np.arange(54) ** 2)
    sheet["dose"] = sheet.subject / 7 + np.arange(54) % 3
    assert where_compared(epb.compare(matrix, sheet[lost:], design, contrast)) == where


def test_pairs_and_crossovers_get_no_caution():
    matrix, sheet = simulate(subjects=12, times=2)
    contrast, paired = ("time", "y", "x"), "~ time + (1|subject)"
    assert where_compared(epb.compare(matrix, sheet, paired, contrast)) == "within"
    half = sheet.drop(sheet.index[[0, 3, 4, 7, 8, 11, 12, 15]])
    assert where_compared(epb.compare(matrix, half, paired, contrast)) == "both within and between"
    # Six subjects take each treatment twice, in four periods.
    sheet = sheet.assign(subject=sheet.subject // 2, period=np.resize([*"pqrs"], 24))
    sheet["time"] = [*"xyxyyxyx" * 3]
    result = epb.compare(matrix, sheet, "~ time + period + (1|subject)", contrast)
    assert where_compared(result) == "within"


def test_an_f_test_across_both_strata_is_sent_to_its_terms():
    matrix, sheet = simulate()
    sheet["cell"] = sheet.group + sheet.time
    with pytest.warns(epb.DataWarning, match="partly between.*terms one at a time"):
        result = epb.compare(matrix, sheet, "~ cell + (1|subject)", epb.Anova("cell"))
    assert where_compared(result) == "both within and between"
    terms = {term: epb.Anova(term) for term in ("group", "time", "group:time")}
    for result in epb.compare(matrix, sheet, "~ group * time + (1|subject)", terms).values():
        assert result.n_rejected == 0


@pytest.mark.parametrize("contrast", [B_VS_A, "group[T.b]", epb.Anova("group")])
@pytest.mark.parametrize("column", ["mouse", "the mouse"])
def test_subjects_numbered_within_groups_are_sent_to_the_interaction(contrast, column):
    matrix, sheet = simulate()
    sheet[column] = sheet.subject // 3
    compare = partial(epb.compare, matrix, sheet, contrast=contrast, method="ttest")
    with pytest.warns(epb.DataWarning, match="span the levels of 'group'") as caught:
        wrong = compare(f"~ group + (1|`{column}`)")
    assert (where_compared(wrong), np.mean(wrong.pvalue < 0.05) > 0.15) == ("within", True)
    right = compare("~ group + " + re.search(r"\(1\|.*?\)", str(caught[0].message))[0])
    assert where_compared(right) == "between"
    means = matrix.T.groupby(sheet.subject).mean().T
    subjects = sheet.groupby("subject").first()
    expected = epb.compare(means, subjects, "~ group", contrast, method="ttest")
    assert_allclose(right.pvalue, expected.pvalue, rtol=1e-7)


def test_technical_replicates_of_pairs():
    matrix, sheet = simulate(subjects=8)
    sheet = sheet.assign(donor="d" + (sheet.subject // 2).astype(str), time=sheet.subject % 2)
    compare = partial(epb.compare, contrast=("time", 1, 0), method="ttest")
    with pytest.warns(epb.DataWarning, match=r"\(1\|time:donor\).*average those"):
        compare(matrix, sheet, "~ time + (1|donor)")
    means = matrix.T.groupby(sheet.subject).mean().T
    averaged = compare(means, sheet.groupby("subject").first(), "~ time + (1|donor)")
    paired = stats.ttest_rel(means.iloc[:, ::2], means.iloc[:, 1::2], axis=1).pvalue
    assert_allclose(averaged.pvalue, paired, rtol=1e-7)
    # A subject is one donor at one time.
    assert_allclose(compare(matrix, sheet, "~ donor + time + (1|subject)").pvalue, paired, 1e-7)


def test_a_negative_correlation_under_uneven_weights():
    rng, (matrix, sheet) = np.random.default_rng(0), simulate(times=2)
    matrix -= 0.98 * matrix.T.groupby(sheet.subject).transform("mean").T
    weights = rng.lognormal(0, 1, matrix.shape)
    result = epb.compare(matrix, sheet, DESIGN, ("time", "y", "x"), weights=weights)
    assert "correlation within them is -0." in result.remarks[1]
    assert (result.se > 0).all()


def test_awkward_features_get_notes():
    matrix, sheet = simulate()
    matrix.iloc[3], matrix.iloc[4] = np.nan, 7.0
    matrix.loc[5, sheet.group == "b"] = np.nan
    matrix.loc[6, sheet.subject > 2] = np.nan
    matrix.loc[7, sheet.time != "x"] = np.nan
    result = epb.compare(matrix, sheet, DESIGN, B_VS_A, method="limma")
    assert result.note[3:8].tolist() == [
        "missing value",
        "zero variance",
        "values in the reference group only",
        "no residual degrees of freedom",
        "",
    ]
    lone = epb.compare(matrix, sheet.query("time == 'x'"), "~ group", B_VS_A)
    assert_allclose([result.se[7], result.df[7]], [lone.se[7], 6])


def test_the_command_counts_and_the_report(cli, tmp_path):
    matrix, sheet = simulate()
    sheet = sheet.rename_axis("sample")[1:]
    sheet.to_csv("sheet.csv")
    counts = pd.DataFrame(np.random.default_rng(0).poisson(2**matrix), columns=matrix.columns)
    counts.to_csv("counts.csv")
    table, messages = cli(
        f"compare counts.csv --counts --samples sheet.csv --design '{DESIGN}' --contrast group b a "
        "--threshold 0.1 --report report.html"
    )
    expected = epb.compare(counts, sheet, DESIGN, B_VS_A, counts=True, threshold=0.1)
    assert_allclose(table.pvalue, expected.pvalue)
    assert "9 blocks of 'subject', and the common correlation within them is 0.3" in messages
    assert f"typically has {table.df.median():.4g} degrees of freedom" in messages
    assert "own correlations" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "design",
    [
        "~ (1|subject) + group + time",
        "~ group + ( 1 | factor(subject) ) + time",
        "~ 0 + group + time + (1|`the pair`:group)",
        "~ . - `the pair` + (1||subject)",
    ],
)
def test_other_spellings(design):
    matrix, sheet = simulate()
    compare = partial(epb.compare, matrix, sheet.assign(**{"the pair": sheet.subject // 3}))
    assert_allclose(compare(design, B_VS_A).pvalue, compare(DESIGN, B_VS_A).pvalue, rtol=1e-6)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ("~ group + (time|subject)", r"random slope.*write \(1\|subject\)"),
        ("~ group + (1 + time|subject)", "random slope"),
        ("~ group + (1|subject) + (1|time)", r"more than one random term.*C\(batch\)"),
        ("~ group + (1|time/subject)", "more than one random term"),
        ("~ group + C(subject) + (1|subject)", "both as a fixed term"),
        ("~ group + (1|patient)", "no column 'patient'; its columns are 'subject'"),
        ("~ group + (1|gap)", "no 'gap' for the samples 's0'"),
        ("~ group + (1|own)", r"only one sample.*drop \(1\|own\)"),
        ("~ group + (1|same)", "no replicated 'same' behind it"),
        ("~ group + 1|subject", r"write ~ group \+ \(1\|patient\)"),
        ("~ group * (1|subject)", "cannot read"),
    ],
)
def test_what_is_not_fitted_is_refused_in_one_line(design, message):
    matrix, sheet = simulate()
    sheet = sheet.assign(gap=sheet.subject[1:], own=range(27), same=sheet.group.str.upper())
    with pytest.raises(epb.InputError, match=message) as caught:
        epb.compare(matrix, sheet, design, B_VS_A)
    assert "\n" not in str(caught.value)
