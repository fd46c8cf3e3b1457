"""`epb-study` as a user runs it."""

import shutil
import signal
import subprocess
import time

import pandas as pd
import pytest
from checkout import RELEASED
from epb.experiments.summary import read_replicates
from pandas.testing import assert_frame_equal
from studies import SMALL

SWEEP = "epb-study -m prior=dirac,two_point n=500 replicates=60 signal=normal out=out"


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
    shell("epb-study --redraw out", folders["killed"])
    assert 0 < pd.read_csv(folders["killed"] / "out" / "summary.csv").replicates.min() <= 60
    shell(f"{SWEEP} n_jobs=1", folders["killed"])

    summary, replicates = results(folders.pop("one"))
    assert len(replicates) == 2 * 2 * 7 * 60
    for folder in folders.values():
        assert results(folder)[0] == summary
        assert (folder / "out" / "study-by-prior.png").stat().st_size > 10_000
        assert_frame_equal(results(folder)[1], replicates, check_exact=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-m df=4,-2", "df must be"),
        ("prior=gamma", "two_point"),
        ("n=1e10", "past the limit"),
        ("replicate=3", "did you mean 'replicates'"),
        ("noise=student noise.tail=3", "noise.tail is not in its YAML. Check the spelling"),
        ("-m 'sweep=glob(*)'", "one by one"),
        ("-m noise=normal,student df=2.5", "noise student"),
        ("noise=[normal,student]", "one noise"),
        ("hydra/launcher=submitit_slurm", "add -m"),
    ],
)
def test_a_mistake_exits_2_before_any_work(arguments, message, shell, tmp_path):
    done = shell(f"epb-study {arguments} out=out", tmp_path, code=2)
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    assert done.stderr.startswith("error: ")
    assert "+replicate" not in done.stderr
    assert not (tmp_path / "out" / "runs").exists()


OWN = {
    "mine.py": "def noisy(z, s2, df, rng):\n    return rng.uniform(size=z.size) ** abs(z)\n\n"
    "def typo(z, s2, df):\n    return z.shpae if df == 4 else z * 0\n\n"
    "def flat(sigma2, df, rng):\n    return rng.normal(0, sigma2**0.5), sigma2, df\n",
    "conf/methods/noisy.yaml": "noisy: {_target_: mine.noisy, _partial_: true, returns: pvalues}",
    "conf/methods/typo.yaml": "typo: {_target_: mine.typo, _partial_: true, returns: pvalues}",
    "conf/noise/flat.yaml": "{name: flat, _target_: mine.flat, _partial_: true}",
}


@pytest.fixture
def own(tmp_path):
    for name, text in OWN.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.mark.parametrize("jobs", ["df=4", "-m df=2,4"])
def test_a_typo_in_a_method_stops_before_any_job(jobs, own, shell):
    done = shell(f"epb-study --config-dir conf {jobs} methods=[npmle,typo] out=out", own, code=2)
    (line,) = done.stderr.splitlines()
    assert all(part in line for part in ("method typo", "df=4", "shpae", "(mine.py, line 5)"))
    assert not (own / "out" / "runs").exists()


def test_own_code_gives_the_same_under_any_workers_chunks_and_launcher(own, shell):
    sweep = (
        "epb-study --config-dir conf -m noise=flat,uneven compound=true methods=[oracle,noisy] "
        "prior=ladder n=200 signal=normal"
    )
    shell(f"{sweep} replicates=3 n_jobs=2 chunk_size=2 out=a", own)
    shell(f"{sweep} replicates=5 n_jobs=1 out=a", own)
    shell(f"{sweep} replicates=5 hydra/launcher=submitit_local out=b", own)
    assert len(read_replicates(own / "a")) == 2 * 2 * 2 * 5
    assert_frame_equal(read_replicates(own / "a"), read_replicates(own / "b"), check_exact=True)


def test_a_sweep_is_checked_against_the_researchers_own_study_yaml(shell, tmp_path):
    conf = RELEASED / "0f9908b/own/conf"
    shutil.copytree(conf, tmp_path / "conf")
    path = tmp_path / "conf" / "my_study.yaml"
    path.write_text(path.read_text().replace("out: results", "out: elsewhere"))
    command = "epb-study --config-dir conf --config-name my_study -m df=2 methods=ttest"
    assert "+compound=true" in shell(f"{command} compound=true", tmp_path, code=2).stderr
    shell(f"{command} +compound=true +noise=student", tmp_path)
    summary = pd.read_csv(tmp_path / "elsewhere" / "summary.csv")
    assert set(zip(summary.noise, summary.compound, summary.n, strict=True)) == {
        ("student", True, 200)
    }


def test_globs_several_presets_and_the_count_that_the_summary_holds(shell, tmp_path):
    shell(f"epb-study -m 'prior=glob(t*)' {SMALL} replicates=3", tmp_path)
    assert set(pd.read_csv(tmp_path / "out" / "summary.csv").prior) == {
        "two_point",
        "three_outliers",
    }
    messages = shell(f"epb-study -m sweep=paper,guarantee {SMALL}", tmp_path).stderr
    assert "two_point df=2: 3 replicates" in messages
    summary = pd.read_csv(tmp_path / "out" / "summary.csv")
    assert "dirac" in set(summary.prior)
    assert set(summary.null_share) == {1, 0.999, 0.99, 0.9}
