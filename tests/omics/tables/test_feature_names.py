"""A feature that looks like a fact about the samples stays, at most with a caution."""

import pytest
from small_study import GROUPS, MATRIX, ROWS, SHEET, assert_right

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")


def test_features_keep_their_place_whatever_they_are_called(run):
    test = "--design ~g0 --contrast g0 b a"
    for values in (MATRIX, MATRIX.round() % 2 + 8):
        table, _ = run(values, SHEET.rename(columns={"group": "g0"}), "--keep-ties", test=test)
        assert len(table) == 40
    assert len(run(MATRIX.set_axis([f"cont_{i}" for i in range(40)]))[0]) == 40
    assert len(run(MATRIX.rename(index={"g0": "cont_P02769"}))[0]) == 39
    edge = ROWS.rename(columns={"g39": "Sex hormone-binding globulin"}).assign(group=GROUPS)
    assert "Caution: For a word in the name, 'Sex hormone" in run(edge, None)[1]
    assert_right(run(edge))
    used = "--design '~ group + `Sex hormone-binding globulin`' --contrast group b a"
    assert "For a word" not in run(edge, None, test=used)[1]


def test_a_counter_of_rows_among_features_of_whole_numbers(run):
    table = (2**ROWS).round().astype(int).assign(Idx=range(1, 9))
    assert "'Idx' may describe the samples" in run(table, flags="--log2")[1]
    assert len(run(table.assign(group=GROUPS), None, "--log2")[0]) == 40
