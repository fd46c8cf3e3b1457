"""Samples that the sheet has and the table lacks are named, and can be skipped."""

from pathlib import Path

import pandas as pd
import pytest
from small_study import (
    GROUPS,
    LONG,
    MATRIX,
    NAMES,
    ROWS,
    SHAPES,
    SHEET,
    VALUES,
    assert_right,
    doubts,
    flags_in,
    shaped,
)

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")


@pytest.mark.parametrize("shape", ["columns", "rows", "long"])
def test_absent_samples_are_named_and_can_be_skipped(shape, run):
    rest = MATRIX.drop(columns="s3").rename_axis(None)
    long = LONG.query("sample != 's3'")
    table = {"columns": rest, "rows": rest.T.rename_axis("sample"), "long": long}[shape]
    stop = run(table, code=2)
    assert ("'s3'" in stop, flags_in(stop)) == (True, ["--skip-absent"])
    outcome = run(table, flags="--skip-absent --report r.html")
    assert_right(outcome, VALUES[:, 4:].mean(axis=1) - VALUES[:, [0, 1, 3]].mean(axis=1))
    assert "lacks: 's3'" in outcome[1]
    assert "lacks: &#39;s3&#39;" in Path("r.html").read_text(encoding="utf-8")


def test_a_sheet_that_hardly_matches_is_not_replaced(run):
    inputs = [f"in{i}" for i in range(8)]
    table = MATRIX.iloc[:, 2:6].assign(**dict.fromkeys(inputs, VALUES[:, 0]))
    stop = run(table, SHEET.assign(input=inputs), code=2)
    assert ("'s1', 's2', 's7', 's8'" in stop, flags_in(stop)) == (True, ["--skip-absent"])


def test_an_emptied_level_stops_only_the_contrasts_that_need_it(run):
    for level, needing, other in [
        ("A", ["--contrast group b A", "--coef group[T.b]"], "--contrast group b a"),
        ("z", ["--contrast group z a", "--coef group[T.z]"], "--coef group[T.b]"),
    ]:
        sheet = pd.concat([SHEET, pd.DataFrame({"sample": ["x"], "group": [level * 2]})])
        for contrast in needing:
            test = f"--design ~group {contrast.replace(level, level * 2)} --skip-absent"
            assert level * 2 in run(MATRIX, sheet, code=2, test=test)
        assert_right(run(MATRIX, sheet, test=f"--design ~group {other} --skip-absent"))


def test_a_design_matrix_can_skip_absent_samples(run, cli):
    design = pd.DataFrame({"one": 1, "b": [0] * 4 + [1] * 5}, [*NAMES, "x"])
    design.to_csv("design.csv")
    test = "--design-matrix design.csv --coef b"
    assert_right(run(MATRIX, None, flags_in(run(MATRIX, None, code=2, test=test))[0], test=test))


def test_a_sample_that_is_spelt_otherwise_is_not_skipped(run):
    for table in (MATRIX.rename(columns={"s3": "S 3"}), ROWS.rename(index={"s3": "S 3"})):
        for flags in ("", "--skip-absent"):
            stop = run(table, flags=flags, code=2)
            assert ("'S 3' where the sheet has 's3'" in stop, flags_in(stop)) == (True, [])


def test_an_absent_sample_does_not_move_the_run_to_other_columns_or_rows(run):
    rest = VALUES[:, 4:].mean(axis=1) - VALUES[:, [0, 1, 3]].mean(axis=1)
    inputs = pd.concat([MATRIX.drop(columns="s3"), (MATRIX / 2).add_suffix("_input")], axis=1)
    paired = pd.concat([ROWS.drop("s3"), ROWS[:1].rename(index={"s1": "x"})])
    for table in (inputs, paired.assign(partner=NAMES[::-1])):
        assert "'s3'" in run(table, code=2)
        assert_right(run(table, flags="--skip-absent"), rest)
    assert flags_in(run(ROWS.rename_axis("#").reset_index().set_index("#"), code=2)) == []


def test_a_form_that_lacks_a_sample_is_not_passed_over_in_silence(run):
    bams = MATRIX.drop(columns="s3").add_suffix(".bam").join((MATRIX / 2).add_suffix("_input.bam"))
    assert "name their form with --columns" in run(bams)[1]
    rest = VALUES[:, 4:].mean(axis=1) - VALUES[:, [0, 1, 3]].mean(axis=1)
    assert_right(run(bams, flags="--columns {}.bam --skip-absent"), rest)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("n_absent", [8, 24])
def test_most_of_the_sheet_may_be_absent_if_the_names_are_exact(shape, n_absent, command):
    others = pd.DataFrame({"sample": [f"ribo{i}" for i in range(n_absent)], "group": "a"})
    table, sheet = shaped(MATRIX, shape), pd.concat([others, SHEET])
    assert flags_in(command.stop(table, sheet)) == ["--skip-absent"]
    assert doubts(command.right(table, sheet, "--skip-absent")) == []


@pytest.mark.parametrize(("names", "form"), [(range(1, 21), "{}"), (range(101, 121), "{}.bam")])
def test_but_not_if_they_are_running_numbers_or_match_loosely(names, form, command):
    table = shaped(MATRIX.set_axis(map(form.format, names[:8]), axis=1), "columns")
    sheet = pd.DataFrame({"sample": names, "group": GROUPS + ["a"] * 12})
    stop = command.stop(table, sheet, "--skip-absent")
    assert ("delete their rows in the sample sheet" in stop, flags_in(stop)) == (True, [])
    command.right(table, sheet[:8])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("label", ["s3.sorted.bam", "S_03.bam", "rerun-s3"])
def test_a_sample_that_is_probably_there_is_not_skipped_in_silence(shape, label, command):
    matrix = MATRIX.drop(columns="s6").add_suffix(".bam")
    table = shaped(matrix.rename(columns={"s3.bam": label}), shape)
    hint = f"{label!r} in m may be the sheet's 's3'; if so, rename it"
    assert hint in command.stop(table)
    (doubt,) = doubts(command.right(table, flags="--skip-absent", without=["s3", "s6"]))
    assert hint in doubt
    assert doubts(command.right(shaped(matrix, shape), flags="--skip-absent", without=["s6"])) == []


def test_the_form_is_chosen_once_the_absent_samples_are_gone(command):
    rest = MATRIX.drop(columns="s3")
    table = (rest / 2).add_prefix("iBAQ ").join(rest.add_prefix("LFQ intensity "))
    command.right(shaped(table, "columns"), flags="--skip-absent", without=["s3"])


def test_an_input_or_a_longer_number_is_not_the_absent_sample(command):
    matrix = MATRIX.drop(columns="s3").join(MATRIX.add_suffix("_input")).assign(s30=1.5)
    messages = command.right(shaped(matrix, "columns"), flags="--skip-absent", without=["s3"])
    assert doubts(messages) == []
