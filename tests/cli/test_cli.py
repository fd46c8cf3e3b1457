"""The commands' behaviour, outputs and report."""

import errno
import gzip
import io
import os
import pty
import re
import sys
import time
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from checkout import REFERENCE
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import epb
from epb import inference
from epb.cli import commands, main, progress
from epb.omics.formats import writing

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


@pytest.mark.parametrize("name", ["out.csv", "out.tsv.gz", "sub/out.parquet", "out.xlsx"])
def test_output_formats_hold_the_same_table(name, cli, table):
    piped, _ = cli("analyze in.csv")
    assert cli(f"analyze in.csv -o {name}")[0] is None
    assert_frame_equal(cli(f"analyze {name}")[0], piped)


def test_ids_stay_text_in_a_workbook(cli, table):
    cli("analyze in.csv -o out.xlsx")
    cells = openpyxl.load_workbook("out.xlsx").active["A"][1:7]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in HOSTILE]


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
    assert "Caution: group: b vs a: Of 150 units: " in messages
    assert messages.count("Caution: 4 of 150 units have fewer than 2 degrees") == 1
    assert result.contrast.unique().tolist() == ["group: b vs a", "age", "0,-1,1,0,0"]
    r = reference("matrix_results").query("matrix == 'gappy' and trend == 'peptides'")
    ours = result.pvalue[:150].to_numpy()
    assert_allclose(ours[~np.isnan(ours)], r.pvalue[~np.isnan(ours)], rtol=1e-8)
    assert "entered as a slope: 'age'" in messages
    assert Path("report.html").read_text(encoding="utf-8").count("<img") == 5 + 3 * 4 + 3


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
        (f"{COMPARE} --design ~group --anova group --threshold 1", "single estimate"),
        (f"{COMPARE} --design ~group --anova group --weights w", "neither a file nor a column"),
        (f"{COMPARE} --design ~group --anova group --layer x", "only an h5ad"),
        (f"{COMPARE} --design ~group --anova group --annotate x", "no column 'x'"),
    ],
)
def test_bad_commands_exit_2_and_harm_nothing(command, message, cli, table):
    Path("link.csv").symlink_to("in.csv")
    before = Path("in.csv").read_bytes()
    assert message in cli(command, code=2)[1].splitlines()[-1]
    assert Path("in.csv").read_bytes() == before
    assert sorted(path.name for path in Path().iterdir()) == ["in.csv", "link.csv"]


def test_a_failed_write_leaves_the_old_file(cli, table, monkeypatch):
    def disk_full(_, file, __):
        file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("out.csv").write_text("old")
    monkeypatch.setattr(writing, "write_text_table", disk_full)
    assert "out.csv: No space" in cli("analyze in.csv -o out.csv", code=2)[1]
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


@pytest.mark.parametrize(
    ("flags", "case"),
    [
        ("--contrast group '(b + c)/2' a", "expression"),
        ("--anova Group", "anova"),
        ("--contrast group b a --threshold 0.5", "threshold"),
        ("--contrast group b a --normalize median", "median"),
        ("--contrast group b a --weights w", "sample_weights"),
        ("--contrast group b a --weights each.csv", "sample_weights"),
        ("--contrast group b a --weights cells.csv", "cell_weights"),
    ],
)
def test_limmas_other_tests_from_the_command_line(flags, case, cli, reference):
    weights, sheet = reference("weights"), reference("samples")
    sheet.assign(w=weights.iloc[0].to_numpy()).to_csv("sheet.csv", index=False)
    weights.iloc[0].to_csv("each.csv", header=["weight"], index_label="sample")
    weights[1:].set_axis(reference("matrix_gappy")["id"])[::-1].to_csv("cells.csv")
    name = "gappy" if "weights" in flags or "normalize" in flags else "complete"
    result, _ = cli(
        f"compare {REFERENCE}/matrix_{name}.csv --samples sheet.csv --design ~group+batch "
        f"--method limma {flags}"
    )
    tested = result.pvalue.notna()
    assert tested.sum() >= 145
    assert_allclose(result.pvalue[tested], reference("more_results")[case][tested], rtol=1e-8)


def test_a_featurecounts_table_with_annotation(cli, reference):
    counts = reference("counts").rename(columns=lambda name: f"/data/{name}/{name}_Aligned.bam")
    counts = counts.rename(columns={counts.columns[0]: "Geneid"})
    counts.insert(1, "Strand", "+")
    counts.insert(1, "note", "=007")
    Path("in.tsv").write_text("# Program:featureCounts\n" + counts.to_csv(sep="\t", index=False))
    result, messages = cli(
        f"compare in.tsv --samples {REFERENCE}/samples.csv --design ~group+batch --counts "
        "--contrast group b a --method limma --annotate"
    )
    expected = reference("counts_results")["plain"]
    assert_allclose(result.pvalue, expected, rtol=1e-8)
    assert f"Kept {expected.count()} of 400 genes" in messages
    assert "Caution" not in messages.replace("Caution: The NPMLE rejected only", "")
    assert list(result)[10:] == ["input_note", "Strand", "mean", "n_a", "n_b", "n_c"]


def test_a_vector_is_spelt_out_and_keeps_the_released_order(cli, reference):
    reference("samples").assign(day=np.repeat([2, 6, 12], 4), c="x").to_csv("s.csv", index=False)
    command = f"compare {REFERENCE}/matrix_complete.csv --samples s.csv --design '~ C(day)'"
    result, messages = cli(f"{command} --vector=0,1,0")
    assert "0,1,0 tests '2' - '12' of day." in messages
    assert "R would have '2', '6', '12'" in messages
    assert_allclose(result.estimate, cli(f"{command} --contrast day 2 12")[0].estimate, atol=1e-12)


