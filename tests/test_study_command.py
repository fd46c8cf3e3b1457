"""`epb-study` as a user runs it."""

import signal
import subprocess
import time

import pandas as pd
import pytest
from epb.experiments.summary import read_replicates
from pandas.testing import assert_frame_equal

SWEEP = "epb-study -m prior=dirac,two_point n=500 replicates=60 out=out"


def results(folder):
    return (folder / "out" / "summary.csv").read_bytes(), read_replicates(folder / "out")


def test_workers_launchers_and_a_killed_run_all_agree(shell, shell_environment, tmp_path):
    folders = {name: tmp_path / name for name in ("one", "two", "submitit", "killed")}
    for folder in folders.values():
        folder.mkdir()
    shell(f"{SWEEP} n_jobs=1", folders["one"])
    shell(f"{SWEEP} n_jobs=2 chunk_size=7", folders["two"])
    shell(f"{SWEEP} hydra/launcher=submitit_local", folders["submitit"])

    command = f"{SWEEP} n_jobs=2 chunk_size=2".split()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(
        command, cwd=folders["killed"], env=shell_environment, **quiet
    ) as process:
        while process.poll() is None and not any(folders["killed"].glob("out/runs/*/chunk-*")):
            time.sleep(0.01)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert 0 < len(list(folders["killed"].glob("out/runs/*/chunk-*"))) < 60
    shell(f"{SWEEP} n_jobs=1", folders["killed"])

    summary, replicates = results(folders.pop("one"))
    assert len(replicates) == 2 * 6 * 7 * 60
    for folder in folders.values():
        assert results(folder)[0] == summary
        assert_frame_equal(results(folder)[1], replicates, check_exact=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [("-m df=4,-2", "df must be"), ("prior=gamma", "two_point"), ("replicate=3", "'replicate'")],
)
def test_a_mistake_exits_2_before_any_work(arguments, message, shell, tmp_path):
    done = shell(f"epb-study {arguments} out=out", tmp_path, code=2)
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "out" / "runs").exists()


def test_the_slurm_preset_requeues(shell, tmp_path):
    launcher = shell("epb-study cluster=slurm --cfg hydra -p hydra.launcher", tmp_path).stdout
    assert "SlurmLauncher" in launcher
    assert "max_num_timeout: 20" in launcher


def test_errors_shrink_with_n_in_the_rates_experiment(shell, tmp_path):
    settings = "prior=two_point n=[200,20000] replicates=5 n_jobs=1"
    shell(f"python -m epb.experiments.rates {settings}", tmp_path)
    table = pd.read_csv(tmp_path / "results" / "rates" / "summary.csv").set_index(["n", "setting"])
    errors = table[["hellinger", "pvalue_error"]]
    assert (errors.loc[20000] < errors.loc[200] / 3).all(axis=None)
