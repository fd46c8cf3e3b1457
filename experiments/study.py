"""The `epb-study` command, and `replay` of what it stored."""

import os
import re
import sys
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from hydra.core.hydra_config import HydraConfig
from hydra.experimental.callback import Callback
from hydra.types import RunMode
from omegaconf import DictConfig

from epb._support import checks
from epb._support.files import PathLike
from epb.errors import ConvergenceError, EpbWarning, InputError
from epb.simulate import Sample

from .engine import cluster, launch
from .engine.draw import Draw
from .engine.job import Job, build_job, build_plan, fingerprint
from .engine.labels import ROW_KEY, require_own_rows
from .engine.replicate import run_replicate
from .engine.runner import Task, complete
from .engine.store import Run, stored_runs
from .engine.trial import try_methods
from .summary import about_mixed_data, failure_table, summarize, write_summary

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
    if HydraConfig.get().mode != RunMode.MULTIRUN:
        cluster.require_submission()
        _check(config)
    job = build_job(config)
    _folders[job.out], label = None, job.plan.label
    runs, summary = run_jobs([job], job.n_jobs or _default_workers(), label)
    if runs[0].checksums().get(0, job.first_checksums) != job.first_checksums:
        print(
            f"Caution: {label} now draws other data than {runs[0].folder} holds. If a file that "
            "your code opens has changed, use a new out, as stored replicates are reused; if the "
            "code has randomness of its own, draw from the given rng.",
            file=sys.stderr,
        )
    held = summary.merge(summarize(runs, 1)[ROW_KEY])["replicates"]
    count = " to ".join(map(str, sorted({held.min(), held.max()})))
    print(f"{label}: {count} replicates in {job.out / 'summary.csv'}", file=sys.stderr)


def _check(config: DictConfig) -> Job:
    """Build a job and try it. The job that runs is built anew, with methods not yet called."""
    job = build_job(config)
    try_methods(job.plan)
    _folders[job.out] = None
    return job


def _default_workers() -> int:
    """Every core if jobs run one after another, and otherwise only what this job was given."""
    if HydraConfig.get().runtime.choices["hydra/launcher"] == "basic":
        return -1
    return int(os.environ.get("SLURM_CPUS_PER_TASK", 1))


class CheckSweep(Callback):
    """Refuses a sweep before its first job if any of its jobs is invalid."""

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        with launch.refusing():
            name, overrides = config.hydra.job.config_name, config.hydra.overrides.task
            jobs = [_check(own) for own in launch.expand(name, overrides)]
            require_own_rows([(job.out, job.config) for job in jobs])
            _supervision.enter_context(cluster.supervised(config.hydra.launcher._target_))


def replay(run: PathLike, replicate: int) -> dict[tuple[str, str], Sample]:
    """The data of a stored replicate, by ordering and signal. `run` is a folder under OUT/runs.

    They are drawn again, so this imports and runs the classes that the folder names. It warns if
    the code, or a file that the config names, has changed since.
    """
    if not (Path(run) / "job.json").is_file():
        raise InputError(f"{run} is not a run; give OUT/runs/ and a name from the column 'run'")
    stored = Run.open(Path(run))
    config, numbers = stored.manifest["config"], list(stored.read()[0])
    if "ordering" not in config:
        raise InputError(f"{run} is a run of an extra experiment, not of epb-study")
    if checks.whole_number(replicate, "replicate", 0) not in numbers:
        held = f"{len(numbers)}, from {numbers[0]} to {numbers[-1]}" if numbers else "none"
        raise InputError(f"{run} does not hold replicate {replicate}; it holds {held}")
    launch.import_from_working_directory()
    draw = Draw(build_plan(config | {"methods": []}), int(replicate))
    try:
        is_same = fingerprint(config) == stored.manifest["code"]
    except Exception:  # The data need no method, so one that no longer imports is only a change.
        is_same = False
    if not is_same:
        warnings.warn(
            f"The code, or a file that the config names, has changed since {run} was made. These "
            "data, or their analysis, may differ from what is stored.",
            EpbWarning,
            stacklevel=2,
        )
    return {setting: draw.sample(place) for place, setting in enumerate(draw.plan.settings)}


def redraw(out: Path) -> None:
    """Write a folder's summary again, and draw it."""
    from .engine.sweep_figures import draw_summary  # matplotlib is slow to import.

    if not any(out.glob("runs/*/chunk-*.npz")) or (summary := write_summary(out)).empty:
        raise InputError(f"{out} holds no replicates of a study")
    if mixed := about_mixed_data(summary, stored_runs(out)):
        print(f"Caution: {mixed}", file=sys.stderr)
    print(f"Drew {', '.join(map(str, draw_summary(summary, out)))}", file=sys.stderr)


def main() -> None:
    launch.run_command(partial(_command, sys.argv[1:]))


def _command(words: list[str]) -> None:
    if any(word.partition("=")[0] == "--redraw" for word in words):
        flag, *folders = words[0].split("=", 1) + words[1:]
        if flag != "--redraw" or len(folders) != 1:
            raise InputError("--redraw takes a folder and nothing else: epb-study --redraw OUT")
        return redraw(Path(folders[0]))
    # Hydra would merge them into one, and run only the last.
    if any(re.match(r"\+*noise=\[.*,", word) for word in words):
        raise InputError("a job has one noise; sweep several without brackets: -m noise=a,b")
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
