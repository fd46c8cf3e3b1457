"""Contrasts as expressions, vectors, coefficients and terms."""

from functools import partial

import numpy as np
import pytest
from four_groups import SHEET
from numpy.testing import assert_allclose

import epb

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")


@pytest.mark.parametrize(
    ("levels", "sides", "weights"),
    [
        ("abcd", ("(b + c)/2", "a"), [-1, 0.5, 0.5, 0]),
        ("abcd", ("d - c", "b - a"), [1, -1, -1, 1]),
        ("abcd", ("0.5*b + c*(1/2) - a", "0"), [-1, 0.5, 0.5, 0]),
        (["a", "b", "a-b", "b.1"], ("a-b", "b.1"), [0, 0, 1, -1]),
        (["a", "b", "a-b", "T cell+"], ("`a`-b + T cell+", "a-b"), [1, -1, -1, 1]),
        ([2, 6, 12, 24], ("(6 + 12)/2", 2), [-1, 0.5, 0.5, 0]),
    ],
)
def test_expressions_of_levels(levels, sides, weights, compare, matrix):
    sheet = SHEET.assign(group=np.repeat(list(levels), 3))
    means = matrix.to_numpy().reshape(200, 4, 3).mean(axis=2)
    result = compare(samples=sheet, contrast=("group", *sides))
    assert_allclose(result.estimate, means @ weights, atol=1e-10)


@pytest.mark.parametrize(
    ("side", "message"),
    [
        ("b + c", "do not cancel.*add up to 2"),
        ("(b + e)/2", "no level 'e'"),
        ("b * c", "cannot read"),
        ("b ** 1", "cannot read"),
        ("b/0", "cannot read"),
        ("b + 1", "cannot read"),
        ("(" * 500 + "b" + ")" * 500, "cannot read"),
        ("print('x')", "no level 'print'"),
        ("2*a - a", "with itself"),
    ],
    ids=lambda text: text[:12],
)
def test_bad_expressions(side, message, compare):
    with pytest.raises(epb.InputError, match=message):
        compare(contrast=("group", side, "a"))


def test_a_vector_or_coefficient_that_r_would_read_otherwise(compare):
    sheet = SHEET.assign(group=np.repeat(["control", "Drug", "x", "y"], 3))
    for contrast in ([0, 1, 0, 0], "group[T.control]"):
        with pytest.warns(epb.DataWarning, match="R would have 'control'.*'control' - 'Drug'"):
            compare(samples=sheet, contrast=contrast)
    assert compare(samples=sheet, contrast=("group", "Drug", "control")).cautions == ()
    chosen = sheet.astype({"group": "category"})
    assert compare(samples=chosen, contrast=[0, 1, 0, 0]).cautions == ()


def test_anova_terms_under_an_interaction_and_of_a_continuous_column(compare):
    sheet = SHEET.assign(sex=[*"fm"] * 6, bmi=np.r_[np.arange(9), 0, 4, 8] + 20.5)
    anova = partial(compare, samples=sheet, design="~ factor(group) * sex")
    with pytest.warns(epb.DataWarning, match="averaged"):
        spelt, named = (anova(contrast=epb.Anova(term)) for term in ("factor(group)", "group"))
    assert_allclose(spelt.pvalue, named.pvalue)
    with pytest.warns(epb.DataWarning, match="only at the reference levels"):
        anova(design="~ sex * poly(week, 2)", contrast=epb.Anova("week"))
    with pytest.warns(epb.DataWarning, match="'bmi' is a factor of 9 levels"):
        anova(design="~ bmi", contrast=epb.Anova("bmi"))
