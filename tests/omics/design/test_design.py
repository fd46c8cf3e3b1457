"""Formulas, contrasts, the matching of samples, and the scale of the values."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import epb

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")
NAMES = [f"s{i}" for i in range(12)]
SHEET = pd.DataFrame({"sample": NAMES, "group": [*"aaabbbcccddd"], "week": [0, 1, 2, 3, 5, 8] * 2})


@pytest.fixture
def matrix():
    rng = np.random.default_rng(0)
    values = rng.uniform(16, 26, (200, 1)) + rng.normal(0, 0.3, (200, 12))
    return pd.DataFrame(values, [f"g{i}" for i in range(200)], NAMES)


@pytest.fixture
def compare(matrix):
    defaults = {"samples": SHEET, "design": "~ group", "contrast": ("group", "b", "a")}
    return partial(epb.compare, matrix=matrix, method="ttest", **defaults)


@pytest.mark.filterwarnings("ignore:'week' is numeric")
@pytest.mark.parametrize(
    ("term", "column"),
    [
        ("I(week^2)", SHEET.week**2),
        ("{week^3 - 2^2}", SHEET.week**3),
        ("I(-week^2)", -(SHEET.week**2)),
        ("I((week + 1)^-1)", 1 / (SHEET.week + 1)),
        ("log(week^2 + 1, 10)", np.log10(SHEET.week**2 + 1)),
        ("I(week %% 2)", SHEET.week % 2),
        ("factor(week > 2)", SHEET.week > 2),
        ("ifelse((week > 1) & (week < 5), 2, 0)", 2 * SHEET.week.isin([2, 3])),
        ("factor(cell.type)", SHEET.group == "d"),
        ("as.factor(class)", SHEET.group == "d"),
        ("factor(cell.type, levels = c('y', 'x'))", SHEET.group != "d"),
        ("I((week > 1) & ~(week > 4))", SHEET.week.isin([2, 3])),
        ("{[w % 2 for w in week]}", SHEET.week % 2),
        ("C(C)", SHEET.group == "d"),
    ],
)
def test_r_forms_give_the_column_that_r_would(term, column, matrix, compare):
    kind = np.where(SHEET.group == "d", "y", "x")
    sheet = SHEET.assign(**dict.fromkeys(["cell.type", "class", "c", "C"], kind))
    result = compare(samples=sheet, design=f"~ week + {term}", contrast=[0, 0, 1])
    design = np.column_stack([np.ones(12), SHEET.week, column])
    assert_allclose(result.estimate, np.linalg.lstsq(design, matrix.T)[0][2], atol=1e-10)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ("~ group + cut(week, 2)", r"no function cut\(\)"),
        ("~ group + offset(week)", r"no function offset\(\)"),
        ("~ group + I(week %in% c(1, 2))", "%in% in a function"),
        ("~ group * factor(age % 3 > 1)", "interacts with .*add it to the sample sheet"),
        ("~ group + I(week > 1 & week)", "brackets around each"),
        ("~ relevel(group, 'z')", "no level 'z'"),
        ("~ factor(group, levels = c('a', 'b'))", "leave out some samples"),
        ("~ group + log(week)", "no finite 'log"),
        ("~ group + C(age)", r"'age' is a factor of 12 levels.*drop any C\(\)"),
        ("~ group + ns(age, 1000000000)", "limit of 2,000"),
        ("~ group * " + " * ".join(f"f{i}" for i in range(17)), "multiplies out"),
        ("~ (group + .)^9", "multiplies out"),
        ("~ group + " + ":".join(f"f{i}" for i in range(17)), "at least 131,072"),
    ],
)
def test_other_forms_are_refused_by_name(design, message, compare):
    sheet = SHEET.assign(age=np.arange(12) + 0.5, **{f"f{i}": [*"xy"] * 6 for i in range(17)})
    with pytest.raises(epb.InputError, match=message) as caught:
        compare(samples=sheet, design=design)
    assert "backticks" not in str(caught.value)


def test_columns_are_counted_before_they_are_built_and_many_samples_run():
    rng = np.random.default_rng(0)
    sheet = pd.DataFrame(rng.integers(60, size=(20_000, 3)), columns=[*"abc"])
    matrix = pd.DataFrame(rng.normal(size=(5, 20_000)))
    with pytest.raises(epb.InputError, match="at least 216,000 coefficients"):
        epb.compare(matrix, sheet, "~ C(a) * C(b) * C(c)", ("a", 1, 0))
    assert epb.compare(matrix, sheet, "~ a", ("a", 1, 0)).df[0] == 20_000 - 60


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


def test_a_design_is_matched_by_name_whatever_its_index_type(matrix, compare):
    expected = compare().estimate
    numbered = matrix.set_axis(range(1, 13), axis=1)
    sheet = SHEET.assign(sample=range(1, 13))
    dummies = pd.get_dummies(SHEET.group, dtype=float)
    run = partial(compare, matrix=numbered, contrast=[-1, 1, 0, 0])
    for samples in (sheet[::-1], sheet.set_index("sample")[::-1]):
        for design in (dummies.set_axis(pd.RangeIndex(1, 13)), dummies.assign(sample=range(1, 13))):
            assert_allclose(run(samples=samples, design=design).estimate, expected, atol=1e-10)
    assert_allclose(run(samples=sheet, design=dummies).estimate, expected, atol=1e-10)
    with pytest.warns(epb.DataWarning, match="taken in the sample sheet's order"):
        run(samples=sheet[::-1], design=dummies)


def test_a_vector_or_coefficient_that_r_would_read_otherwise(compare):
    sheet = SHEET.assign(group=np.repeat(["control", "Drug", "x", "y"], 3))
    for contrast in ([0, 1, 0, 0], "group[T.control]"):
        with pytest.warns(epb.DataWarning, match="R would have 'control'.*'control' - 'Drug'"):
            compare(samples=sheet, contrast=contrast)
    assert compare(samples=sheet, contrast=("group", "Drug", "control")).cautions == ()
    chosen = sheet.astype({"group": "category"})
    assert compare(samples=chosen, contrast=[0, 1, 0, 0]).cautions == ()


@pytest.mark.parametrize(
    ("level", "other", "is_slip"),
    [
        *[("control", other, True) for other in ("control.", "control ", "Control", "contorl")],
        ("wild type", "wild-type", True),
        *[("wt", other, True) for other in ("\uff57\uff54", "wt\u200b")],
        ("r\u00e9f", "re\u0301f", True),
        *[
            (*pair, False)
            for pair in (("CD4+", "CD4-"), ("1.5", "15"), ("day1", "day2"), ("AA", "Aa"))
        ],
    ],
)
def test_levels_that_look_like_slips(level, other, is_slip, compare, recwarn):
    compare(samples=SHEET.assign(group=[*"aaabbb", *[level] * 5, other]))
    assert ["slip" in str(warning.message) for warning in recwarn] == [True] * is_slip


def test_ids_outside_the_index_and_names_without_their_zeros(matrix, compare):
    with pytest.warns(epb.DataWarning, match=r"set_index\('gene'\)"):
        compare(matrix=matrix.reset_index(names="gene"))
    padded = matrix.set_axis([f"{i:03d}" for i in range(12)], axis=1)
    with pytest.raises(epb.InputError, match=r"lost their zeros.*dtype=str"):
        compare(matrix=padded, samples=SHEET.assign(sample=range(12)))
    with pytest.raises(epb.InputError, match="transpose"):
        compare(matrix=matrix.T)


@pytest.mark.parametrize(
    ("change", "log2", "message"),
    [
        (lambda m: 1 / (1 + 2 ** (21 - m)), False, "proportions.*M-values"),
        (lambda m: 100 / (1 + 2 ** (21 - m)), False, "percentages"),
        (lambda m: 2 ** m.sub(m.mean(axis=1), axis=0), False, "ratios"),
        (lambda m: 2 ** (m - 23), False, "in step with the mean"),
        (lambda m: m, True, "already logged"),
        (lambda m: m * np.log10(2), True, "already logged"),
        (lambda m: (2 ** (m - 12) * np.tile([1, 2, 3], 4)).round(), True, "read counts.*--counts"),
        (lambda m: (m - 11).mask(m == m.iloc[0, 0], 0), False, "--missing 0"),
    ],
)
def test_a_doubtful_scale_gets_a_caution(change, log2, message, matrix, compare):
    with pytest.warns(epb.DataWarning, match=message):
        compare(matrix=change(matrix), log2=log2)


@pytest.mark.parametrize(
    ("change", "log2", "message"),
    [
        (lambda m: m.mask(m < 17, 0), False, "exactly 0.*--missing 0"),
        (lambda m: (2 ** (m - 18)).round(), False, "raw counts; use --counts"),
        (lambda m: (2 ** (m - 18)).round() + 0.4 * (m > 22), False, "estimated counts; use"),
        (lambda m: 2 ** (m - 12) - 20, False, "background-subtracted.*floor"),
        (lambda m: 2 ** (m - 12) - 20, True, "background-subtracted.*floor"),
    ],
)
def test_a_wrong_scale_stops(change, log2, message, matrix, compare):
    with pytest.raises(epb.InputError, match=message) as caught:
        compare(matrix=change(matrix), log2=log2)
    assert "counts" not in message or "--log2" not in str(caught.value)


def test_sound_scales_pass_in_silence(matrix, compare):
    counts = np.random.default_rng(0).poisson(2 ** (matrix - 15))
    logged = pd.DataFrame(np.log2(counts + 1), matrix.index, NAMES)
    for values, log2 in [(logged, False), (matrix - 21, False), (2 ** (matrix - 22), True)]:
        assert compare(matrix=values, log2=log2).cautions == ()


@pytest.mark.filterwarnings("ignore::epb.DataWarning")
@pytest.mark.parametrize("term", ["I((week - np.mean(week))/np.std(week))", "I(week/week.max())"])
def test_a_covariate_computed_from_its_whole_column(term, compare):
    for sign, contrast in [
        ("+", "group[T.b]"),
        ("+", ("group", "b", "a")),
        ("*", ("group", "b", "a")),
    ]:
        computed, plain = (
            compare(design=f"~ group {sign} {t}", contrast=contrast) for t in (term, "week")
        )
        assert_allclose(computed.estimate, plain.estimate, atol=1e-9)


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
