"""Each stop on a design or a contrast names a step. Followed, it gives least squares' estimate."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import epb
from epb._support import limits

pytestmark = pytest.mark.filterwarnings("ignore::epb.EpbWarning")
RNG = np.random.default_rng(0)
S = pd.DataFrame(
    {
        "group": np.repeat([*"abc"], 8),
        "sex": [*"fm"] * 12,
        "pair": [*"ppqqrrss"] * 3,
        "mouse": np.arange(24) // 2,
        "age": RNG.permutation(24) + 30,
        "dose": RNG.permutation(24) % 4,
        "smoker": RNG.permutation(24) < 10,
        "obese": RNG.permutation(24) < 12,
    },
    [f"s{i}" for i in range(24)],
)
MATRIX = pd.DataFrame(RNG.normal(8, 1, (20, 24)), columns=S.index)
DUMMIES = pd.DataFrame({"one": 1.0, "b": S.group == "b", "c": S.group == "c"}).astype(float)
MALE = S.sex == "m"


def run(design="~ group", contrast=("group", "b", "a"), samples=S, **options):
    return epb.compare(MATRIX, samples, design, contrast, method="ttest", **options)


def b_minus_a(*covariates, rows=S.index):
    design = pd.concat([DUMMIES, *covariates], axis=1).astype(float).loc[rows]
    return np.linalg.lstsq(design, MATRIX[rows].T)[0][1]


def follow(arguments, step, mended, expected):
    with pytest.raises(epb.InputError, match=step) as caught:
        run(**arguments)
    assert not re.search(r"Error|Categorical|<lambda>|<unknown>", str(caught.value))
    assert_allclose(run(**arguments | mended).estimate, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("term", "step", "mended", "columns"),
    [
        ("agee", "no column 'agee'.*'age'.*Name one", "age", [S.age]),
        ("log(agee)", "no column 'agee'.*Name one", "log(age)", [np.log(S.age)]),
        ("the sex", "backticks: `the sex`", "`the sex`", [MALE]),
        ("log(age-y)", "backticks: `age-y`", "log(`age-y`)", [np.log(S.age)]),
        ("rank(age)", r"no function rank\(\); add its values", "ranks", [S.age.rank()]),
        ("np.rank(age)", r"np.rank\(age\) fails.*add its values", "ranks", [S.age.rank()]),
        ("ifelse(age > 40, 1)", "fails.*'no'.*correct it", "ifelse(age > 40, 1, 0)", [S.age > 40]),
        ("log(age", "brackets do not pair up", "log(age)", [np.log(S.age)]),
        ("age sex", r"not well formed.*join columns with \+", "age + sex", [S.age, MALE]),
        ("age * 2", r"put arithmetic inside I\(\)", "I(age * 2)", [S.age]),
        ("age > 40", r"write it as in I\(age > 40\)", "I(age > 40)", [S.age > 40]),
        ("I(!smoker)", r"write I\(smoker == FALSE\)", "I(smoker == FALSE)", [S.smoker]),
        ("I(~smoker)", r"write \(smoker == FALSE\)", "I((smoker == FALSE))", [S.smoker]),
        (
            "I((age > 40) && (dose > 0))",
            "&&; write &$",
            "I((age > 40) & (dose > 0))",
            [(S.age > 40) & (S.dose > 0)],
        ),
        (
            "I(age > 40 | dose > 2)",
            r"brackets around each.*as in I\(\(age",
            "I((age > 40) | (dose > 2))",
            [(S.age > 40) | (S.dose > 2)],
        ),
        (
            "smoker + I(smoker * age)",
            r"write ifelse\(smoker, 1, 0\)",
            "smoker + I(ifelse(smoker, 1, 0) * age)",
            [S.smoker, S.smoker * S.age],
        ),
        (
            "I(smoker & obese)",
            r"write ifelse\(smoker, 1, 0\)",
            "I(ifelse(smoker, 1, 0) & ifelse(obese, 1, 0))",
            [S.smoker & S.obese],
        ),
        (
            "I(sex * age)",
            r"text such as 'f'.*ifelse\(sex == 'f', 1, 0\)",
            "I(ifelse(sex == 'f', 1, 0) * age)",
            [~MALE * S.age],
        ),
        ("log(noted)", "text such as 'old'; write numbers", "log(age)", [np.log(S.age)]),
        ("I(sex == 1)", "as in sex == 'f'", "I(sex == 'f')", [MALE]),
        ("I(dose %in% c(1))", "use ==", "I(dose == 1)", [S.dose == 1]),
        ("relevel(sex, 'z')", "'f', 'm'; name one", "relevel(sex, 'm')", [MALE]),
        ("factor(sex, c('m', 'f'))", r"levels = c\(", "factor(sex, levels = c('m', 'f'))", [MALE]),
        ("factor(sex, levels = c('m'))", "add 'f'", "factor(sex, levels = c('m', 'f'))", [MALE]),
        (
            "bs(age, knots = 5, degree = 1)",
            "put it from 30 to 53",
            "bs(age, knots = 40, degree = 1)",
            [S.age, S.age.clip(40)],
        ),
        ("poly(age, 5000)", "ask for fewer", "poly(age, 2)", [S.age, S.age**2]),
        ("log(dose)", r"as in log\(dose \+ 1\)", "log(dose + 1)", [np.log1p(S.dose)]),
        ("age + year", "'year' is 2020 in every sample; drop it", "age", [S.age]),
        ("age + ranks", "drop one of these terms", "age", [S.age]),
        ("sex + tube", "for 24 samples; drop terms", "sex", [MALE]),
        ("C(age)", r"drop any C\(\)", "age", [S.age]),
        ("mouse | sex", r"write ~ group \+ \(1\|patient\)", "(1|mouse)", []),
        ("(1|mice)", "no column 'mice'.*'mouse'.*Name one", "(1|mouse)", []),
        ("(1|mouse + sex)", r"as in \(1\|patient\)", "(1|mouse)", []),
        ("(age|mouse)", r"write \(1\|mouse\)", "(1|mouse)", []),
        ("(1|mouse) + (1|sex)", r"fixed term: \+ C", "(1|mouse) + C(sex)", [MALE]),
        ("(1|group/pair)", r"write \(1\|group:pair\)", "(1|group:pair)", []),
        ("sex + (1|tube)", r"drop \(1\|tube\)", "sex", [MALE]),
        ("pair + (1|pair)", "drop the fixed term", "(1|pair)", []),
        ("sex + (1|group)", "if you test that, the random one", "sex", [MALE]),
        ("sex + (1|cage)", r"drop \(1\|cage\)", "sex", [MALE]),
    ],
)
def test_a_term(term, step, mended, columns):
    more = {"the sex": S.sex, "age-y": S.age, "ranks": S.age.rank(), "year": 2020, "tube": S.index}
    sheet = S.assign(**more, noted=["old", *map(str, S.age[1:])], cage=S.group.str.upper())
    arguments = {"design": f"~ group + {term}", "samples": sheet}
    follow(arguments, step, {"design": f"~ group + {mended}"}, b_minus_a(*columns))


PLAIN, BY_NAME = {"design": "~ group"}, {"contrast": ("group", "b", "a")}


@pytest.mark.parametrize(
    ("arguments", "step", "mended"),
    [
        ({"design": "y ~ group"}, "write ~ group$", PLAIN),
        ({"design": "~ 0"}, "give it a term, as in ~ group", PLAIN),
        ({"design": 3}, "such as '~ group'", PLAIN),
        ({"design": "~ sex"}, "add it to the design", {"design": "~ sex + group"}),
        ({"design": "~ I(group == 'c')"}, "write 'group' as it stands", PLAIN),
        ({"contrast": ("group", "b")}, r"write \(factor, level, reference\)", BY_NAME),
        ({"contrast": ("group", "B", "a")}, "'a', 'b', 'c'. Name one", BY_NAME),
        ({"contrast": ("group", 2, "a")}, "'a', 'b', 'c'. Name one", BY_NAME),
        ({"contrast": ("group", "a", "a")}, "name two levels", BY_NAME),
        ({"contrast": ("group", "b * b", "a")}, "add or subtract levels", BY_NAME),
        (
            {"contrast": ("group", "b + b", "a")},
            "as a mean",
            {"contrast": ("group", "(b+b)/2", "a")},
        ),
        ({"contrast": "groupb"}, r"'group\[T.b\]'.*Name one", {"contrast": "group[T.b]"}),
        ({"contrast": [0, 1]}, r"is \[0, 1\].*one for each of 'Inter", {"contrast": [0, 1, 0]}),
        ({"samples": None}, "give the sample sheet too", {"samples": S}),
        ({"samples": "s.csv"}, "not a str; give one with a row for each", {"samples": S}),
        ({"samples": pd.concat([S, S[:1]])}, "'s0'; keep one row for each", {"samples": S}),
        ({"samples": pd.concat([S, S.group], axis=1)}, "Delete or rename", {"samples": S}),
        ({"samples": S[::8]}, "needs replicates.*add samples", {"samples": S}),
        ({"design": DUMMIES}, "--coef or --vector", {"contrast": "b"}),
        ({"design": DUMMIES, "contrast": epb.Anova("b")}, "--coef or", {"contrast": [0, 1, 0]}),
        ({"design": DUMMIES[1:], "contrast": "b"}, "'s0'; index it by", {"design": DUMMIES}),
        ({"design": S[["group"]], "contrast": "b"}, "columns of 0 and 1", {"design": DUMMIES}),
        (
            {"design": DUMMIES.assign(a=S.group == "a"), "contrast": "b"},
            "drop one of these",
            {"design": DUMMIES},
        ),
        (
            {"design": DUMMIES.to_numpy()[1:], "contrast": [0, 1, 0]},
            "23 rows.*one row for each",
            {"design": DUMMIES.to_numpy()},
        ),
        ({"trend": "length"}, "give trend=True", {"trend": True}),
        ({"trend": [1, 2]}, r"shape \(2,\); give a column", {"trend": "s0"}),
    ],
)
def test_an_argument(arguments, step, mended):
    follow(arguments, step, mended, b_minus_a())


def test_a_term_to_test():
    two = {"samples": S[:16].assign(site="x"), "design": "~ group + site"}
    for term, step in [("sex", "'group', 'site'. Name one"), ("site", "or test another")]:
        mended = {"contrast": epb.Anova("group")}
        follow(two | {"contrast": epb.Anova(term)}, step, mended, b_minus_a())


def test_levels_of_a_column_that_the_design_computes_with():
    arguments = {"design": "~ log(dose + 1)", "contrast": ("dose", 1, 0)}
    means = MATRIX.T.groupby(S.dose).mean()
    follow(arguments, "outside any function", {"design": "~ dose"}, means.loc[1] - means.loc[0])
    slope = np.polyfit(np.log1p(S.dose), MATRIX.T, 1)[0]
    follow(arguments, r"--coef.*'log\(dose \+ 1\)'", {"contrast": "log(dose + 1)"}, slope)


def test_a_partner_that_is_cut_from_a_covariate():
    sheet = S.assign(old=S.age > 41)
    cells = MATRIX.T.groupby([sheet.group, sheet.old]).mean().groupby(level=0).mean()
    arguments, mended = {"design": "~ group * I(age > 41)"}, {"design": "~ group * old"}
    step = "add it to the sample sheet as a column"
    follow(arguments | {"samples": sheet}, step, mended, cells.loc["b"] - cells.loc["a"])


def test_a_combination_that_no_sample_has():
    sheet = S[~((S.group == "c") & MALE)].assign(cell=S.group + S.sex)
    joined = {"design": "~ cell", "contrast": ("cell", "(bf + bm)/2", "(af + am)/2")}
    crossed = {"design": "~ group * sex", "samples": sheet}
    follow(crossed, "No sample has group 'c' with sex 'm'. Join", joined, b_minus_a())
    additive = b_minus_a(MALE, rows=sheet.index)
    follow(crossed, r"as in ~ group \+ sex$", {"design": "~ group + sex"}, additive)
    combined = {"design": "~ interaction(group, sex)", "samples": sheet}
    follow(combined, "join those columns into one", joined, b_minus_a())
    term = {"contrast": ("interaction(group, sex)", "b.f", "a.f")}
    follow(combined | term, "one combined column", joined, b_minus_a())


@pytest.mark.parametrize(("name", "column"), [("age", S.age), ("sex", MALE)])
def test_an_empty_cell_of_the_sheet(name, column, cli):
    def command(sheet, code=0):
        sheet.to_csv("s.csv")
        return cli(
            f"compare m.csv --samples s.csv --design ~group+{name} --contrast group b a", code
        )

    MATRIX.to_csv("m.csv")
    stop = command(S.assign(**{name: S[name].drop("s3")}), code=2)[1]
    assert re.search(f"no '{name}' for the samples 's3'; fill in those cells, or delete", stop)
    assert ("such as 'none'" in stop) == (name == "sex")
    assert_allclose(command(S)[0].estimate, b_minus_a(column), atol=1e-9)
    rest = S.drop("s3")
    assert_allclose(command(rest)[0].estimate, b_minus_a(column, rows=rest.index), atol=1e-9)


def test_a_reference_level_whose_samples_are_absent(cli):
    MATRIX.to_csv("m.csv")
    pd.concat([S, pd.DataFrame({"group": ["AA"]}, ["absent"])]).to_csv("s.csv")
    command = "compare m.csv --samples s.csv --design ~group --skip-absent"
    assert "with --contrast" in cli(f"{command} --coef group[T.b]", code=2)[1]
    assert_allclose(cli(f"{command} --contrast group b a")[0].estimate, b_minus_a(), atol=1e-9)


def test_designs_past_a_limit(monkeypatch):
    monkeypatch.setattr(limits, "COEFFICIENTS", 6)
    additive = {"design": "~ group + sex + age"}
    expected = b_minus_a(MALE, S.age)
    follow({"design": "~ group * sex * age * dose * obese"}, r"with \+", additive, expected)
    follow({"design": "~ group * pair"}, "drop interactions", additive, expected)
    wide = {"design": DUMMIES.join(MATRIX.T), "contrast": "b"}
    follow(wide, "drop some", {"design": DUMMIES}, b_minus_a())
    monkeypatch.setattr(limits, "SAMPLES", 16)
    follow({}, "take a subset", {"samples": S[:16]}, b_minus_a())


@pytest.mark.parametrize("route", ["python", "file"])
@pytest.mark.parametrize(
    ("term", "column"),
    [
        ("I(smoker + obese)", S.smoker * 1 + S.obese),
        ("I(smoker - obese)", S.smoker * 1 - S.obese),
        ("I(age * smoker)", S.age * S.smoker),
        ("log(1 + smoker + 2 * obese)", np.log(1 + S.smoker + 2 * S.obese)),
    ],
)
def test_true_and_false_count_as_1_and_0_in_arithmetic(term, column, route, cli):
    if route == "python":
        result = run(f"~ group + {term}")
    else:
        MATRIX.to_csv("m.csv")
        S.astype(str).replace({"True": "TRUE", "False": "FALSE"}).to_csv("s.csv")
        flags = f"--design '~ group + {term}' --contrast group b a"
        result, _ = cli(f"compare m.csv --samples s.csv {flags}")
    assert_allclose(result.estimate, b_minus_a(column), atol=1e-9)
