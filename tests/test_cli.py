"""The commands' behaviour, outputs and report."""

import io
import os
import pty
import re
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import epb
from epb.cli import main

REFERENCE = Path(__file__).parent / "reference"
COMPARE = f"compare {REFERENCE}/matrix_gappy.csv --samples {REFERENCE}/samples.csv"
HOSTILE = ["<b>x</b>", "$x_1$", "=1+1", r"$\nosuch{$", "#N/A", "007"]


@pytest.fixture
def table(tmp_path):
    data = epb.simulate.hierarchical(epb.ScaledInvChi2(6, 1), 1000, 6, rng=0)
    frame = pd.DataFrame({"id": [f"g{i}" for i in range(1000)], "estimate": data.z})
    frame = frame.assign(se=np.sqrt(data.s2), df=6)
    frame.loc[:5, "id"], frame.loc[:5, "estimate"] = HOSTILE, [90, -80, 70, -60, 50, 40]
    frame.to_csv(tmp_path / "in.csv", index=False)
    return frame


def test_the_papers_data_from_the_command_line(cli, paper_file):
    result, messages = cli(f"analyze {paper_file('molecular_oncology_proteomics.csv')}")
    assert "id = 'protein', estimate = 'mu_hat', standard error S = 'se_hat'" in messages
    assert re.findall(r"(\S+) +(\d+) of 6,763", messages) == [
        ("NPMLE", "93"),
        ("limma", "102"),
        ("t-test", "74"),
    ]
    assert result.rejected.sum() == 93


@pytest.mark.parametrize("method", ["npmle", "limma", "ttest"])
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


@pytest.mark.parametrize("name", ["out.csv", "out.tsv.gz", "sub/out.parquet", "out.xlsx"])
def test_output_formats_hold_the_same_table(name, cli, table):
    piped, _ = cli("analyze in.csv")
    assert cli(f"analyze in.csv -o {name}")[0] is None
    assert_frame_equal(cli(f"analyze {name}")[0], piped)


def test_ids_stay_text_in_a_workbook(cli, table):
    cli("analyze in.csv -o out.xlsx")
    cells = openpyxl.load_workbook("out.xlsx").active["A"][1:7]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in HOSTILE]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data.strip())


def test_the_report_is_self_contained_and_keeps_ids_as_text(cli, table):
    cli("analyze in.csv --report report.html --adjust storey")
    page = Page("report.html")
    assert set(HOSTILE) <= set(page.texts)
    assert not {"b", "script"} & set(page.tags)
    assert page.tags.count("img") == 5
    assert all(link.startswith("data:") for link in page.links)
    for phrase in ("epb analyze in.csv --report", "Ignatiadis", "Storey's procedure can", "numpy"):
        assert any(phrase in text for text in page.texts)


def test_awkward_units_are_counted_once_though_the_ttest_ignores_the_trend(cli, reference):
    matrix = reference("matrix_gappy")
    matrix.loc[20:24, "peptides"] = np.nan
    matrix.to_csv("matrix.csv", index=False)
    _, messages = cli(
        f"compare matrix.csv --samples {REFERENCE}/samples.csv --design ~group "
        "--contrast group b a --trend peptides"
    )
    (counts,) = re.findall("Caution: Of 150 units: .*", messages)
    assert "5 with missing trend covariate" in counts


def test_several_contrasts_with_a_trend_and_a_report(cli, reference):
    result, messages = cli(
        f"{COMPARE} --design '~ Group + batch + age' --contrast group b a --coef age "
        "--vector=0,-1,1,0,0 --trend peptides --method limma --report report.html"
    )
    assert "Caution: group: b vs a: Of 150 units: 3 with contrast not estimable" in messages
    assert messages.count("Caution: 4 of 150 units have fewer than 2 degrees") == 1
    assert result.contrast.unique().tolist() == ["group: b vs a", "age", "0,-1,1,0,0"]
    r = reference("matrix_results").query("matrix == 'gappy' and trend == 'peptides'")
    ours = result.pvalue[:150].to_numpy()
    assert_allclose(ours[~np.isnan(ours)], r.pvalue[~np.isnan(ours)], rtol=1e-8)
    assert "entered as a slope: 'age'" in messages
    assert Page("report.html").tags.count("img") == 3 * 3 + 3


