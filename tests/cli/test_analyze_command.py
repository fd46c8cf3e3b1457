"""`epb analyze` gives what the library gives."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import epb


def test_the_papers_data_from_the_command_line(cli, paper_file):
    result, messages = cli(f"analyze {paper_file('molecular_oncology_proteomics.csv')}")
    assert "id = 'protein', estimate = 'mu_hat', standard error S = 'se_hat'" in messages
    assert re.findall(r"(\S+) +(\d+) of 6,763", messages) == [
        ("NPMLE", "93"),
        ("limma", "102"),
        ("t-test", "74"),
        ("Guarded", "93"),
    ]
    assert result.rejected.sum() == 93


@pytest.mark.parametrize("method", ["npmle", "limma", "ttest", "guarded"])
def test_the_table_is_that_of_the_library(method, cli, table):
    result, messages = cli(
        f"analyze in.csv --method {method} --alpha 0.1 --adjust storey --level 0.9"
    )
    expected = epb.analyze(table.estimate, table.se**2, 6, method, 0.1, "storey").to_frame(0.9)
    assert list(result) == ["id", *expected]
    assert result.id.tolist() == table.id.tolist()
    assert_frame_equal(result.iloc[:, 1:-1], expected.iloc[:, :-1], check_dtype=False)
    assert "Caution: Storey's procedure can exceed" in messages


def test_awkward_rows_keep_their_place_and_are_counted_once(cli, table):
    table.loc[10, "estimate"], table.loc[11, "se"] = np.nan, 0
    table.to_csv("in.csv", index=False)
    result, messages = cli("analyze in.csv")
    assert result.note[9:12].tolist() == ["", "missing value", "zero variance"]
    assert messages.count("1 with missing value") == 1


def test_the_ttest_runs_even_if_no_prior_can_be_fitted(cli):
    Path("in.csv").write_text("estimate,se,df\n2,1,1000000\n")
    result, messages = cli("analyze in.csv --method ttest --report report.html")
    assert_allclose(result.pvalue, 0.0455, rtol=1e-4)
    assert "NPMLE could not be run" in messages
    assert "at least 2 units" in cli("analyze in.csv", code=2)[1]


def test_the_empirical_null_from_the_command_line(cli, table):
    table.assign(estimate=2 * table.estimate).to_csv("in.csv", index=False)
    messages = cli("analyze in.csv")[1]
    assert "The inflation is 2." in messages
    assert "--null" not in messages
    result, messages = cli("analyze in.csv --null empirical")
    expected = epb.analyze(2 * table.estimate, se=table.se, df=6, null="empirical")
    assert_allclose(result.pvalue, expected.pvalue)
    assert f"inflation is {expected.inflation:.2f}" in messages
