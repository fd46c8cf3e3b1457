"""`epb.compare`, from a matrix and a design to each feature's test."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import epb
from epb.omics.matrix.linear import fit_linear

pytestmark = pytest.mark.filterwarnings(
    "ignore:Of .* units:epb.DataWarning", "ignore::epb.GuaranteeWarning"
)
ADDITIVE = "~ group + batch + age"
B_VS_A = ("group", "b", "a")


@pytest.fixture
def sheet(reference):
    return reference("samples")


@pytest.fixture
def matrix(reference):
    return reference("matrix_complete", index_col=0)


@pytest.fixture
def gappy(reference):
    return reference("matrix_gappy", index_col=0)


@pytest.mark.parametrize(
    ("name", "design", "trend"),
    [
        *[(m, "additive", t) for m in ("complete", "gappy") for t in ("none", "mean", "peptides")],
        ("complete", "interaction", "none"),
    ],
)
def test_limma_results_equal_r(name, design, trend, reference, sheet):
    r = reference("matrix_results").query("matrix == @name & design == @design & trend == @trend")
    formula, contrast = {
        "additive": (ADDITIVE, B_VS_A),
        "interaction": ("~ group * batch", "group[T.b]:batch[T.y]"),
    }[design]
    ours = epb.compare(
        reference(f"matrix_{name}", index_col=0),
        sheet,
        formula,
        contrast,
        method="limma",
        trend={"none": False, "mean": True}.get(trend, trend),
    ).to_frame()
    assert_array_equal(ours.df, r.df)
    # R reports a coefficient against a substitute reference level when the true one is unobserved.
    comparable = (ours.pvalue.notna()).to_numpy()
    assert comparable.sum() >= 147
    for column in ("estimate", "se", "ci_low"):
        assert_allclose(ours[column][comparable], r[column][comparable], rtol=1e-8, atol=1e-12)
    assert_allclose(ours.pvalue[comparable], r.pvalue[comparable], rtol=1e-8)


def test_every_missingness_pattern_matches_a_fit_of_its_own():
    rng = np.random.default_rng(0)
    design = np.column_stack([np.tile([0, 1], 5), np.repeat(np.eye(5), 2, axis=0)])
    contrast = np.eye(6)[0] + np.eye(6)[1] - np.eye(6)[2]
    patterns = (np.arange(1, 1024)[:, None] >> np.arange(10)) & 1 == 1
    values = np.where(patterns, rng.normal(20, 1, patterns.shape), np.nan)
    fit = fit_linear(values, design, contrast[None])
    for row, seen in enumerate(patterns):
        x, y = design[seen], values[row, seen]
        weights, rank = contrast @ np.linalg.pinv(x, rcond=1e-10), np.linalg.matrix_rank(x)
        assert fit.df[row] == len(y) - rank
        residuals = y - x @ np.linalg.lstsq(x, y, rcond=1e-10)[0]
        assert_allclose(fit.variance[row] * fit.df[row], residuals @ residuals, atol=1e-10)
        estimable = np.allclose(weights @ x, contrast)
        expected = [weights @ y, weights @ weights] if estimable else [np.nan, np.nan]
        assert_allclose([fit.estimate[0, row], fit.scale[0, row]], expected, atol=1e-9)


def test_awkward_features_get_notes(gappy, sheet):
    gappy.loc["g5", sheet["sample"]] = np.nan
    gappy.loc["g6", sheet["sample"][sheet.group == "a"]] = np.nan
    frame = epb.compare(gappy, sheet, ADDITIVE, B_VS_A).to_frame().iloc[:6]
    assert frame.note.tolist() == [
        "zero variance",
        "",
        "values in the reference group only",
        "no residual degrees of freedom",
        "missing value",
        "contrast not estimable",
    ]
    assert frame.pvalue.isna().tolist() == [False, False, True, False, True, True]


def test_all_ways_to_state_a_contrast_agree(gappy, sheet):
    results = epb.compare(
        gappy,
        sheet,
        "~ group + batch",
        {
            "levels": ("group", "c", "b"),
            "vector": [0, -1, 1, 0],
            "named": pd.Series({"group[T.c]": 1, "group[T.b]": -1}),
        },
    )
    dummies = pd.get_dummies(sheet.group).assign(y=sheet.batch == "y").set_index(sheet["sample"])
    reordered = sheet.assign(group=pd.Categorical(sheet.group, ["b", "unused", "a", "c"]))
    others = [
        epb.compare(gappy, sheet, "~ 0 + group + batch", ("group", "c", "b")),
        epb.compare(gappy, reordered, "~ C(group) + batch", "C(group)[T.c]"),
        epb.compare(gappy, None, dummies[::-1], [0, -1, 1, 0]),
        epb.compare(gappy, sheet, dummies.to_numpy(float), np.array([0, -1, 1, 0])),
        epb.compare(
            gappy.iloc[:, ::-1].assign(text="x"), sheet[::-1], "~ group + batch", [0, -1, 1, 0]
        ),
    ]
    for result in [*results.values(), *others]:
        assert_allclose(result.pvalue, results["levels"].pvalue, rtol=1e-7)


@pytest.mark.parametrize("formula", ["~ group * batch", "~ group * C(day)"])
def test_a_contrast_of_levels_averages_over_an_interaction(formula, matrix, sheet):
    sheet = sheet.assign(day=np.tile([1, 5], 6))[1:]
    with pytest.warns(epb.DataWarning, match="averaged"):
        result = epb.compare(matrix, sheet, formula, B_VS_A)
    means = matrix[sheet["sample"]].T.groupby([sheet.group.values, sheet.batch.values]).mean()
    assert_allclose(result.estimate, (means.loc["b"] - means.loc["a"]).mean(), atol=1e-10)


def test_an_interacting_covariate_is_held_at_its_mean(matrix, sheet):
    with pytest.warns(epb.DataWarning, match="averaged"):
        result = epb.compare(matrix, sheet, "~ group * age", B_VS_A)
    centred = epb.compare(matrix, sheet, "~ group * center(age)", "group[T.b]")
    assert_allclose(result.estimate, centred.estimate, atol=1e-10)


def test_numeric_labels(matrix, sheet):
    sheet = sheet.assign(patient=np.tile([1, 2, 3, 4], 3), dose=np.repeat([0, 5, 50], 4))
    with pytest.warns(epb.DataWarning, match=r"'patient' is numeric.*slope.*C\(patient\)"):
        assert epb.compare(matrix, sheet, "~ group + patient", B_VS_A).df[0] == 8
    blocked = epb.compare(matrix, sheet, "~ group + C(patient)", B_VS_A)
    by_dose = epb.compare(matrix, sheet, "~ dose + factor(patient)", ("dose", 5, 0))
    assert blocked.df[0] == 6
    assert_allclose(by_dose.pvalue, blocked.pvalue, rtol=1e-7)


@pytest.mark.parametrize("method", ["npmle", "limma"])
def test_a_missing_or_constant_covariate_is_handled(method, matrix, sheet):
    matrix.loc["g9", "peptides"] = np.nan
    result = epb.compare(matrix, sheet, ADDITIVE, B_VS_A, method=method, trend="peptides")
    assert result.note[8] == "missing trend covariate"
    assert result.n_tested == 150
    flat = epb.compare(matrix, sheet, ADDITIVE, B_VS_A, method=method, trend=np.ones(150))
    assert_allclose(flat.pvalue, epb.compare(matrix, sheet, ADDITIVE, B_VS_A, method=method).pvalue)


def test_unlogged_values_stop_unless_the_user_decides(matrix, sheet):
    raw = 2 ** (matrix[sheet["sample"]] + 8)
    kinds = [
        (raw, "unlogged intensities.*--log2"),
        (raw.round(), "raw counts.*--counts"),
        ((1e7 * raw).round(), "unlogged intensities.*--log2"),
    ]
    for values, kind in kinds:
        with pytest.raises(epb.InputError, match=f"{kind}.*--assume-log"):
            epb.compare(values, sheet, ADDITIVE, B_VS_A)
    assert epb.compare(raw, sheet, ADDITIVE, B_VS_A, assume_log=True).n_tested == 150
    raw.iloc[20, :2], matrix.iloc[20, 1:3] = 0, np.nan
    with pytest.warns(epb.DataWarning, match="2 zeros of 1,800"):
        logged = epb.compare(raw, sheet, ADDITIVE, B_VS_A, log2=True)
    assert_allclose(logged.pvalue, epb.compare(matrix - 9, sheet, ADDITIVE, B_VS_A).pvalue, 1e-7)
    with pytest.raises(epb.InputError, match="already logged"):
        epb.compare(matrix - 9, sheet, ADDITIVE, B_VS_A, log2=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m, s: {"design": "~ group + sex"}, "no column 'sex'.*'group', 'batch'"),
        (lambda m, s: {"design": "y ~ group"}, "left of the ~"),
        (lambda m, s: {"design": "~ group +"}, "cannot build the design"),
        (lambda m, s: {"design": "~ batch"}, "'group' is not in the design"),
        (lambda m, s: {"contrast": ("group", "z", "a")}, "no level 'z'; it has 'a', 'b', 'c'"),
        (lambda m, s: {"contrast": ("group", "a", "a")}, "with itself"),
        (lambda m, s: {"contrast": "groupb"}, r"no coefficient 'groupb'.*group\[T.b\]"),
        (lambda m, s: {"contrast": [1, 0]}, "needs 5 numbers"),
        (
            lambda m, s: {"samples": s.assign(batch=np.where(s.group == "c", "y", "x"))},
            r"confounded.* tell 'group\[T.c\]', 'batch\[T.y\]' apart",
        ),
        (lambda m, s: {"samples": s[::4], "design": "~ group"}, "needs replicates"),
        (lambda m, s: {"samples": s.assign(age=s.age.drop(2))}, "no 'age' for the samples 's03'"),
        (lambda m, s: {"samples": s.replace("s02", "s01")}, "more than once: 's01'"),
        (lambda m, s: {"matrix": m.rename(columns={"s02": "S2"})}, "samples 's02'.*'S2'"),
        (lambda m, s: {"matrix": m.rename(columns={"peptides": "s02"})}, "more than one column"),
        (lambda m, s: {"matrix": m.assign(s04="low")}, "column 's04'.*'low' in row 'g1'"),
        (lambda m, s: {"matrix": m.assign(s04=-np.inf)}, "column 's04'.*-inf in row 'g1'"),
        (lambda m, s: {"matrix": m.to_numpy()}, "DataFrame"),
        (lambda m, s: {"matrix": m * np.nan}, "no values"),
        (lambda m, s: {"trend": "length"}, "no column 'length'"),
    ],
)
def test_bad_input_names_its_cause(change, message, matrix, sheet):
    arguments = {"matrix": matrix, "samples": sheet, "design": ADDITIVE, "contrast": B_VS_A}
    with pytest.raises(epb.InputError, match=message):
        epb.compare(**arguments | change(matrix, sheet))
