"""Each stop about samples and long tables ends with a step, which gives the known answer."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from small_study import GROUPS, MATRIX, NAMES, SHAPES, SHEET, VALUES, flags_in, shaped

import epb

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")
LONG = shaped(MATRIX, "long")


@pytest.mark.parametrize("shape", SHAPES)
def test_names_that_nearly_match_are_shown_whichever_way_the_table_lies(shape, command):
    table, sheet = shaped(MATRIX, shape), SHEET.assign(sample=[f"S {i}" for i in range(1, 9)])
    stop = command.stop(table, sheet)
    assert re.search("has 's1', .* where the sheet has 'S 1', .*; spell them alike$", stop)
    command.right(table, SHEET)


@pytest.mark.parametrize("shape", SHAPES)
def test_bare_numbers_get_the_pattern_that_finds_them(shape, command):
    table, sheet = shaped(MATRIX, shape), SHEET.assign(sample=range(1, 9))
    assert flags_in(command.stop(table, sheet)) == ['--columns "s{}"']
    command.right(table, sheet, '--columns "s{}"')


def test_a_wrong_pattern_is_named(command):
    table = shaped(MATRIX.add_prefix("Area "), "columns")
    assert command.stop(table, flags="--columns Height{}").endswith('give --columns "Area {}"')
    table = shaped(MATRIX.rename(columns=str.upper), "columns")
    assert "leave that option out" in command.stop(table, flags="--columns Height{}x")
    command.right(table)


@pytest.mark.parametrize("shape", SHAPES)
def test_labels_that_hold_none_of_the_names_need_a_column_in_the_sheet(shape, command):
    files = [f"inj{number}.mzML" for number in (15, 12, 18, 11, 13, 17, 14, 16)]
    table = shaped(MATRIX.set_axis([rf"D:\study\raw\{name}" for name in files], axis=1), shape)
    stop = command.stop(table)
    assert re.search(r"add a column 'file' to the sheet.*such as 'inj1\d\.mzML'", stop)
    assert (flags_in(stop), "study" in stop) == ([], False)
    command.right(table, SHEET.assign(file=files))


@pytest.mark.parametrize("title", ["sample", "tube"])
@pytest.mark.parametrize("shape", ["rows", "long"])
def test_other_numbers_down_a_column_need_one_title_in_both_files(shape, title, command):
    codes = [9004, 9001, 9007, 9003, 9002, 9006, 9005, 9008]
    table = shaped(MATRIX.set_axis(codes, axis=1), shape, title)
    assert command.stop(table).endswith("call that 'file' too")
    command.right(table.rename(columns={title: "file"}), SHEET.assign(file=codes))


def test_rows_of_different_tissues_are_not_to_be_averaged(command):
    liver = shaped(MATRIX, "rows", "animal").assign(tissue="liver")
    heart = shaped(MATRIX[::-1].set_axis(MATRIX.index) / 2, "rows", "animal").assign(tissue="heart")
    both, sheet = pd.concat([liver, heart]), SHEET.rename(columns={"sample": "animal"})
    assert "They differ in 'tissue', so keep the rows of one level" in command.stop(both, sheet)
    command.right(both.query("tissue == 'liver'"), sheet)
    named = both.assign(sample=both.animal + both.tissue, group=GROUPS * 2)
    test = "--design ~group+tissue+(1|animal) --contrast group b a --method ttest"
    means = (VALUES + VALUES[::-1] / 2) / 2
    estimate = command.result(named, None, test=test)[0].estimate
    assert_allclose(estimate, means[:, 4:].mean(axis=1) - means[:, :4].mean(axis=1), atol=1e-9)


@pytest.mark.parametrize("shape", ["columns", "rows"])
def test_repeats_that_nothing_tells_apart_get_both_choices(shape, command):
    twice = pd.concat([MATRIX + 0.25, MATRIX - 0.25], axis=1)
    stop = command.stop(shaped(twice, "rows") if shape == "rows" else twice.to_csv())
    assert re.search("a name of its own.*Average only technical replicates", stop)
    command.right(shaped(twice.T.groupby(level=0).mean().T, shape))


@pytest.mark.parametrize("has_sheet", [False, True])
@pytest.mark.parametrize("by", [["day"], ["day", "site"]])
def test_a_sample_that_two_columns_name(by, has_sheet, command):
    facts = SHEET.assign(animal=[*"pqrs"] * 2, day=GROUPS)
    if "site" in by:
        facts = facts.assign(animal=[*"pq"] * 4, site=[*"uuvv"] * 2)
    table = LONG.merge(facts).drop(columns=["sample", "group"])
    sheet = facts[["animal"]].drop_duplicates().assign(day="a") if has_sheet else None
    test = "--design ~day --contrast day b a --method ttest"
    stop = command.stop(table.assign(sex="f"), sheet, "--sample-column animal", test)
    second = 2 + 40 * facts.animal.nunique()
    assert f"two values of 'g0' for the sample 'p', in lines 2 and {second}" in stop
    assert f"'animal' and {' and '.join(map(repr, by))} together leave one value each" in stop
    assert (flags_in(stop), "list those in the sample sheet" in stop) == ([], has_sheet)
    joined = table.assign(sample=table[["animal", *by]].sum(axis=1))
    command.right(joined, joined[["sample", "day"]][::40] if has_sheet else None, test=test)


def test_two_values_that_no_column_tells_apart(command):
    table = pd.concat([LONG, LONG[45:46].assign(value=0.5)])
    stop = command.stop(table)
    assert "'g5' for the sample 's2', in lines 47 and 322. No column tells them apart" in stop
    command.right(table[:-1])


def test_a_long_table_without_features_or_with_untitled_values(command):
    untitled = LONG.rename(columns={"gene": ""})
    assert "add one called 'feature', or give the one it has that title" in command.stop(untitled)
    command.right(untitled.rename(columns={"": "feature"}))
    two = LONG.assign(other=0.5, kit="x").set_axis(["gene", "sample", "", "", "kit"], axis=1)
    assert command.stop(two).endswith("call its values 'value'")
    command.right(two.set_axis(["gene", "sample", "value", "", "kit"], axis=1))


def test_a_sheets_empty_and_repeated_names(command):
    table = shaped(MATRIX, "columns")
    extra = pd.concat([SHEET, pd.DataFrame({"sample": [""], "group": ["a"]})])
    assert re.search("line 10.*write one, or delete that row", command.stop(table, extra))
    command.right(table, extra[:-1])
    sheet = SHEET.assign(sample=NAMES[:4] * 2)
    stop = command.stop(table, sheet)
    assert ("Give each sample a name of its own" in stop, flags_in(stop)) == (True, [])
    (flag,) = flags_in(command.stop(table, sheet.assign(tube=NAMES), "--sample-column sample"))
    command.right(table, sheet.assign(tube=NAMES), flag)


def test_a_column_that_is_not_there_and_a_table_without_values(command):
    table = shaped(MATRIX, "columns")
    assert command.stop(table, flags="--sample-column x").endswith("'group'. Name one of those")
    assert "the file that holds the measurements" in command.stop(SHEET.assign(site="u"))
    command.right(table, flags="--sample-column sample")


def test_a_table_without_a_header(command):
    table = shaped(MATRIX, "rows")
    headless = table.to_csv(index=False, header=False)
    assert "give the table a first line of titles" in command.stop(headless)
    command.right(",".join(table) + "\n" + headless)


def test_two_columns_of_the_table_that_could_name_the_samples(command):
    table = shaped(MATRIX, "rows", "tube").assign(partner=NAMES[::-1])
    assert command.stop(table).endswith("call the right one 'sample'")
    command.right(table.rename(columns={"tube": "sample"}))


ONES = pd.DataFrame(1.0, MATRIX.index, NAMES)
SPACED = [f"S {i}" for i in range(1, 9)]
IN_PYTHON = {
    "spell them alike$": ({"matrix": MATRIX.set_axis(SPACED, axis=1)}, {}),
    "spell them alike, and pass matrix.T": ({"matrix": MATRIX.T.set_axis(SPACED)}, {}),
    "pass its transpose": ({"matrix": MATRIX.T}, {}),
    "name the columns as the sheet": ({"matrix": MATRIX.set_axis([*"ABCDEFGH"], axis=1)}, {}),
    "keep one": ({"matrix": pd.concat([MATRIX, MATRIX.s1], axis=1)}, {}),
    "check the filter": ({"matrix": MATRIX[:0]}, {}),
    "with set_index": (
        {"samples": SHEET.set_axis(["mouse", "group"], axis=1)},
        {"samples": SHEET.set_axis(["mouse", "group"], axis=1).set_index("mouse")},
    ),
    "give one of those shapes": ({"weights": ONES.to_numpy().T}, {"weights": ONES.to_numpy()}),
    "give it the matrix's IDs": ({"weights": ONES[1:]}, {"weights": ONES}),
    "name one of those, or add it": (
        {"weights": "w"},
        {"weights": "w", "samples": SHEET.assign(w=1.0)},
    ),
}


@pytest.mark.parametrize("advice", IN_PYTHON)
def test_tables_in_python(advice):
    wrong, mended = IN_PYTHON[advice]
    given = {"matrix": MATRIX, "samples": SHEET, "design": "~ group", "method": "ttest"}
    with pytest.raises(epb.InputError, match=advice):
        epb.compare(**given | wrong, contrast=("group", "b", "a"))
    result = epb.compare(**given | mended, contrast=("group", "b", "a"))
    assert_allclose(result.estimate, VALUES[:, 4:].mean(axis=1) - VALUES[:, :4].mean(axis=1))


@pytest.mark.filterwarnings("ignore::epb.DataWarning")
def test_a_size_factor_that_is_missing():
    counts, test = (2**MATRIX).round(), {"design": "~ group", "contrast": "group[T.b]"}
    sheet, test = SHEET.assign(size=[np.nan, *[1.0] * 7]), test | {"counts": True}
    with pytest.raises(epb.InputError, match=r"'s1' has none.*leave that sample out of the sheet"):
        epb.compare(counts, sheet, **test, size_factors="size")
    result = epb.compare(counts, sheet[1:], **test, size_factors="size")
    expected = VALUES[:, 4:].mean(axis=1) - VALUES[:, 1:4].mean(axis=1)
    assert np.corrcoef(result.estimate, expected)[0, 1] > 0.99
