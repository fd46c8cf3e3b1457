"""Rows and columns that stand among the features, and are none; and IDs that are none."""

import re

import numpy as np
import pandas as pd
import pytest
from small_study import (
    BODY,
    GROUPS,
    HEADER,
    IDS,
    MATRIX,
    NAMES,
    SHEET,
    assert_right,
    doubts,
    flags_in,
    line,
    shaped,
    without_lines,
)

import epb

ROWS = shaped(MATRIX, "rows")
PURITY = [0.62, 0.81, 0.55, 0.9, 0.73, 0.68, 0.87, 0.59]
FLAG = [0, 1, 1, 0, 0, 0, 1, 0]


def inserted(table, **columns):
    """Each column with its position."""
    table = table.copy()
    for name, (position, cells) in columns.items():
        table.insert(position, name, cells)
    return table


@pytest.mark.parametrize("has_sheet", [False, True])
@pytest.mark.parametrize(
    ("columns", "doubted"),
    [
        ({"urea": (1, PURITY), "group": (2, GROUPS)}, "urea"),
        ({"group": (1, GROUPS), "urea": (2, PURITY), "site": (3, "north")}, "urea"),
        ({"group": (41, GROUPS), "urea": (42, PURITY), "site": (43, "north")}, "urea"),
        ({"group": (1, GROUPS), "smoker": (20, FLAG)}, "smoker"),
    ],
)
def test_clinical_numbers_get_a_caution_and_stay(columns, doubted, has_sheet, command):
    table, sheet = inserted(ROWS, **columns), SHEET if has_sheet else None
    result, messages = command.result(table, sheet)
    assert len(result) == 41
    assert doubts(messages)[0].startswith(f"{doubted!r} may describe the samples")
    assert doubts(command.right(table.drop(columns=doubted), sheet)) == []
    command.right(table, SHEET.assign(**{doubted: ""}))


def test_features_beside_text_or_with_low_counts_get_none(command):
    rare = ["<LOD"] * 7 + ["0.5"]
    for columns in ({"qc": (41, "pass")}, {"qc": (1, "pass")}, {"rare": (9, rare)}):
        assert doubts(command.right(inserted(ROWS, **columns))) == []
    counts = pd.DataFrame(np.random.default_rng(0).poisson(np.geomspace(0.2, 500, 200), (8, 200)))
    assert counts.isin([0, 1]).all().any()
    for table in (counts, np.log2(counts + 1)):
        table = table.add_prefix("g").iloc[:, np.roll(np.arange(200), 100)]
        table.set_axis(NAMES).rename_axis("sample").to_csv("m")
        assert epb.load_tables("m", "s")[0].attrs["epb"]["cautions"] == []


def test_an_id_column_with_a_few_values(command):
    table = inserted(MATRIX.reset_index(names="Sequence"), Checked=(0, np.arange(40) % 9 == 0))
    (doubt,) = doubts(command.result(table)[1])
    assert "'Checked', take only 2 different values" in doubt
    assert doubts(command.right(table, flags=flags_in(doubt)[0])) == []
    (doubt,) = doubts(command.result(table.drop(columns="Sequence"))[1])
    assert doubt.endswith("add a column called 'id'.")
    command.right(table.drop(columns="Sequence").assign(id=IDS))
    assert doubts(command.result(table, flags="--id Checked")[1]) == []
    assert doubts(command.result(table.assign(Checked=[f"P{i // 3}" for i in range(40)]))[1]) == []


@pytest.mark.parametrize("title", ["purity", "Purity"])
@pytest.mark.parametrize("design", ["~group", "~group+purity"])
def test_a_row_that_repeats_a_covariate_of_the_sheet(design, title, command):
    row = pd.DataFrame([PURITY], pd.Index([title], name="gene"), NAMES)
    table = pd.concat([row, MATRIX]).reset_index()
    sheet, test = SHEET.assign(purity=PURITY)[::-1], f"--design {design} --contrast group b a"
    assert command.result(table, sheet, test=test)[0].id.tolist() == IDS
    assert epb.load_tables("m", "s")[0].index.tolist() == IDS
    assert len(command.result(table, sheet.assign(purity=PURITY), test=test)[0]) == 41