def test_a_design_matrix_gives_the_formulas_result(cli, reference):
    sheet = reference("samples")
    pd.get_dummies(sheet.set_index("sample").group, dtype=int)[::-1].to_csv("design.csv")
    by_matrix, _ = cli(
        f"compare {REFERENCE}/matrix_gappy.csv --design-matrix design.csv --vector=-1,1,0"
    )
    assert_frame_equal(
        by_matrix, cli(f"{COMPARE} --design ~group --contrast group b a")[0], atol=1e-9
    )


def test_the_example_writes_a_template_that_gives_the_same_result(cli):
    result, messages = cli("example --write demo")
    assert result.rejected.sum() == 26
    assert_frame_equal(cli(re.search(r"epb (compare .*)", messages)[1])[0], result)
    Path("demo/samples.csv").write_text("my own")
    assert "already exists" in cli("example --write demo", code=2)[1]
    assert Path("demo/samples.csv").read_text() == "my own"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("analyze in.csv -o ./in.csv", "it is an input"),
        ("analyze in.csv -o link.csv", "it is an input"),
        ("analyze in.csv --report in.csv", "it is an input"),
        ("analyze in.csv -o a.csv --report a.csv", "also the result table"),
        ("analyze in.csv -o a.docx", "must end in"),
        ("analyze in.csv -o .", "a folder"),
        ("analyze in.csv -o in.csv/a.csv", "in.csv"),
        ("analyze absent.csv", "cannot read absent.csv"),
        ("analyze in.csv --alpha 5", "--alpha"),
        ("analyze in.csv --df 0", "--df"),
        (f"{COMPARE} --design ~group", "say what to test"),
        (f"{COMPARE} --coef x", "give --samples and --design"),
        (f"{COMPARE} --design ~group --vector a,b", "--vector takes numbers"),
    ],
)
def test_bad_commands_exit_2_and_harm_nothing(command, message, cli, table):
    Path("link.csv").symlink_to("in.csv")
    before = Path("in.csv").read_bytes()
    assert message in cli(command, code=2)[1].splitlines()[-1]
    assert Path("in.csv").read_bytes() == before
    assert sorted(path.name for path in Path().iterdir()) == ["in.csv", "link.csv"]


def test_a_failed_write_leaves_the_old_file(cli, table, monkeypatch):
    def disk_full(_, path, **__):
        path.write_text("half")
        raise OSError("No space left on device")

    Path("out.csv").write_text("old")
    monkeypatch.setattr(pd.DataFrame, "to_csv", disk_full)
    assert "No space" in cli("analyze in.csv -o out.csv", code=2)[1]
    assert Path("out.csv").read_text() == "old"
    assert len(list(Path().iterdir())) == 2


def test_a_terminal_gets_the_top_hits(table, tmp_path, monkeypatch):
    ours, theirs = pty.openpty()
    with os.fdopen(theirs, "w", encoding="utf-8") as terminal, io.FileIO(ours) as screen:
        monkeypatch.setattr(sys, "stdout", terminal)
        assert main(["analyze", str(tmp_path / "in.csv")]) == 0
        print("end", flush=True)
        shown = b""
        while b"end" not in shown:
            shown += screen.read(65536)
    assert len(shown.splitlines()) == 2 + 10 + 1
    assert b"<b>x</b>" in shown


def test_pipes_at_both_ends(shell, table, tmp_path):
    done = shell("set -o pipefail; gzip < in.csv | epb analyze - | head -n 1", tmp_path)
    assert done.stdout == "id,estimate,se,df,pvalue,adjusted_pvalue,rejected,ci_low,ci_high,note\n"
    assert "Error" not in done.stderr


def test_help_does_not_load_numpy(shell, tmp_path):
    done = shell("python -X importtime -m epb compare --help", tmp_path)
    assert "--contrast" in done.stdout
    assert "numpy" not in done.stderr
