"""What the figures are made from. Each experiment runs when it is first needed."""

import io
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from omegaconf import DictConfig

from epb.npmle.grid import DEFAULT_LOWER_QUANTILE

from .. import rates
from ..engine import launch
from ..engine.downloads import PinnedFile
from ..engine.job import Job, build_job
from ..engine.runner import Task, complete
from ..engine.store import Run
from ..extras import assumptions, decorrelation, repeated, replicates, tallies
from ..study import run_jobs
from ..summary import SETTING, summarize
from .datasets import Dataset
from .outputs import as_csv
from .simulations import main_settings


@dataclass
class Sources:
    datasets: dict[str, Dataset]
    results: Path
    replicates: int | None
    seed: int
    n_jobs: int

    def _configs(self, app: str, folder: Path, *overrides: str) -> list[DictConfig]:
        configs = launch.expand(app, overrides)
        for config in configs:
            config.out, config.seed = str(folder), self.seed
            config.replicates = self.replicates or config.replicates
        return configs

    def _jobs(self, folder: str, sweep: str) -> list[Job]:
        return list(map(build_job, self._configs("study", self.results / folder, *sweep.split())))

    @cached_property
    def paper_jobs(self) -> list[Job]:
        return self._jobs("paper", "sweep=paper")

    @cached_property
    def guarantee_jobs(self) -> list[Job]:
        return self._jobs("guard", "sweep=guard")

    @cached_property
    def compound_jobs(self) -> list[Job]:
        return self._jobs("compound", assumptions.COMPOUND_SWEEP)

    @cached_property
    def _jobs_by_noise(self) -> dict[str, list[Job]]:
        sweeps = assumptions.ROBUSTNESS_SWEEPS
        return {label: self._jobs("robustness", sweep) for label, sweep in sweeps.items()}

    @cached_property
    def robustness_jobs(self) -> list[Job]:
        return [job for jobs in self._jobs_by_noise.values() for job in jobs]

    @cached_property
    def rate_configs(self) -> list[DictConfig]:
        return self._configs("rates", self.results)

    @cached_property
    def rate_tasks(self) -> list[Task]:
        return [task for config in self.rate_configs for task in rates.build_tasks(config)]

    @cached_property
    def split_config(self) -> DictConfig:
        (config,) = self._configs("replicates", self.results)
        paper = next(iter(self.datasets.values()))
        # All data come from one host, so another given for the paper's serves these too.
        config.data.cache, config.data.url = paper.cache, "/".join(paper.url.split("/")[:3])
        return config

    @cached_property
    def split_files(self) -> dict[str, PinnedFile]:
        return replicates.pinned_files(self.split_config)

    @cached_property
    def split_tasks(self) -> list[Task]:
        return replicates.build_tasks(self.split_config, self.split_files)

    @cached_property
    def decorrelation_tasks(self) -> list[Task]:
        return decorrelation.build_tasks(self.split_config, self.split_files)

    @cached_property
    def repeated_tasks(self) -> list[Task]:
        return repeated.build_tasks(self.split_config, self.split_files)

    def identity(self, experiment: str) -> list[Any]:
        """Everything that decides an experiment's numbers, found without running it."""
        if experiment not in ("study", "guarantee", "compound", "robustness"):
            name = {"rates": "rate", "replicates": "split"}.get(experiment, experiment)
            tasks = getattr(self, f"{name}_tasks")
            return [[task.run.folder.name, task.replicates] for task in tasks]
        jobs = self.paper_jobs if experiment == "study" else getattr(self, f"{experiment}_jobs")
        return [[job.config, job.code, job.replicates] for job in jobs]

    @cached_property
    def _paper_runs(self) -> list[Run]:
        return run_jobs(self.paper_jobs, self.n_jobs, "study")[0]

    @cached_property
    def summary(self) -> pd.DataFrame:
        table = summarize(self._paper_runs, self.paper_jobs[0].replicates)
        return _as_stored(table.drop(columns=["run", "parameters"]))

    @cached_property
    def support_differences(self) -> pd.DataFrame:
        baseline = ("npmle", DEFAULT_LOWER_QUANTILE)
        table = summarize(self._paper_runs, self.paper_jobs[0].replicates, minus=baseline)
        rows = main_settings(table).dropna(subset="lower_quantile")
        rows = rows[rows["lower_quantile"] != DEFAULT_LOWER_QUANTILE]
        return _as_stored(rows.loc[:, :"min_svar_fp_se"])

    @cached_property
    def guarantee(self) -> pd.DataFrame:
        runs, _ = run_jobs(self.guarantee_jobs, self.n_jobs, "guarantee")
        return summarize(runs, self.guarantee_jobs[0].replicates)

    @cached_property
    def compound(self) -> pd.DataFrame:
        runs, _ = run_jobs(self.compound_jobs, self.n_jobs, "compound")
        return summarize(runs, self.compound_jobs[0].replicates)

    @cached_property
    def robustness(self) -> pd.DataFrame:
        runs = iter(run_jobs(self.robustness_jobs, self.n_jobs, "robustness")[0])
        by_noise = {label: [next(runs) for _ in own] for label, own in self._jobs_by_noise.items()}
        return assumptions.robustness_table(by_noise, self.robustness_jobs[0].replicates)

    @cached_property
    def rates(self) -> pd.DataFrame:
        complete(self.rate_tasks, self.n_jobs, "rates")
        return rates.rate_table([(task.run, task.replicates) for task in self.rate_tasks])

    @cached_property
    def splits(self) -> pd.DataFrame:
        complete(self.split_tasks, self.n_jobs, "replicates")
        return replicates.split_table(self.split_tasks)

    @cached_property
    def decorrelated(self) -> pd.DataFrame:
        complete(self.decorrelation_tasks, self.n_jobs, "decorrelation")
        return tallies.tally_table(self.decorrelation_tasks, decorrelation.ANALYSES)

    @cached_property
    def repeated_measures(self) -> pd.DataFrame:
        complete(self.repeated_tasks, self.n_jobs, "repeated")
        return tallies.tally_table(self.repeated_tasks, repeated.ANALYSES)


def _as_stored(table: pd.DataFrame) -> pd.DataFrame:
    """Rounded as in its file, so that `make verify` derives the same outputs from that."""
    return pd.read_csv(io.StringIO(as_csv(table.sort_values(SETTING))))
