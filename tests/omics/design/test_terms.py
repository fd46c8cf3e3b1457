"""A formula's terms and levels give R's columns, a caution or a refusal."""

import numpy as np
import pandas as pd
import pytest
from four_groups import SHEET
from numpy.testing import assert_allclose

import epb

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")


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
