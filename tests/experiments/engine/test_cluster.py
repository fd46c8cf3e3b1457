"""Sweeps that are submitted to a cluster."""

import os
import shutil
import signal
import subprocess
import sys
import time

from studies import SMALL


def test_the_slurm_preset_requeues(shell, tmp_path):
    launcher = shell("epb-study cluster=slurm --cfg hydra -p hydra.launcher", tmp_path).stdout
    assert "SlurmLauncher" in launcher
    assert "max_num_timeout: 20" in launcher


def test_without_slurm_and_with_a_full_disk(shell, tmp_path):
    if not shutil.which("sbatch"):
        assert "needs Slurm" in shell(f"epb-study cluster=slurm {SMALL}", tmp_path, code=2).stderr
    (tmp_path / "out").mkdir(exist_ok=True)
    (tmp_path / "out" / "summary.csv").symlink_to("/dev/full")
    last = shell(f"epb-study {SMALL}", tmp_path, code=2).stderr.splitlines()[-1]
    assert last.endswith(
        "summary.csv: No space left on device. The same command resumes from here."
    )


def test_ctrl_c_cancels_the_submitted_jobs(shell_environment, tmp_path):
    scripts = {
        "sbatch": "echo Submitted batch job 77",
        "srun": "",
        "sacct": "touch asked",
        "scancel": 'echo "$@" >> cancelled',
    }
    for name, script in scripts.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    environment = shell_environment | {"PATH": f"{tmp_path}{os.pathsep}{shell_environment['PATH']}"}
    command = f"epb-study cluster=slurm prior=dirac,ladder {SMALL}".split()
    # A test runner in the background passes on its own deafness to Ctrl-C.
    listen = (
        f"import os, signal; signal.signal(2, signal.SIG_DFL); os.execvp('epb-study', {command})"
    )
    with subprocess.Popen(
        [sys.executable, "-c", listen],
        cwd=tmp_path,
        env=environment,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        while process.poll() is None and not (tmp_path / "asked").exists():
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        messages = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert "Cancelled the 2 submitted jobs" in messages
    assert (tmp_path / "cancelled").read_text().split() == ["77_0", "77_1"]
