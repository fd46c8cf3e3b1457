"""`make verify` on damaged copies of figures/."""

import shutil
from pathlib import Path

import hydra
import pandas as pd
import pytest
from checkout import FIGURES
from epb.experiments.paper import build, targets
from epb.experiments.paper.outputs import record_checksums

import epb


@pytest.fixture
def verify(tmp_path, monkeypatch, capsys, paper_file):
    """Changes a copy of figures/, and gives the messages. The slow claims read no file."""
    out = Path(shutil.copytree(FIGURES, tmp_path / "figures"))
    monkeypatch.setenv("EPB_OFFLINE", "1")
    monkeypatch.setenv("EPB_DATA_DIR", str(paper_file("microarray_ibrutinib.csv").parent))
    for name in ("theory_claims", "uniformity_claims", "subgroup_claims"):
        monkeypatch.setattr(targets, name, lambda _: [])

    def run(change):
        change(out)
        with hydra.initialize_config_module("epb.configs", version_base="1.3"):
            config = hydra.compose("figures", ["targets=verify", f"out={out}"])
            with pytest.raises(SystemExit, match="1"):
                build.run(config)
        return capsys.readouterr().err.replace(f"{out}/", "")

    return run


def edit(path, rows, column, value):
    table = pd.read_csv(path).astype({column: object})
    table.loc[table.eval(rows), column] = value
    table.to_csv(path, index=False)


def test_missing_damaged_and_altered_files(verify):
    def change(out):
        for name in ("figure5.png", "figure6.csv", "rates.pdf"):
            (out / name).unlink()
        (out / "figure3.pdf").write_bytes((out / "figure3.pdf").read_bytes()[:999])
        edit(out / "guarantee.csv", "n == 100", "fdr", 0.01)
        (out / "tableS1.md").write_text("x")

    messages = verify(change)
    for name in ("figure5.png", "figure6.csv", "rates.pdf"):
        assert f"{name} is missing" in messages
    for fault in ("figure3.pdf is damaged", "guarantee.csv was altered", "tableS1.md was altered"):
        assert fault in messages


def test_tables_out_of_step_though_their_checksums_fit(verify):
    def change(out):
        limma = "method == 'limma' and prior == 'two_point' and df == 4"
        edit(out / "summary.csv", f"{limma} and signal == 'conjugate'", "fdr", 0.1)
        edit(out / "summary.csv", f"{limma} and signal == 'normal'", "power", 7)
        edit(out / "support_differences.csv", "df == 2", "fndr", 0.5)
        edit(out / "discoveries.csv", "npmle == 92", "npmle", 999)
        edit(out / "figure4.csv", "panel == 'a'", "y", 1)
        record_checksums(out, out.glob("*.csv"))

    messages = verify(change)
    assert "UNEXPLAINED: §7, Figure 5, Two-point prior, ν = 4" in messages
    assert "power is 7" in messages
    names = "figure4.csv figure5.csv figureS2.csv support_differences.csv REPRODUCTION.md"
    for name in [*names.split(), "discoveries.csv", "discoveries.tex"]:
        assert f"{name} is out of step" in messages
    assert "figure3.csv" not in messages


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda out: edit(out / "summary.csv", "df == 8", "fdr", "abc"), "fdr is 'abc'"),
        (lambda out: edit(out / "summary.csv", "df == 8", "df", 4), "distinct rows"),
        (lambda out: (out / "summary.csv").write_text(""), "not a table"),
        (lambda out: (out / "summary.csv").unlink(), "is missing"),
    ],
)
def test_an_unreadable_summary_gets_a_message(change, message, verify):
    with pytest.raises(epb.InputError, match=message):
        verify(change)
