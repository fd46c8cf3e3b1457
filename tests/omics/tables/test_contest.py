"""Which of a sheet's columns names the samples, where small numbers or groups fit too."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from small_study import GROUPS, IDS, MATRIX, SHAPES, doubts, line, numbered, shaped

import epb

RUNNING, SHUFFLED = [*range(1, 9)], [5, 6, 7, 8, 1, 2, 3, 4]
WITH_GAPS = [1, 2, 3, 5, 6, 7, 9, 10]


def labelled(labels, shape, title="sample"):
    return shaped(MATRIX.set_axis(labels, axis=1), shape, title)


def saved(table, first):
    return table if first is None else numbered(table, first)


@pytest.mark.parametrize("first", [None, 0, 1])
@pytest.mark.parametrize("numbers", [RUNNING, WITH_GAPS])
@pytest.mark.parametrize("shape", ["rows", "long"])
def test_one_title_in_both_files_beats_a_title_of_names(shape, numbers, first, command):
    sheet = pd.DataFrame({"group": GROUPS, "injection": numbers, "mouse": SHUFFLED})
    table = labelled(numbers, shape, "injection")
    command.right(saved(table, first), saved(sheet, first))


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("cages", [[1, 1, 2, 2, 3, 3, 4, 4], [1, 2, 3, 4] * 2])
@pytest.mark.parametrize(("shape", "title"), [("columns", "x"), ("rows", ""), ("long", "name")])
def test_numbered_cages_do_not_take_the_place_of_numbered_rows(shape, title, cages, first, command):
    sheet = numbered(pd.DataFrame({"cage": cages, "group": GROUPS}), first)
    table = labelled(range(first, first + 8), shape, "title").rename(columns={"title": title})
    command.right(table, sheet)


@pytest.mark.parametrize("reruns", [2, 8])
@pytest.mark.parametrize("shape", SHAPES)
def test_numbered_libraries_with_several_rows_still_name_the_samples(shape, reruns, command):
    sheet = pd.DataFrame({"library": SHUFFLED, "group": GROUPS})
    command.right(labelled(SHUFFLED, shape, "tube"), numbered(pd.concat([sheet, sheet[:reruns]])))


@pytest.mark.parametrize("tags", [RUNNING, range(1001, 1009)])
def test_groups_that_the_table_has_too_are_not_its_samples(tags, command):
    sheet = numbered(pd.DataFrame({"group": GROUPS, "glucose": range(91, 99), "Tag": tags}))
    command.right(
        numbered(labelled(tags, "long", "Tag").assign(group=np.repeat(GROUPS, 40))), sheet
    )
    header, body = labelled(tags, "columns").to_csv(index=False).split("\n", 1)
    command.right(f"{header}\ngroup,{','.join(GROUPS)}\n{body}", sheet)


@pytest.mark.parametrize("first", [None, 1])
@pytest.mark.parametrize("titles", [("array", "patient"), ("mouse", "extraction")])
def test_numbers_with_gaps_beat_running_ones_that_only_overlap(titles, first, command):
    sheet = pd.DataFrame({titles[1]: SHUFFLED, titles[0]: WITH_GAPS, "group": GROUPS})
    for order in (sheet, sheet.iloc[:, ::-1]):
        assert doubts(command.right(labelled(WITH_GAPS, "columns"), saved(order, first))) == []


def test_an_order_of_runs_does_not_hide_an_absent_sample(command):
    sheet = pd.DataFrame({"Tag": [*RUNNING[:7], 20], "group": GROUPS, "extraction": SHUFFLED})
    assert "samples '20'" in command.stop(labelled(RUNNING, "columns"), sheet)


@pytest.mark.parametrize("other", ["extraction", "run_order"])
def test_mice_that_are_numbered_as_the_rows_beat_the_numbers_before_them(other, command):
    sheet = numbered(pd.DataFrame({other: SHUFFLED, "mouse": RUNNING, "group": GROUPS}))
    command.right(labelled(RUNNING, "columns"), sheet)


def test_a_first_column_is_doubted_if_one_of_names_fits_too(command):
    sheet = pd.DataFrame({"slot": RUNNING, "mouse": SHUFFLED, "group": GROUPS})
    (doubt,) = doubts(command.right(labelled(RUNNING, "columns"), sheet))
    assert "'slot', but 'mouse' fits too" in doubt


@pytest.mark.parametrize("names", [range(1001, 1009), SHUFFLED])
def test_an_index_that_was_saved_twice_names_the_samples(names, command):
    sheet = pd.DataFrame({"Unnamed: 0": names, "group": GROUPS})
    command.right(numbered(labelled(names, "rows", "Unnamed: 0"), 0), numbered(sheet[::-1], 0))


@pytest.mark.parametrize("row", [3, 7])
@pytest.mark.parametrize("title", ["sample", "code"])
def test_small_counts_beside_numbered_samples_are_not_the_header(title, row, tmp_path):
    counts = pd.DataFrame(np.random.default_rng(0).integers(5, 25, (8, 40)), RUNNING, IDS)
    counts.iloc[row, :8] = RUNNING
    counts.rename_axis(title).to_csv(tmp_path / "m")
    pd.DataFrame({title: RUNNING, "group": GROUPS}).to_csv(tmp_path / "s", index=False)
    assert_allclose(epb.load_tables(tmp_path / "m", tmp_path / "s")[0].loc[IDS], counts.T)


@pytest.mark.parametrize("reruns", [1, 8])
@pytest.mark.parametrize("title", ["mouse", "Pig"])
def test_lanes_of_some_of_the_numbered_samples(title, reruns, command):
    mice = [3, 4, 6, 7, 9, 10, 11, 14]
    sheet = pd.DataFrame({title: mice, "group": GROUPS, "lane": 1})
    sheet = pd.concat([sheet, sheet[:reruns].assign(lane=2)]).assign(Run=range(1, 9 + reruns))
    table = MATRIX.set_axis(mice, axis=1).reindex(columns=range(1, 20), fill_value=8.5)
    table = shaped(table, "columns")
    assert "'Run' fits too" in " ".join(doubts(command.right(table, sheet)))
    if title == "mouse":
        command.right(table, numbered(sheet.drop(columns="Run")))


@pytest.mark.parametrize("first", [None, 1])
@pytest.mark.parametrize("start", [0, 100])
@pytest.mark.parametrize("form", ["{}", "{}.bam"])
@pytest.mark.parametrize("shape", SHAPES)
def test_patients_with_several_tubes_are_not_the_samples(shape, form, start, first, command):
    patients, tubes = np.array([1, 1, 2, 3, 4, 5, 6, 7]) + start, np.array(RUNNING) + start
    sheet = pd.DataFrame({"patient": patients, "tube": tubes, "group": GROUPS})
    table = labelled(map(form.format, tubes), shape)
    assert doubts(command.right(table, saved(sheet, first))) == []


def test_a_tables_row_numbers_beside_a_column_of_names_get_a_caution(command):
    table = numbered(labelled([f"S{n}" for n in RUNNING], "rows"))
    (doubt,) = doubts(command.right(table, pd.DataFrame({"sample": RUNNING, "group": GROUPS})))
    assert "If 'sample' names them" in doubt
    longer = pd.DataFrame({"sample": [*RUNNING, 9], "group": [*GROUPS, "b"]})
    assert doubts(command.right(table, longer, "--skip-absent")) == [doubt]


def test_a_rerun_in_place_of_a_dropped_mouse_is_two_readings(command):
    mice = [1, 2, 3, 4, 6, 7, 8, 9]
    sheet = pd.DataFrame({"mouse": [1, *mice], "group": ["a", *GROUPS], "Run": range(1, 10)})
    table = labelled(mice, "columns").assign(**{"5": 8.5})
    assert "'Run' fits too" in doubts(command.right(table, sheet))[0]


def test_labels_under_the_own_title_beat_numbers_under_another(command):
    cages = [1, 2, 3, 3, 4, 5, 6, 7]
    table = labelled([f"X{n}" for n in RUNNING], "rows", "array")
    table.insert(1, "cage", cages)
    command.right(table, numbered(pd.DataFrame({"cage": cages, "array": RUNNING, "group": GROUPS})))


@pytest.mark.parametrize("shape", ["rows", "long"])
def test_a_covariate_in_both_files_does_not_beat_the_names(shape, command):
    table = labelled(RUNNING, shape, "mouse")
    table.insert(1, "position", table["mouse"])
    sheet = pd.DataFrame({"sample": RUNNING, "group": GROUPS, "position": SHUFFLED})
    assert "'sample' to column 'mouse'" in command.right(table, sheet)


def test_skipping_an_absent_sample_keeps_the_others_in_their_place(command):
    table = labelled(RUNNING, "rows", "title").rename(columns={"title": ""})
    table.insert(1, "Run", SHUFFLED)
    sheet = pd.DataFrame({"mouse": [*RUNNING, 9], "group": [*GROUPS, "b"], "Run": [*SHUFFLED, 9]})
    command.right(table, sheet, "--skip-absent")


def test_row_numbers_that_leave_samples_out_get_a_caution(command):
    sheet = numbered(pd.DataFrame({"group": [*GROUPS, "b"]}))
    messages = command.right(labelled(RUNNING, "columns"), sheet, "--skip-absent")
    assert "matched by the sheet's row numbers" in doubts(messages)[0]


def test_lines_above_and_below_a_numbered_header(command):
    header, body = labelled(RUNNING, "columns").to_csv(index=False).split("\n", 1)
    order = line("run_order", *SHUFFLED)
    sheet = pd.DataFrame({"mouse": RUNNING, "group": GROUPS, "run_order": SHUFFLED})
    command.right(f"{header}\n{order}{body}", sheet)
    command.right(f"{line('group', *GROUPS)}{header}\n{body}", numbered(sheet.iloc[:, [1, 0]]))
    assert "Delete whichever" in command.result(f"{order}{header}\n{body}", sheet)[1]


def test_sparse_unsorted_row_names_are_kept_beside_text_that_repeats(command):
    ids = np.arange(40)[::-1] * 15
    table = MATRIX.assign(taxonomy=[f"t{i % 25}" for i in range(40)]).set_axis(ids)
    command.right(table.reset_index(names=""), ids=ids)


@pytest.mark.parametrize("first", [None, 0])
@pytest.mark.parametrize("numbers", [RUNNING, range(101, 109)])
def test_a_long_tables_barcodes_beat_its_numbered_features_and_rows(numbers, first, command):
    barcodes, ids = [f"LIB{900 + 7 * n}" for n in SHUFFLED], range(1, 41)
    matrix = MATRIX.set_axis(barcodes, axis=1).set_axis(pd.Index(ids, name="feature"))
    sheet = pd.DataFrame({"animal": numbers, "group": GROUPS, "barcode": barcodes})
    command.right(saved(shaped(matrix, "long", "name"), first), saved(sheet, first), ids=ids)