@pytest.mark.parametrize("levels", [["group", "sample"], ["sample", "group"]])
def test_the_line_that_pandas_writes_below_two_header_rows(levels, command):
    table = MATRIX.set_axis(pd.MultiIndex.from_frame(SHEET[levels]), axis=1)
    assert "id = 'gene', from 'g0'" in command.right(table.to_csv())
    command.right(f"```\n{table.to_csv().replace(',', ', ')}```\n")
    table.to_excel("m.xlsx")
    assert epb.load_tables("m.xlsx", "s")[0].index.tolist() == IDS
    if levels[0] == "sample":
        command.right(table.to_csv(), None)
    unmeasured = table.rename_axis(None).mask(np.arange(40)[:, None] + np.zeros(8) == 0)
    assert command.result(unmeasured.to_csv())[0].id.tolist() == IDS


def test_a_first_feature_without_values_stays_below_a_plain_header(command):
    table = MATRIX.rename(index={"g0": "urea"}).reset_index()
    table.iloc[0, 1:] = np.nan
    assert command.result(table)[0].id[0] == "urea"


FACTS = line("vial", *range(501, 509)) + line("kind", *GROUPS) + line("compound", *[""] * 8)


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}\n{FACTS}{BODY}",
        f"{HEADER}\n{BODY}{line('tissue', *GROUPS)}",
        f"{HEADER}\n{BODY}DATA_END\nname,mz\ng0,100\n",
    ],
    ids=["below the header", "at the end", "a marker"],
)
def test_lines_that_are_no_features_are_named(text, run):
    stop = run(text, code=2)
    assert flags_in(stop) == []
    assert_right(run(without_lines(text, stop)))


def test_facts_that_no_sheet_is_taken_from(run):
    above = f"{line('group', *GROUPS)}{HEADER}\n{BODY}"
    assert "move it below" in run(above, None, code=2)
    assert_right(run(above))
    assert_right(run(f"{HEADER}\n{line('group', *GROUPS)}{BODY}", None))
    coded = f"{HEADER.removeprefix('gene')}\n{line('donor_code', *[1, 2, 3, 4] * 2)}{BODY}"
    assert re.search("first rows below its header.*--samples", run(coded, None, code=2))


def test_a_row_that_repeats_the_sheets_covariate_is_no_gene(run):
    rin, counts = np.arange(8) % 3 + 7.5, (2**MATRIX).round().astype(int).to_csv(header=False)
    test = "--design ~group+RIN --contrast group b a --counts"
    table, _ = run(f"{HEADER}\n{line('RIN', *rin)}{counts}", SHEET.assign(RIN=rin), test=test)
    assert table.id.tolist() == MATRIX.index.tolist()


@pytest.mark.parametrize("design", ["~group", "~group+RIN"])
def test_a_known_fact_that_repeats_the_sheet_is_no_gene(design, run):
    rin = np.arange(8) % 3 + 7.5
    test = f"--design {design} --contrast group b a"
    table, _ = run(f"{HEADER}\n{line('RIN', *rin)}{BODY}", SHEET.assign(RIN=rin), test=test)
    assert table.id.tolist() == MATRIX.index.tolist()


def test_features_of_which_the_sheet_has_a_copy_stay(command):
    command.right(MATRIX.reset_index(), SHEET.join(MATRIX.T, on="sample"))
    assert epb.load_tables("m", "s")[0].index.tolist() == IDS


def test_an_empty_first_feature_stays_below_a_header_that_titles_the_features(command):
    table = MATRIX.rename(index={"g0": "urea"}).mask(np.arange(40)[:, None] + np.zeros(8) == 0)
    assert command.result(f",{','.join(GROUPS)}\n{table.to_csv()}")[0].id[0] == "urea"
