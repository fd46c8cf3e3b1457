"""Words and codes that could mean no value."""

import pytest
from numpy.testing import assert_allclose
from small_study import (
    BODY,
    GROUPS,
    HEADER,
    MATRIX,
    NAMES,
    SHEET,
    TEST,
    VALUES,
    assert_right,
    flags_in,
    line,
    without_lines,
)

import epb

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")


@pytest.mark.parametrize("word", ["n.d.", "NQ", "Undetermined", "<LOD", "not found", "?", "-"])
def test_a_word_that_could_mean_no_value_gets_the_flag(word, run):
    table = MATRIX.astype(object)
    table.iloc[20, 0] = word
    table, _ = run(table, flags=flags_in(run(table, code=2))[0])
    assert_allclose(table.estimate[20], VALUES[20, 4:].mean() - VALUES[20, 1:4].mean())


@pytest.mark.parametrize("word", ["a", "U", "FGF1", "NF1", "ND1", "NOS2", "treated"])
def test_a_label_or_a_symbol_does_not(word, run):
    table = MATRIX.astype(object)
    table.iloc[20, 0] = word
    assert flags_in(run(table, code=2)) == []
    assert "belongs in the sample sheet" in run(table.T.rename_axis("sample"), code=2)


def test_cmaps_missing_value_in_a_gct_file(run):
    text = "#1.3\n40,8,1,2\n" + line("id", "peptides", *NAMES) + line("group", -666, *GROUPS)
    text += line("age", -666, -666, *range(31, 38))
    text += MATRIX.assign(n=[-666, *range(39)])[["n", *NAMES]].to_csv(header=False)
    assert "no 'age' for the samples 's1'" in run(
        text, None, code=2, test=TEST.replace("~", "~age+")
    )
    outcome = run(text, None, "--trend peptides --method limma")
    assert_right(outcome)
    assert outcome[0].note[0] == "missing trend covariate"


def test_labels_that_could_mean_no_value_and_rs_sheet_of_one_column(run):
    text = f"{HEADER}\n{BODY}{line('diet', *['ND'] * 4, *['HFD'] * 4)}"
    stop = run(text, code=2)
    assert flags_in(stop) == []
    assert_right(run(without_lines(text, stop), SHEET.rename(columns={"sample": ""})))
    assert epb.load_tables("m", "s")[1].group.tolist() == GROUPS
