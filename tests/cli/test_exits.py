"""How the command ends early: on help, a mistake or an interruption."""

from pathlib import Path

import pytest
from command_inputs import COMPARE

from epb.cli import commands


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


def test_help_does_not_load_numpy(shell, tmp_path):
    done = shell("python -X importtime -m epb compare --help", tmp_path)
    assert "--contrast" in done.stdout
    assert "numpy" not in done.stderr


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
