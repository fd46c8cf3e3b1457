"""The sheet's samples are found in the table, among names and numbers that look like them."""

import re

import numpy as np
import pandas as pd
import pytest
from small_study import (
    ESTIMATE,
    GROUPS,
    LONG,
    MATRIX,
    NAMES,
    ROWS,
    SHEET,
    VALUES,
    assert_right,
    flags_in,
    line,
)

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")


def test_another_column_may_complete_the_sheets_own_if_it_agrees(run):
    renamed = [*NAMES[:6], "x", "y"]
    assert_right(run(MATRIX.set_axis(renamed, axis=1), SHEET.assign(column=renamed)))


def test_padded_numbers_in_the_header_unless_they_stand_down_a_column(run):
    padded, plain = [f"0{i}" for i in range(1, 9)], list(range(1, 9))
    assert_right(run(MATRIX.set_axis(padded, axis=1), SHEET.assign(sample=plain)))
    assert_right(run(MATRIX.set_axis(plain, axis=1), SHEET.assign(sample=padded)))
    rows = pd.DataFrame(VALUES.T, padded, range(1, 41))
    assert_right(run(rows, SHEET.assign(sample=padded)))


def test_features_that_are_called_like_samples(run):
    numbered = MATRIX.set_axis(range(1, 41)).set_axis([f"X{i}" for i in range(1, 9)], axis=1)
    sheet = SHEET.assign(sample=range(1, 9))
    assert_right(run(numbered, sheet))
    genes = MATRIX.set_axis([f"C{i}" for i in range(40)])
    assert_right(run(genes, SHEET.assign(sample=[f"C{i}" for i in range(8)], file=NAMES)))
    assert "If its rows are features" in run(numbered.set_axis([*"stuvwxyz"], axis=1), sheet)[1]


def test_a_chromosome_column_is_no_long_table(run):
    table = pd.concat([MATRIX.add_suffix(".beta"), (MATRIX * 0).add_suffix(".p")], axis=1)
    table = table.assign(chromosome=np.arange(40) % 12)
    sheet = SHEET.assign(sample=range(1, 9), chip=NAMES)
    flags = flags_in(stop := run(table, sheet, code=2))
    assert flags == ['--columns "{}.beta"', '--columns "{}.p"']
    assert "lanes" not in stop
    assert_right(run(table, sheet, flags[0]))


def test_names_inside_other_words_need_their_pattern(run):
    table = MATRIX.add_prefix("Area")
    assert "unmatched columns are 'gene', 'Areas1'" in run(table, code=2)
    assert_right(run(table, flags="--columns Area{}"))


@pytest.mark.parametrize("turn", [lambda table: table, lambda table: table.T.rename_axis("Panel")])
def test_a_control_that_occurs_twice_is_named(turn, run):
    table = turn(pd.concat([MATRIX, *[MATRIX.s1.rename("POOL")] * 2], axis=1))
    sheet = pd.concat([SHEET, pd.DataFrame({"sample": ["POOL"], "group": ["pool"]})])
    stop = run(table, sheet, code=2)
    assert re.search("'POOL'.*delete it from the sample sheet", stop)
    assert not re.search("long|lanes|--", stop)
    assert_right(run(table, SHEET))


def test_samples_named_by_two_columns_need_one(run):
    table = ROWS.set_axis(
        pd.MultiIndex.from_arrays([GROUPS, [*"wxyz"] * 2], names=["group", "rep"])
    )
    stop = run(table, None, code=2)
    assert ("unique sample names" in stop, flags_in(stop)) == (True, [])
    assert_right(run(table.assign(sample=NAMES), None))
    assert_right(run(table.assign(animal=NAMES), None))


def test_samples_numbered_below_targets_that_are(run):
    text = line("", "SeqId", *(f"{10000 + i}-{i % 9 + 1}" for i in range(40)))
    text += line("", "Target", *(f"growth factor {i}" for i in range(40)))
    text += line("SampleId", *[""] * 41)
    text += "".join(line(i + 1, "", *row) for i, row in enumerate(VALUES.T))
    outcome = run(text, SHEET.assign(sample=range(1, 9)))
    assert_right(outcome)
    assert outcome[0].id[0] == "10000-1"


def test_an_order_of_runs_in_both_files_does_not_name_the_samples(run):
    order = [3, 7, 1, 8, 2, 5, 4, 6]
    table = ROWS.set_axis(pd.Index(range(1, 9), name="id")).assign(Run=order)
    assert_right(run(table, pd.DataFrame({"id": range(1, 9), "group": GROUPS, "Run": order})))
    assert_right(run(table, pd.DataFrame({"id": range(1, 9), "group": GROUPS})))
    assert_right(run(table, SHEET.assign(sample=range(1, 9), Run=order)))
    numbered = table.drop(columns="Run").set_axis(range(1, 41), axis=1)
    assert "'id' has them too" in run(numbered, SHEET.assign(sample=range(1, 9)))[1]
    assert_right(run(numbered.rename_axis("sample"), SHEET.assign(sample=range(1, 9))))


