"""`compare` with counts, weights and limma's other options, on the data that R analysed."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import epb

pytestmark = pytest.mark.filterwarnings(
    "ignore:Of .* units:epb.DataWarning", "ignore::epb.GuaranteeWarning"
)
DESIGN, B_VS_A = "~ group + batch", ("group", "b", "a")


def tied(*sizes):
    return lambda d: np.repeat(np.arange(1, len(sizes) + 1), sizes)[d["ranks"]]


CASES = {
    "sample_weights": {"matrix": lambda d: d["gappy"], "weights": lambda d: d["weights"].iloc[0]},
    "cell_weights": {"matrix": lambda d: d["gappy"], "weights": lambda d: d["cells"]},
    "quantile": {"matrix": lambda d: d["rounded"], "normalize": "quantile"},
    "median": {"matrix": lambda d: d["gappy"], "normalize": "median"},
    "threshold": {"threshold": 0.5},
    "expression": {"contrast": ("group", "(b + c)/2", "a")},
    "anova": {"contrast": epb.Anova("group")},
    "anova_weighted": {
        "matrix": lambda d: d["gappy"],
        "weights": lambda d: d["cells"],
        "contrast": epb.Anova("group"),
    },
    "anova_interaction": {"design": "~ group * batch", "contrast": epb.Anova("batch:group")},
    "spline": {"design": "~ group + splines::ns(age, df = 3)", "contrast": epb.Anova("age")},
    "spline_coefficient": {"design": "~ group + ns(age, 3)", "contrast": "ns(age,3)[2]"},
    "square": {"design": "~ age + I(age^2)", "contrast": "I(age^2)"},
    "functions": {
        "design": '~ relevel(factor(group), "b") + sqrt(age) + log(age, 2) + factor(age > 40)',
        "contrast": [0, 1, 0, 0, 0, 0],
    },
    "cells": {"design": "~ interaction(group, batch)", "contrast": [0, 0, 0, 1, 0, 0]},
    "dot": {"design": "~ group + ."},
    "tied_inside": {"trend": tied(20, 20, 70, 20, 20)},
    "tied_low": {"trend": tied(60, 20, 15, 15, 10, 10, 10, 10)},
    "three_values": {"trend": tied(60, 30, 60)},
    "tied_low_twice": {"trend": tied(110, 10, 10, 10, 10)},
}


@pytest.fixture
def given(reference):
    gappy, weights = reference("matrix_gappy", index_col=0), reference("weights")
    return {
        "gappy": gappy,
        "rounded": gappy.map(lambda value: round(value, 1)),
        "weights": weights,
        "cells": weights[1:].set_axis(gappy.index),
        "ranks": reference("more_results")["rank"] - 1,
    }


@pytest.fixture
def compare(reference):
    matrix, samples = reference("matrix_complete", index_col=0), reference("samples")
    return partial(epb.compare, matrix=matrix, samples=samples, design=DESIGN, contrast=B_VS_A)


@pytest.fixture
def counts(reference):
    return reference("counts", index_col=0)


@pytest.mark.parametrize("case", CASES)
def test_pvalues_equal_r(case, given, compare, reference):
    options = {name: it(given) if callable(it) else it for name, it in CASES[case].items()}
    result = compare(method="limma", **options)
    # R reports a coefficient against a substitute reference level when the true one is unobserved.
    tested = ~np.isnan(result.pvalue)
    assert tested.sum() >= 145
    assert_allclose(result.pvalue[tested], reference("more_results")[case][tested], rtol=1e-8)


@pytest.mark.parametrize(
    "case", ["plain", "fractional", "weighted", "trend", "threshold", "anova", "size_factors"]
)
def test_pvalues_from_counts_equal_r(case, given, counts, compare, reference, recwarn):
    options = {
        "fractional": {"matrix": counts * 0.37},
        "weighted": {"weights": given["weights"].iloc[0]},
        "size_factors": {"size_factors": given["weights"].iloc[0]},
        "trend": {"trend": True},
        "threshold": {"threshold": 0.5},
        "anova": {"contrast": epb.Anova("group")},
    }.get(case, {})
    result = compare(**{"matrix": counts} | options, counts=True, method="limma")
    expected = reference("counts_results")[case]
    assert_allclose(result.pvalue, expected, rtol=1e-8)
    assert_array_equal(result.note == "filtered: too few reads", expected.isna())
    assert len(recwarn) == (case in ("fractional", "size_factors"))


@pytest.mark.parametrize("method", ["npmle", "guarded", "ttest"])
def test_an_anova_is_the_same_in_any_coding_and_has_no_estimate(method, compare, given):
    anova = partial(compare, matrix=given["gappy"], contrast=epb.Anova("group"), method=method)
    result = anova(trend=True)
    for design in ("~ 0 + group + batch", "~ batch + relevel(group, ref='c')"):
        assert_allclose(anova(design=design, trend=True).pvalue, result.pvalue, rtol=1e-6)
    frame = result.to_frame()
    assert frame[["estimate", "se", "ci_low", "ci_high"]].isna().all(axis=None)
    assert frame.note.iloc[10] == "several coefficients: no single estimate, se or interval"
    assert result.inflation is None
    for option in ({"threshold": 1}, {"null": "empirical"}):
        with pytest.raises(epb.InputError, match="needs a single estimate"):
            anova(**option)


def test_an_anova_of_cell_means_tests_differences_and_not_levels(compare):
    cells = compare(design="~ 0 + group:batch", contrast=epb.Anova("group:batch"), method="limma")
    joined = "interaction(group, batch)"
    same = compare(design=f"~ {joined}", contrast=epb.Anova(joined), method="limma")
    assert_allclose(cells.pvalue, same.pvalue, rtol=1e-8)
    two_levels = compare(contrast=epb.Anova("batch"))
    assert_array_equal(two_levels.estimate, compare(contrast=("batch", "y", "x")).estimate)


def test_weights_in_every_form_and_zero_as_missing(compare, given, reference):
    sheet, cells, gappy = reference("samples"), given["cells"], given["gappy"]
    own = given["weights"].iloc[0]
    expected = compare(weights=own).pvalue
    shuffled = sheet.assign(w=own.to_numpy()).sample(frac=1, random_state=0)
    for weights in ("w", shuffled["w"], own, np.tile(own, (150, 1))):
        assert_allclose(compare(samples=shuffled, weights=weights).pvalue, expected, rtol=1e-6)
    with pytest.warns(epb.DataWarning, match="sheet's order"):
        compare(samples=shuffled, weights=list(shuffled["w"]))
    assert_allclose(compare(weights=cells.iloc[::-1, ::-1]).pvalue, compare(weights=cells).pvalue)
    zeroed = compare(weights=gappy.notna() * 1e-30, trend=True)
    assert_allclose(zeroed.pvalue, compare(matrix=gappy, trend=True).pvalue, rtol=1e-6)


def test_a_sample_of_weight_zero_is_absent_from_the_counts_too(compare, counts, reference):
    without = compare(matrix=counts, samples=reference("samples")[1:], counts=True)
    zeroed = compare(matrix=counts.assign(s01=0), weights=np.arange(12) > 0, counts=True)
    assert_allclose(zeroed.pvalue, without.pvalue, rtol=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: {"matrix": m.assign(s02=-1)}, "negative.*-1 in row 'g1', column 's02'"),
        (lambda m: {"matrix": m.assign(s02=np.nan)}, "cannot be missing"),
        (lambda m: {"matrix": m.assign(s02=0)}, "'s02' have no reads"),
        (lambda m: {"matrix": np.log2(m + 1)}, "not counts.*logarithms"),
        (lambda m: {"matrix": 1e6 * m / m.sum()}, "not counts.*CPM"),
        (lambda m: {"matrix": 1e6 * m}, "not counts.*intensities"),
        (lambda m: {"matrix": m.clip(upper=1)}, "only 0 of 400 genes"),
        (lambda m: {"log2": True}, "leave out log2"),
        (lambda m: {"normalize": "median"}, "leave out normalize"),
        (lambda m: {"weights": -m}, "weight of 's01' must be finite and not negative"),
        (lambda m: {"weights": [1, -1] * 6}, "not negative, but is -1 in row 's02'"),
        (lambda m: {"weights": [1, np.nan] * 6}, "column 's02' has no weight"),
        (lambda m: {"weights": m[1:]}, "lacks 'g1'"),
        (lambda m: {"weights": [1, 2]}, "2 rows, but there are 12"),
        (lambda m: {"weights": "w"}, "no column 'w'"),
    ],
)
def test_bad_counts_and_weights_name_their_cause(change, message, compare, counts):
    with pytest.raises(epb.InputError, match=message):
        compare(**{"matrix": counts, "counts": True} | change(counts))


def test_the_annotated_table_and_the_filter_on_observed_values(compare, given, reference):
    matrix, sheet = (
        given["gappy"].assign(symbol=lambda m: m.index.str.upper()),
        reference("samples"),
    )
    a, b = (list(sheet["sample"][sheet.group == level]) for level in "ab")
    matrix.loc["g7", a + b] = [np.nan] * 4 + [5, 6, 7, 8]
    matrix.loc["g8", a + b] = [5, 6, 7, 8] + [np.nan] * 4
    with pytest.warns(epb.DataWarning, match="1 with values in the tested group only"):
        result = compare(matrix=matrix, min_observed=3)
    frame = result.to_frame(annotate=True)
    assert list(frame)[9:] == ["symbol", "mean", "n_a", "n_b", "n_c"]
    assert list(result.to_frame(annotate="peptides"))[9] == "peptides"
    assert_allclose(frame["mean"], matrix[sheet["sample"]].mean(axis=1))
    assert_array_equal(frame.n_b, matrix[b].notna().sum(axis=1))
    assert frame.note["g7":"g8"].tolist() == [
        "values in the tested group only",
        "values in the reference group only",
    ]
    kept = (frame.n_a >= 3) & (frame.n_b >= 3)
    assert_array_equal(frame.pvalue.notna(), kept)
    assert_allclose(frame.adjusted_pvalue[kept], compare(matrix=matrix[kept]).adjusted_pvalue)
    dummies = pd.get_dummies(sheet.group, dtype=float)
    assert compare(matrix=matrix, design=dummies, contrast=[-1, 1, 0]).note[6] == frame.note["g7"]
