"""What the commands write to files, pipes and terminals."""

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
import pytest
from command_inputs import HOSTILE
from pandas.testing import assert_frame_equal

from epb import inference
from epb.cli import main, progress
from epb.omics.formats import writing


@pytest.mark.parametrize("name", ["out.csv", "out.tsv.gz", "sub/out.parquet", "out.xlsx"])
def test_output_formats_hold_the_same_table(name, cli, table):
    piped, _ = cli("analyze in.csv")
    assert cli(f"analyze in.csv -o {name}")[0] is None
    assert_frame_equal(cli(f"analyze {name}")[0], piped)


def test_ids_stay_text_in_a_workbook(cli, table):
    cli("analyze in.csv -o out.xlsx")
    cells = openpyxl.load_workbook("out.xlsx").active["A"][1:7]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in HOSTILE]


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