def test_stacked_output_is_analysed_one_contrast_at_a_time(cli):
    cli(f"{COMPARE} --design ~group --contrast group b a --contrast group c a -o both.csv")
    cli(f"{COMPARE} --design ~group --contrast group c a -o one.csv")
    both, one = cli("analyze both.csv --report r.html")[0], cli("analyze one.csv")[0]
    second = both[both.pop("contrast") == "group: c vs a"].reset_index(drop=True)
    assert_frame_equal(second, one)


def test_the_empirical_null_from_the_command_line(cli, table):
    table.assign(estimate=2 * table.estimate).to_csv("in.csv", index=False)
    messages = cli("analyze in.csv")[1]
    assert "The inflation is 2." in messages
    assert "--null" not in messages
    result, messages = cli("analyze in.csv --null empirical")
    expected = epb.analyze(2 * table.estimate, se=table.se, df=6, null="empirical")
    assert_allclose(result.pvalue, expected.pvalue)
    assert f"inflation is {expected.inflation:.2f}" in messages


def test_text_tables_are_written_as_pandas_writes_them():
    rng = np.random.default_rng(0)
    numbers = rng.standard_normal(4000) * 10.0 ** rng.integers(-25, 25, 4000)
    numbers[:10] = [0, -0.0, 1, np.nan, np.inf, 5e-324, 1e-4, 1e-10, 1e16, 123456789.5]
    texts = np.resize(np.array(["a,b", 'q"', "", " x", "t\tb", "n\nl", "é", None]), 4000)
    part = {"id": texts, "x": numbers, "yes": numbers > 0, "n,": np.arange(4000)}
    for delimiter in ",\t":
        writing.write_text_table([part], written := io.BytesIO(), delimiter)
        expected = pd.DataFrame(part).to_csv(sep=delimiter, index=False, lineterminator="\n")
        assert written.getvalue().decode() == expected


def test_writing_keeps_logs_permissions_and_names(cli, shell, table, tmp_path):
    shell("echo old > log; epb analyze in.csv -o /dev/stdout >> log", tmp_path)
    assert Path("log").read_text().startswith("old\nid,estimate")
    Path("out.csv.gz").touch(0o600)
    cli("analyze in.csv -o out.csv.gz")
    assert Path("out.csv.gz").stat().st_mode & 0o777 == 0o600
    packed = Path("out.csv.gz").read_bytes()
    assert packed[10:18] == b"out.csv\0"
    assert gzip.decompress(packed).decode() == Path("log").read_text()[4:]


def test_any_id_fits_in_a_workbook(cli, table):
    table.loc[0, ["id", "estimate", "se"]] = ["a\ufffeb\x01", -np.inf, np.nan]
    table.to_csv("in.csv", index=False)
    cli("analyze in.csv -o out.xlsx")
    row = [cell.value for cell in openpyxl.load_workbook("out.xlsx").active[2]]
    assert (row[0], row[1], row[-1]) == ("a\ufffdb\ufffd", "-inf", "infinite estimate")


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [
        (MemoryError(), 2, "epb: error: out of memory"),
        (ImportError("x.so: failed to map segment from shared object"), 2, "out of memory"),
        (KeyboardInterrupt(), 130, "epb: Interrupted."),
    ],
)
def test_running_out_of_memory_or_patience_gives_one_line(error, code, message, cli, monkeypatch):
    def fail(*_):
        raise error

    monkeypatch.setattr(commands, "run", fail)
    (line,) = cli("example", code=code)[1].splitlines()
    assert message in line


def test_a_terminal_shows_a_slow_step_and_clears_it(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    with progress.step("Quick"):
        pass
    monkeypatch.setattr(progress, "PATIENCE_SECONDS", 0)
    with progress.step("Reading"):
        while not terminal.getvalue():
            time.sleep(0.01)
        progress.say("done")
    assert re.match(r"(\r\x1b\[KReading\.\.\. \d+ s)+\r\x1b\[Kdone\n", terminal.getvalue())


def test_the_intervals_are_computed_once_for_all_outputs(cli, table, monkeypatch):
    levels, compute = [], inference.critical_values
    monkeypatch.setattr(
        inference, "critical_values", lambda *given: levels.append(given[1]) or compute(*given)
    )
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    cli_line = "analyze in.csv --level 0.75 -o out.csv --report report.html"
    assert main(cli_line.split()) == 0
    assert levels.count(0.25) == 1


@pytest.mark.parametrize("true", ["True", "true", "TRUE"])
def test_parquets_booleans_under_either_spelling(true, cli):
    values = np.random.default_rng(0).normal(8, 1, (30, 6))
    sheet = pd.DataFrame({"sample": [*"uvwxyz"], "treated": [False] * 3 + [True] * 3})
    pd.DataFrame(values, [f"g{i}" for i in range(30)], sheet["sample"]).to_csv("matrix.csv")
    sheet.to_parquet("sheet.parquet")
    false = {"True": "False", "true": "false", "TRUE": "FALSE"}[true]
    for test in (f"--contrast treated {true} {false}", f"--coef treated[T.{true}]"):
        table, _ = cli(f"compare matrix.csv --samples sheet.parquet --design ~treated {test}")
        assert_allclose(table.estimate, values[:, 3:].mean(axis=1) - values[:, :3].mean(axis=1))
    loaded = epb.load_tables("matrix.csv", "sheet.parquet")
    assert_allclose(
        epb.compare(*loaded, "~ treated", ("treated", true, false)).estimate, table.estimate
    )