def test_another_column_may_give_the_labels_that_hold_the_names(run):
    files = [f"{name}.bam" for name in NAMES]
    swapped = SHEET.assign(sample=NAMES[::-1], file=files)
    outcome = run(MATRIX.set_axis(files, axis=1), swapped)
    assert "fits too" not in outcome[1]
    assert_right(outcome)
    assert_right(run(ROWS.set_axis(pd.Index(files, name="sample")), swapped))
    both = pd.concat([MATRIX.add_suffix("_IP"), (MATRIX / 2).add_suffix("_in")], axis=1)
    sheet = SHEET.assign(input=list(both)[8:])
    assert "'sample' fits too" in run(both, sheet)[1]
    flag = flags_in(run(both, sheet, "--sample-column sample", code=2))[0]
    assert_right(run(both, sheet, f"--sample-column sample {flag}"))


def test_a_partners_file_or_a_first_column_of_batches_names_no_sample(run):
    files = [f"{name}.bam" for name in NAMES]
    for sheet in (SHEET, SHEET.assign(file=files)):
        assert_right(run(MATRIX.set_axis(files, axis=1), sheet.assign(partner_file=files[::-1])))
    sheet = pd.DataFrame({"batch": [*"uv"] * 4, "tube": NAMES, "group": GROUPS})
    long = LONG.rename(columns={"sample": "tube"}).assign(batch=np.repeat([*"uv"] * 4, 40))
    assert_right(run(long, sheet))


def test_numbered_samples_beside_numbered_features_or_inputs(run):
    sheet = SHEET.assign(sample=range(1, 9), library=NAMES)
    rows = ROWS.set_axis(range(1, 41), axis=1).rename_axis("library")
    assert_right(run(rows, sheet))
    mangled = MATRIX.set_axis([f"X{number}" for number in range(1, 9)], axis=1)
    assert_right(run(mangled.join(MATRIX / 2), sheet.rename(columns={"library": "input"})))
    assert_right(
        run(
            mangled.iloc[:, ::-1].set_axis(mangled.columns, axis=1),
            sheet.assign(column=mangled.columns[::-1]),
        )
    )


def test_a_rerun_that_the_sheet_names_is_taken_or_else_mentioned(run):
    files = [*NAMES[:2], "s3_rerun", *NAMES[3:]]
    table = MATRIX.set_axis(files, axis=1).assign(s3=0.5 * MATRIX.s3)
    sheet = SHEET.assign(count_file=[f"{name}.raw" for name in files])
    assert run(table.add_suffix(".raw"), sheet)[0].estimate.to_numpy() == pytest.approx(ESTIMATE)
    assert "but 'file' fits too" in run(table, SHEET.assign(file=files))[1]


def test_large_numbers_inside_labels_go_before_a_partners_label(run):
    files = [f"{number}.bam" for number in range(101, 109)]
    sheet = SHEET.assign(sample=range(101, 109), partner=files[::-1])
    for table in (MATRIX.set_axis(files, axis=1), ROWS.set_axis(files)):
        assert_right(run(table, sheet))


def test_small_numbers_are_not_found_among_a_features_decimals(run):
    sheet = pd.DataFrame({"subject": [1, 2, 3, 4] * 2, "Mouse": range(101, 109), "group": GROUPS})
    rows = ROWS.set_axis(sheet.Mouse)
    rows.iloc[:, 0] = [1.5, 2.5, 3.5, 4.5] * 2
    assert_right(run(rows, sheet), np.r_[0, ESTIMATE[1:]])


def test_numbers_inside_annotation_are_neither_a_header_nor_a_rival(run):
    sheet, peaks = SHEET.assign(sample=range(1, 9)), MATRIX.set_axis(range(1, 9), axis=1)
    peaks.index = pd.Index([f"Peak_{number}" for number in range(1, 41)], name="gene")
    wide = peaks[:12].join(peaks[:12].set_axis([*"ABCDEFGH"], axis=1))
    table, messages = run(wide, sheet)
    assert_right([table], ESTIMATE[:12])
    assert "has them too" not in messages
    long = peaks.add_suffix(".raw").rename_axis(columns="sample").stack().rename("value")
    assert_right(run(long.reset_index("sample").assign(description="kinase 5"), sheet))
