"""Row numbers, and a first column of groups, are used only if nothing else will do."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from small_study import (
    ESTIMATE,
    GROUPS,
    IDS,
    MATRIX,
    NAMES,
    ROWS,
    SHAPES,
    SHEET,
    assert_right,
    doubts,
    numbered,
    shaped,
)

import epb

NUMBERS = [5, 6, 7, 8, 1, 2, 3, 4]
MICE = pd.DataFrame({"mouse": NUMBERS, "group": GROUPS})
BY_NUMBER = MATRIX.set_axis(NUMBERS, axis=1).sort_index(axis=1)


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("title", ["mouse", "name"])
@pytest.mark.parametrize("shape", SHAPES)
def test_numbered_samples_under_an_unusual_title(shape, title, first, command):
    table = numbered(shaped(BY_NUMBER, shape, title), first)
    messages = command.right(table, numbered(MICE, first))
    assert doubts(messages) == []
    assert "Matched the sheet's 'mouse' to " in messages


@pytest.mark.parametrize("shape", SHAPES)
def test_the_tables_row_numbers_yield_to_labels_that_hold_the_names(shape, command):
    command.right(numbered(shaped(BY_NUMBER.add_prefix("run_"), shape, "tube")), MICE)


def test_a_sheets_row_numbers_are_not_matched_to_slots(command):
    table = shaped(MATRIX.set_axis(range(101, 109), axis=1), "long", "ID")
    table = numbered(table.assign(slot=np.repeat(NUMBERS, 40)))
    command.right(table, numbered(pd.DataFrame({"ID": range(101, 109), "group": GROUPS})))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "unused", [{}, {"age": range(31, 39)}, {"run_order": NUMBERS}, {"RIN": np.arange(8) + 0.5}]
)
def test_row_numbers_name_the_samples_if_nothing_else_does(shape, unused, command):
    matrix = MATRIX.set_axis(range(1, 9), axis=1).set_axis(pd.Index(range(1, 41), name="gene"))
    sheet = numbered(SHEET[["group"]].assign(**unused))
    messages = command.right(shaped(matrix, shape), sheet, ids=range(1, 41))
    assert "Matched the sheet's row numbers" in messages


def test_falling_back_on_row_numbers_past_a_column_of_names_gets_a_caution(command):
    table = shaped(MATRIX.set_axis(range(1, 9), axis=1), "columns")
    (doubt,) = doubts(command.right(table, numbered(SHEET.rename(columns={"sample": "mouse"}))))
    assert "matched by the sheet's row numbers" in doubt


@pytest.mark.parametrize("order", [["slot", "group"], ["group", "slot"]])
def test_a_sheets_numbers_under_a_title_that_says_nothing_are_two_readings(order, command):
    table = shaped(BY_NUMBER, "columns")
    sheet = numbered(MICE.rename(columns={"mouse": "slot"})[order])
    (doubt,) = doubts(command.right(table, sheet))
    assert "'slot', but row numbers fit too. If those name the samples, call their" in doubt
    assert doubts(command.right(table, sheet, "--sample-column slot")) == []
    by_rows = shaped(MATRIX.set_axis(range(1, 9), axis=1), "columns")
    assert doubts(command.right(by_rows, sheet.rename(columns={"": "sample"}))) == []


def test_so_are_a_tables(command):
    table = numbered(shaped(MATRIX.set_axis(NUMBERS, axis=1), "rows", "slot"))
    (doubt,) = doubts(command.right(table, MICE))
    assert "from 'slot', but the row numbers fit too" in doubt
    assert doubts(command.right(table.rename(columns={"slot": "sample"}), MICE)) == []


def test_a_header_that_has_the_row_names_as_well_as_the_next_column(command):
    table = MATRIX.join((MATRIX / 2).set_axis(range(101, 109), axis=1)).reset_index()
    sheet = numbered(SHEET.rename(columns={"sample": "tube"}), 101)
    assert "'tube', but row numbers fit too" in doubts(command.right(table, sheet))[0]


def test_a_count_of_rows_with_a_title_still_names_the_samples(command):
    table = shaped(MATRIX.set_axis(range(1, 9), axis=1), "columns")
    sheet = pd.DataFrame({"No": range(1, 9), "slot": NUMBERS, "group": GROUPS})
    assert "'No', but 'slot' fits too" in doubts(command.right(table, sheet))[0]
    assert doubts(command.right(table, sheet.assign(slot=NAMES))) == []
    command.right(shaped(MATRIX, "columns"), sheet.assign(slot=NAMES))


def test_an_absent_sample_does_not_hand_the_match_to_row_numbers(command):
    rows = shaped(MATRIX.set_axis(range(1, 9), axis=1), "rows", "tube")
    table = numbered(rows.replace({"tube": {8: 20}}), 0)
    sheet = numbered(MICE.assign(mouse=range(1, 9)), 0)
    assert "but not '8'" in command.stop(table, sheet)
    command.right(table, sheet, "--skip-absent", without=["s8"])


@pytest.mark.parametrize("form", ["{}", "Area_{}"])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_first_column_of_groups_is_not_the_sheets_own(shape, form, command):
    table = shaped(MATRIX.set_axis(map(form.format, range(101, 109)), axis=1), shape, "ID")
    if shape == "long":
        table["group"] = np.repeat(GROUPS, 40)
    command.right(table, pd.DataFrame({"group": GROUPS, "ID": range(101, 109)}))


@pytest.mark.parametrize("form", ["{}", "{}.bam"])
def test_a_first_column_that_repeats_for_reruns_still_names_the_samples(form, command):
    sheet = SHEET.rename(columns={"sample": "library"}).assign(reads=[f"{n}.fq" for n in NAMES])
    sheet = pd.concat([sheet, sheet[:2].assign(reads=["again_x.fq", "again_y.fq"])])
    table = shaped(MATRIX.rename(columns=form.format), "columns")
    command.right(table, sheet)
    command.right(table, numbered(sheet))


def test_row_numbers_are_not_a_long_tables_values_or_samples(command):
    table = shaped(MATRIX, "long", "tube").rename(columns={"value": "log_level"})
    command.right(numbered(table), SHEET)
    with_batch = numbered(table.assign(batch=1).rename(columns={"gene": "Compound"}))
    assert "choose with --values" in command.stop(with_batch)
    command.right(with_batch, flags="--values log_level")
    alone = table.assign(group=np.repeat(GROUPS, 40))[["tube", "gene", "log_level", "group"]]
    command.right(numbered(alone), None)


@pytest.mark.parametrize("ids", [IDS, range(7001, 7041)])
def test_row_numbers_that_were_filtered_and_sorted_are_not_the_ids(ids, command):
    kept = np.random.default_rng(0).permutation(150)[:40]
    table = (
        MATRIX.set_axis(ids)
        .reset_index(names="Entrez ID" if ids[0] == 7001 else "tag")
        .set_axis(kept)
        .reset_index(names="")
    )
    assert f"', from '{ids[0]}' to '{ids[-1]}'" in command.right(table, ids=ids)


def test_a_design_matrix_with_row_numbers(command):
    design = pd.DataFrame({"one": 1, "b": [0] * 4 + [1] * 4, "age": range(31, 39)})
    test = "--design-matrix design --coef b --method ttest"
    expected = np.linalg.lstsq(design, MATRIX.T)[0][1]
    for named, labels in [(design, range(1, 9)), (design.assign(mouse=NAMES), NAMES)]:
        numbered(named.iloc[:, ::-1]).to_csv("design", index=False)
        table = shaped(MATRIX.set_axis(labels, axis=1), "columns")
        assert_allclose(command.result(table, None, test=test)[0].estimate, expected)


def test_a_few_features_called_like_samples_do_not_hide_their_barcodes(command):
    ids = ["C3", "F2", *IDS[2:]]
    sheet = pd.DataFrame({"well": [f"{r}{c}" for r in "CDEF" for c in (2, 3)], "barcode": NAMES})
    table = shaped(MATRIX.set_axis(ids), "rows", "tube")
    command.right(table, numbered(sheet.assign(group=GROUPS)), ids=ids)


def test_padded_names_are_not_sought_among_row_numbers_before_barcodes(command):
    sheet = pd.DataFrame({"": [f"00{i}" for i in range(1, 9)], "group": GROUPS, "barcode": NAMES})
    command.right(numbered(shaped(MATRIX[:12], "columns"), 0), sheet, ids=IDS[:12])


def test_python_is_told_what_was_taken(command):
    command.right(shaped(MATRIX.add_suffix(".bam"), "rows", "file"))
    remarks = " ".join(epb.load_tables("m", "s")[0].attrs["epb"]["remarks"])
    assert "sheet's 'sample' to column 'file' of m, as in 's1' = 's1.bam'" in remarks
    assert "from 'g0' to 'g39'" in remarks


@pytest.mark.parametrize(
    ("numbers", "title", "gives_way"),
    [
        (np.arange(40)[::-1] * 997, "description", False),
        (np.arange(40) * 997, "description", False),
        (np.arange(40)[::-1] * 997, "note", False),
        (np.arange(40) * 997, "note", True),
        (np.arange(40) + 1, "description", True),
        (np.arange(40)[::-1] * 997, "ensembl_gene_id", True),
        (np.arange(40)[::-1] * 997, "PG.Genes", True),
        (np.arange(40)[::-1], "note", True),
        (np.arange(40)[::-1] * 15, "Peak", True),
    ],
)
def test_when_whole_numbers_as_row_names_give_way(numbers, title, gives_way, run):
    table, _ = run(MATRIX.reset_index(names=title).set_axis(numbers))
    assert table.id[1] == ("g1" if gives_way else str(numbers[1]))


def test_a_sheets_row_numbers_yield_to_its_names_or_get_a_caution(run):
    numbered, mice = MATRIX.set_axis(range(1, 9), axis=1), SHEET.rename(columns={"sample": "mouse"})
    by_pandas = mice.assign(mouse=range(1, 9)).reset_index(names="")
    assert_right(run(numbered, by_pandas))
    by_r = by_pandas[::-1].assign(**{"": range(1, 9)})
    assert_right(run(numbered, by_r))
    assert_right(
        run(ROWS.assign(Run=range(1, 9)), mice[::-1].assign(**{"": range(1, 9)}).iloc[:, ::-1])
    )


@pytest.mark.parametrize("n_features", [6, 8, 11])
def test_a_panel_with_about_as_many_numbered_rows_as_samples(n_features, run):
    table = MATRIX[:n_features].set_axis([f"X{i}" for i in range(1, 9)], axis=1).reset_index()
    outcome = run(table.set_axis(range(1, n_features + 1)), SHEET.assign(sample=range(1, 9)))
    assert_right(outcome, ESTIMATE[:n_features])


@pytest.mark.parametrize("first", [None, 0, 1])
@pytest.mark.parametrize("other", ["injection", "slot"])
@pytest.mark.parametrize("shape", SHAPES)
def test_other_numbers_before_the_sample_column_do_not_take_its_place(shape, other, first, command):
    sheet = pd.DataFrame({"group": GROUPS, other: range(1, 9), "mouse": NUMBERS})
    sheet = sheet if first is None else numbered(sheet, first)
    found = doubts(command.right(shaped(BY_NUMBER, shape, "mouse"), sheet))
    # A header has no title that could decide.
    assert [f"but '{other}' fits too" in doubt for doubt in found] == [True] * (shape == "columns")


def test_two_columns_of_numbers_with_an_equal_claim_need_a_shared_title_or_a_choice(command):
    sheet = pd.DataFrame({"group": GROUPS, "slot": range(1, 9), "code": NUMBERS})
    command.right(shaped(BY_NUMBER, "rows", "code"), sheet)
    table = shaped(BY_NUMBER, "columns")
    assert "both fit" in command.stop(table, sheet)
    command.right(table, sheet, "--sample-column code")


@pytest.mark.parametrize("form", ["{}", "X{}"])
@pytest.mark.parametrize("covariate", ["age", "cells"])
def test_a_covariate_is_not_matched_to_the_matrixs_row_numbers(covariate, form, command):
    table = MATRIX.set_axis(map(form.format, range(101, 109)), axis=1).reset_index()
    sheet = pd.DataFrame({"group": GROUPS, covariate: range(31, 39), "patient": range(101, 109)})
    assert doubts(command.right(numbered(table), numbered(sheet))) == []


@pytest.mark.parametrize("other", ["slot", "patient_id"])
@pytest.mark.parametrize("shape", SHAPES)
def test_pandas_index_names_the_samples_beside_numbers_that_only_overlap(shape, other, command):
    table = shaped(MATRIX.set_axis(range(8), axis=1), shape)
    sheet = numbered(SHEET[["group"]].assign(**{other: NUMBERS}), 0)
    command.right(table, sheet)
    command.right(table, sheet, "--skip-absent")


def test_lengths_do_not_replace_row_numbers_as_the_ids(command):
    table = numbered(MATRIX.set_axis(range(7001, 7041)).reset_index(names="Length"))
    (doubt,) = doubts(command.right(table, ids=range(1, 41)))
    assert doubt.endswith("give --id 'Length'.")
    assert doubts(command.right(table, flags="--id Length", ids=range(7001, 7041))) == []


def test_a_table_that_is_its_own_sheet_may_title_its_samples_like_features(command):
    command.right(numbered(shaped(MATRIX, "rows", "Probe").assign(group=GROUPS)), None)


def test_a_long_table_of_numbers_whose_rows_pass_for_samples_gets_a_caution(command):
    table = shaped(MATRIX.set_axis(range(501, 541)).rename_axis("gene"), "long", "code")
    table = numbered(table.assign(group=np.repeat(GROUPS, 40))[["group", "gene", "code", "value"]])
    table = table.rename(columns={"gene": "tag", "value": "level"})
    assert "--sample-column" in doubts(command.result(table, None, "--assume-log")[1])[0]
    command.right(table, None, "--sample-column code --id tag --values level", ids=range(501, 541))


def test_a_row_of_counts_that_has_some_samples_numbers_is_not_the_header(command):
    counts = pd.DataFrame(np.random.default_rng(0).poisson(300, (9, 40)), columns=IDS)
    counts.iloc[0, :4] = [102, 103, 104, 105]
    numbered(counts.set_axis(range(101, 110)).reset_index(names="code")).to_csv("m", index=False)
    sheet = pd.DataFrame({"code": range(102, 110), "group": GROUPS})
    numbered(sheet, 2).to_csv("s", index=False)
    assert_allclose(epb.load_tables("m", "s")[0].loc[IDS], counts[1:].T)


def test_a_design_matrix_with_row_numbers_and_numbered_mice(command):
    design = pd.DataFrame({"mouse": NUMBERS, "one": 1, "b": [0] * 4 + [1] * 4})
    numbered(design).to_csv("design", index=False)
    test = "--design-matrix design --coef b --method ttest"
    command.right(shaped(BY_NUMBER, "columns"), None, test=test)


def test_files_that_only_have_groups_in_common_are_told_to_name_their_samples(command):
    rows = shaped(MATRIX, "rows").assign(group=GROUPS)
    unnamed = rows.drop(columns="sample").iloc[:, np.roll(np.arange(41), 1)]
    assert "add a column 'sample' to both" in command.stop(unnamed, SHEET[["group"]].assign(x="y"))
    command.right(rows, SHEET)
