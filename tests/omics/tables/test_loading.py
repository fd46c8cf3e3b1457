"""`load_tables` gives the matrix, the sheet and what it decided."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from six_samples import GROUPS, MATRIX, NAMES, SHEET, assert_is_the_data

import epb

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")


def test_python_gets_what_the_command_gets_and_what_it_decided(load, cli):
    table = (2**MATRIX).add_prefix("LFQ intensity ").assign(Reverse=["+", *[""] * 39])
    table = table.assign(Peptides=np.arange(40) % 7, Gene="x")
    with pytest.warns(epb.DataWarning, match="--worksheet has no effect"):
        matrix, sheet = load(table, SHEET, annotate=["Peptides", "Gene"], worksheet="one")
    result = epb.compare(matrix, sheet, "~ group", ("group", "b", "a"), log2=True, trend="Peptides")
    expected, messages = cli(
        "compare matrix --samples sheet --design ~group --anova group --log2 --trend Peptides"
    )
    assert_allclose(result.pvalue, expected.pvalue)
    assert result.remarks[:3:2] == tuple(messages.splitlines()[:3:2])
    assert "has no effect" in result.cautions[0]
    epb.write_report(pickle.loads(pickle.dumps(result)), "report.html")
    assert "Dropped 1 decoy" in Path("report.html").read_text(encoding="utf-8")
    assert list(load(table, SHEET)[0]) == [*NAMES, "Gene"]
    assert list(load(table, SHEET, annotate=False)[0]) == NAMES


def test_peaks_and_leftover_row_numbers(load):
    starts = np.arange(40) * 1000
    peaks = MATRIX.set_index([pd.Index(["chr1"] * 40, name="chr"), starts, starts + 400])
    peaks = peaks.rename_axis(["chr", "start", "end"])
    for table in (peaks, peaks.assign(name=".")):
        assert load(table, SHEET)[0].index[1] == "chr1:1000-1400"
    assert load(peaks, SHEET, id="start")[0].index[1] == "1000"
    filtered = MATRIX.reset_index(names="ensembl_gene_id").set_axis(np.arange(40) ** 2)
    for content in (filtered.to_parquet(), filtered.to_csv()):
        assert_is_the_data(*load(content, SHEET))
    assert load(filtered.set_axis(starts * 999), SHEET)[0].index[1] == "999000"


def test_what_other_columns_and_the_formula_hold_does_not_upset_a_plain_file(load, cli):
    names = [f"{group}_{number}" for group in "ab" for number in (1, 2, 3)]
    sheet = pd.DataFrame({"group": GROUPS, "sample": names})
    table = MATRIX.set_axis(names, axis=1)
    for own in (table.add_prefix("Area "), table.assign(a=1.5, b=2.5), table.T):
        assert_is_the_data(*load(own, sheet))
    load(table.reset_index(drop=True), sheet)
    assert len(cli("compare matrix --samples sheet --design ~0+group --anova group")[0]) == 40
