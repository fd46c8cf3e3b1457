"""A formula means what it means in R, by both routes, or else a caution or a stop says so."""

from collections import Counter
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import epb
from epb.errors import collected
from epb.omics.design.model import build_design, label_columns
from epb.omics.design.tokens import formula_words

pytestmark = pytest.mark.filterwarnings("ignore::epb.EpbWarning")
# What is refused, and the words that name the cause.
REFUSALS = {
    "== '2'": "compares text",
    "factor(dose) ==": "compares text",
    "!smoker": "!smoker",
    "smoker * age": "smoker * age",
    "dose, c(": "levels = c(",
    "* bs(": "confounded",
}


@pytest.fixture
def sheet(reference):
    return reference("formula_samples", index_col=0)


@pytest.mark.parametrize("route", ["python", "file"])
def test_generated_formulas_span_what_r_spans(route, sheet, reference, read_sheet, tmp_path):
    sheet.to_csv(path := tmp_path / "sheet.csv")
    formulas, y, outcomes = reference("formulas"), sheet[["y1", "y2"]].to_numpy(), Counter()
    # Rank-deficient in R, but a release fitted the columns that R keeps.
    released = reference("formulas_as_released").formula.tolist()
    for r in formulas.itertuples():
        own = sheet.astype({"age": "int8", "dose": "uint8"})
        try:
            if route == "file":
                own = read_sheet(str(path), formula_words(r.formula), label_columns(r.formula, ()))
            with collected() as cautions:
                matrix = build_design(own, r.formula).matrix.to_numpy()
        except epb.InputError as error:
            causes = [words for sign, words in REFUSALS.items() if sign in r.formula]
            if r.rank < r.columns and r.formula not in released:
                causes.append("confounded")
            assert any(words in str(error) for words in causes), r.formula
            continue
        basis = np.linalg.qr(matrix)[0]
        squares = ((y - basis @ (basis.T @ y)) ** 2).sum(axis=0)
        is_as_r = matrix.shape[1] == r.rank and np.allclose(squares, [r.y1, r.y2], rtol=1e-6)
        is_cautioned = any("R would fit other" in text for _, text in cautions)
        # R drops what it cannot tell apart, and may so arrive at our columns after all.
        assert is_as_r != is_cautioned or (is_as_r and r.rank < r.columns), r.formula
        outcomes[is_as_r] += 1
    assert outcomes[True] > 400


@pytest.mark.parametrize(
    ("terms", "columns", "is_cautioned"),
    [
        ("age + I(age>40):I(age-40)", lambda s: [s.age, s.age.clip(40)], False),
        ("sex + {sex=='m'}:bmi", lambda s: [s.m, s.m * s.bmi], False),
        ("sex + np.isin(sex, ['m']):bmi", lambda s: [s.m, s.m * s.bmi], False),
        ("sex + I(sex=='m'):bmi", lambda s: [s.m, s.m * s.bmi, s.bmi], False),
        ("I(dose > 0):dose + I(age > 60):bmi", lambda s: [s.dose, (s.age > 60) * s.bmi], True),
        ("np.isin(plate, ['00', '12'])", lambda s: [s.dose != 2], False),
        ("np.isin(plate, [0, 12])", lambda s: [s.dose != 2], False),
        ("C(dose) + bmi:np.isin(dose, ['2'])", None, False),
        ("I((dose == 0) + (dose == 2))", lambda s: [s.dose < 12], False),
        ("I((dose == 0) + (age > 60))", lambda s: [(s.dose == 0) | (s.age > 60)], True),
    ],
)
def test_logicals_and_labels_give_the_known_columns(terms, columns, is_cautioned, sheet, cli):
    matrix = pd.DataFrame(np.random.default_rng(0).normal(8, 1, (9, 96)), columns=sheet.index)
    matrix.to_csv("matrix.csv")
    sheet.assign(plate=sheet.dose.map("{:02d}".format)).to_csv("sheet.csv")
    columns = columns or (lambda s: [s.dose == 2, s.dose == 12, (s.dose == 2) * s.bmi])
    own = columns(sheet.assign(m=sheet.sex == "m"))
    design = np.array([np.ones(96), sheet.group == "b", sheet.group == "c", *own], dtype=float)
    table, messages = cli(
        f'compare matrix.csv --samples sheet.csv --design "~ group + {terms}" --contrast group b a'
    )
    assert_allclose(table.estimate, np.linalg.lstsq(design.T, matrix.T)[0][1], atol=1e-9)
    assert (table.df[0], "R would fit other" in messages) == (96 - len(design), is_cautioned)


