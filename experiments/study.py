"""The `epb-study` command."""

import os
import sys
from collections.abc import Sequence
from functools import partial
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.experimental.callback import Callback
from omegaconf import DictConfig

from epb.errors import ConvergenceError

from .engine import launch
from .engine.job import Job, build_job
from .engine.replicate import run_replicate
from .engine.runner import Task, complete
from .engine.store import Run
from .summary import failure_table, write_summary


def run_jobs(jobs: Sequence[Job], n_jobs: int, label: str) -> list[Run]:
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
    write_summary(out)
    if len(failures := failure_table(runs)):
        first = failures.iloc[0]
        raise ConvergenceError(
            f"{len(failures)} fits failed, first {first['method']} with seed={first['seed']} in "
            f"replicate {first['replicate']} ({first['error']}). {out / 'failures.csv'} lists "
            "them; summary.csv leaves them out and counts them under 'failed'"
        )
    return runs


def run(config: DictConfig) -> None:
    job = build_job(config)
    label = f"{job.plan.prior_name} df={job.plan.df:g}"
    run_jobs([job], job.n_jobs or _default_workers(), label)
    print(f"{label}: {job.replicates} replicates in {job.out / 'summary.csv'}", file=sys.stderr)


def _default_workers() -> int:
    """Every core if jobs run one after another, and otherwise only what this job was given."""
    if HydraConfig.get().runtime.choices["hydra/launcher"] == "basic":
        return -1
    return int(os.environ.get("SLURM_CPUS_PER_TASK", 1))


class CheckSweep(Callback):
    """Refuses a sweep before its first job if any of its jobs is invalid."""

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        try:
            for job_config in launch.expand("study", config.hydra.overrides.task):
                build_job(job_config)
        except launch.CONFIG_ERRORS as error:
            # Hydra turns a callback's exceptions into warnings, but lets an exit through.
            raise launch.refusal(error) from None


def main() -> None:
    launch.run_app("study", run)
