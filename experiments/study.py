"""The `epb-study` command."""

import os
import re
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from hydra.core.hydra_config import HydraConfig
from hydra.experimental.callback import Callback
from omegaconf import DictConfig

from epb.errors import ConvergenceError, InputError

from .engine import cluster, launch
from .engine.job import Job, build_job
from .engine.replicate import run_replicate
from .engine.runner import Task, complete
from .engine.store import Run
from .summary import CONTEXT, SETTING, failure_table, summarize, write_summary

# Hydra makes the callback and calls the task, so this is how they reach the command around them.
_folders: dict[Path, None] = {}
_supervision = ExitStack()


def run_jobs(jobs: Sequence[Job], n_jobs: int, label: str) -> tuple[list[Run], pd.DataFrame]:
    """Complete jobs that share a folder, and summarise it. A failed fit raises, after all that."""
    tasks = [
        Task(
            Run.create(job.out, f"{job.plan.prior_name}-df{job.plan.df:g}", job.config, job.code),
            partial(run_replicate, job.plan),
            job.replicates,
            job.chunk_size,
        )
        for job in jobs
    ]
    complete(tasks, n_jobs, label)
    out, runs = jobs[0].out, [task.run for task in tasks]
    summary = write_summary(out)
    if len(failures := failure_table(runs, jobs[0].replicates)):
        first = failures.iloc[0]
        raise ConvergenceError(
            f"{len(failures)} fits failed, first {first['method']} with seed={first['seed']} in "
            f"replicate {first['replicate']} ({first['error']}). {out / 'failures.csv'} lists "
            "them; summary.csv leaves them out and counts them under 'failed'. The same command "
            "tries them again"
        )
    return runs, summary


def run(config: DictConfig) -> None:
    job = build_job(config)
    _folders[job.out] = None
    label = f"{job.plan.prior_name} df={job.plan.df:g}"
    runs, summary = run_jobs([job], job.n_jobs or _default_workers(), label)
    held = summary.merge(summarize(runs, 1)[SETTING + CONTEXT])["replicates"]
    count = " to ".join(map(str, sorted({held.min(), held.max()})))
    print(f"{label}: {count} replicates in {job.out / 'summary.csv'}", file=sys.stderr)


def _default_workers() -> int:
    """Every core if jobs run one after another, and otherwise only what this job was given."""
    if HydraConfig.get().runtime.choices["hydra/launcher"] == "basic":
        return -1
    return int(os.environ.get("SLURM_CPUS_PER_TASK", 1))


class CheckSweep(Callback):
    """Refuses a sweep before its first job if any of its jobs is invalid."""

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        with launch.refusing():
            for job_config in launch.expand("study", config.hydra.overrides.task):
                _folders[build_job(job_config).out] = None
            _supervision.enter_context(cluster.supervised(config.hydra.launcher._target_))


def redraw(out: Path) -> None:
    """Write a folder's summary again, and draw it."""
    from .engine.sweep_figures import draw_summary  # matplotlib is slow to import.

    if not any(out.glob("runs/*/chunk-*.npz")) or (summary := write_summary(out)).empty:
        raise InputError(f"{out} holds no replicates of a study")
    print(f"Drew {', '.join(map(str, draw_summary(summary, out)))}", file=sys.stderr)


def main() -> None:
    launch.run_command(partial(_command, sys.argv[1:]))


def _command(words: list[str]) -> None:
    if any(word.partition("=")[0] == "--redraw" for word in words):
        flag, *folders = words[0].split("=", 1) + words[1:]
        if flag != "--redraw" or len(folders) != 1:
            raise InputError("--redraw takes a folder and nothing else: epb-study --redraw OUT")
        return redraw(Path(folders[0]))
    _folders.clear()
    failure = None
    try:
        for own in _one_preset_each(words):
            with _supervision:
                launch.start("study", run, own)
    except ConvergenceError as error:
        failure = error
    for out in _folders:
        redraw(out)
    if failure:
        raise failure


def _one_preset_each(words: list[str]) -> list[list[str]]:
    """Hydra reads a sweep's grid before it sweeps, so sweep=a,b must run as two commands."""
    for position, word in enumerate(words):
        if presets := re.fullmatch(r"sweep=(\w+(?:,\w+)+)", word):
            before, after = words[:position], words[position + 1 :]
            return [[*before, f"sweep={name}", *after] for name in presets[1].split(",")]
    return [words]