def test_an_interaction_without_its_margin_is_fitted_with_it(sheet, compare):
    run = partial(compare, sheet, contrast=("group", "b", "a"))
    short, full = (run(design=f"~ {first} group:age + group:sex") for first in ("", "group +"))
    assert_allclose(short.pvalue, full.pvalue)
    assert "R would fit other columns" in short.cautions[0]
    assert not any("R would" in text for text in full.cautions)


@pytest.fixture
def compare(sheet):
    values = np.random.default_rng(0).normal(8, 1, (30, len(sheet)))
    matrix = pd.DataFrame(values, columns=sheet.index)
    return partial(epb.compare, matrix, method="ttest")


@pytest.mark.parametrize(
    "change",
    [
        lambda s: s.convert_dtypes(),
        lambda s: s.convert_dtypes(dtype_backend="pyarrow"),
        lambda s: s.astype({"age": "int8", "dose": "uint8", "drug": "int16", "smoker": object}),
        lambda s: s.astype({"dose": str, "drug": str, "smoker": str, "group": "category"}),
    ],
)
def test_how_pandas_stores_a_column_makes_no_difference(change, sheet, compare):
    design = "~ group + age * I(dose * 20) + factor(drug) + ifelse(drug == 0, 0, bmi)"
    run = partial(
        compare, design=f"{design} + ifelse(smoker, bmi, 0)", contrast=("group", "b", "a")
    )
    assert_allclose(run(change(sheet)).pvalue, run(sheet).pvalue, rtol=1e-9)


def test_a_numeric_ref_is_a_position_on_both_routes(sheet, compare, cli):
    compare.args[0].to_csv("matrix.csv")
    sheet.to_csv("sheet.csv")
    for ref, reference in [("2", 2), ("3", 12), ("12", 12), ('"2"', 2)]:
        design = f"~ relevel(factor(dose), ref={ref})"
        expected = compare(sheet, "~ dose", ("dose", 0, reference)).estimate
        assert_allclose(compare(sheet, design, [0, 1, 0]).estimate, expected, atol=1e-12)
        table, _ = cli(f"compare matrix.csv --samples sheet.csv --design '{design}' --vector=0,1,0")
        assert_allclose(table.estimate, expected, atol=1e-12)


def test_names_stay_as_they_were_written(sheet, compare):
    for term in ("I(age > 50)", "I(10 * age %/% 10)"):
        assert compare(sheet, f"~ group + {term}", term).n_tested == 30
    named = compare(sheet, "~ factor(dose)", ("factor(dose)", 2, 0))
    assert_allclose(named.estimate, compare(sheet, "~ dose", ("dose", 2, 0)).estimate)
    assert compare(sheet, "~ smoker", ("smoker", "TRUE", "FALSE")).n_tested == 30
    with pytest.raises(epb.InputError, match="one combined column"):
        compare(sheet, "~ interaction(group, sex)", ("interaction(group, sex)", "b.f", "a.f"))


def test_a_column_called_sample_beside_the_index(sheet, compare):
    renamed = sheet.rename(columns={"sex": "sample"})
    ours, plain = (
        compare(own, f"~ group * {name}", "group[T.b]")
        for own, name in [(renamed, "sample"), (sheet, "sex")]
    )
    assert_allclose(ours.pvalue, plain.pvalue)


def test_a_word_among_numbers_gets_a_caution(sheet, compare):
    ages = sheet.assign(age=["about 60", *map(str, sheet.age[1:] // 2)])
    assert "'about 60' stands among" in compare(ages, "~ age + sex", "sex[T.m]").cautions[0]


@pytest.mark.parametrize("dtype", [str, object])
def test_numbers_held_as_text_or_objects_stay_labels(dtype, sheet, compare):
    assert compare(sheet.astype({"dose": dtype}), "~ sex + dose", "sex[T.m]").df[0] == 96 - 4
