"""The experiment on rates: `python -m epb.experiments.rates`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from omegaconf import DictConfig

from epb import simulate, theory
from epb._support import checks
from epb._support.arrays import Floats
from epb._support.files import write_text
from epb.errors import InputError
from epb.priors import DiscretePrior

from .engine import launch, provenance
from .engine.components import build, build_prior, target_modules
from .engine.job import (
    as_list,
    count,
    degrees_of_freedom,
    plain_config,
    replicate_count,
    unit_count,
    worker_count,
)
from .engine.plan import generator
from .engine.replicate import analyze_quietly
from .engine.runner import Task, complete
from .engine.store import Run, stored_runs
from .summary import mean_and_se, to_csv

MEASURES = ("hellinger", "pvalue_error", "power", "oracle_power")
_DESIGN = ("prior", "signal", "setting", "df", "null_share", "alpha", "zeta", "seed")
_EXTENT = ("n", "replicates", "min_replicates", "units", "out", "n_jobs")
_UNITS_PER_CHUNK = 2_000_000


@dataclass(frozen=True)
class RatePlan:
    prior_name: str
    prior: DiscretePrior
    signal: simulate.Signal
    setting: str
    n: int
    df: float
    null_share: float
    alpha: float
    zeta: float
    seed: int

    def draw(self, replicate: int) -> tuple[simulate.Sample, DiscretePrior]:
        """The data, and the oracle's prior: in the compound setting, the fixed variances."""
        key = (self.seed, "rates", self.setting, self.prior_name, self.df, self.n)
        fixed = self.setting == "compound"
        sample = simulate.hierarchical(
            self.prior,
            self.n,
            self.df,
            signal=self.signal,
            null_share=self.null_share,
            rng=generator(*key) if fixed else generator(*key, replicate),
        )
        if not fixed:
            return sample, self.prior
        sample = simulate.compound(
            sample.mu, sample.sigma2, self.df, rng=generator(*key, replicate)
        )
        return sample, DiscretePrior(sample.sigma2)


def measure(plan: RatePlan, replicate: int) -> tuple[Floats, dict[int, str]]:
    """One replicate's `MEASURES`. A failed fit raises, and stops the experiment."""
    sample, truth = plan.draw(replicate)
    fitted, oracle = (analyze_quietly(sample, method, plan.alpha) for method in ("npmle", truth))
    assert fitted.prior is not None
    gaps = np.minimum(fitted.pvalue, plan.zeta) - np.minimum(oracle.pvalue, plan.zeta)
    powers = [simulate.error_metrics(sample, result).power for result in (fitted, oracle)]
    distance = theory.hellinger(fitted.prior, truth, plan.df)
    return np.array([distance, np.abs(gaps).mean(), *powers]), {}


def build_tasks(config: DictConfig) -> list[Task]:
    """One task for each n."""
    raw = plain_config(config, _DESIGN + _EXTENT)
    prior = build_prior(raw["prior"])
    if not isinstance(prior, DiscretePrior) or len(raw["signal"]) != 1:
        raise InputError("the rates need one signal, and a discrete prior for its bounded support")
    (signal,) = raw["signal"].values()
    most, fewest = (replicate_count(raw[key], key) for key in ("replicates", "min_replicates"))
    units = count(raw["units"], "units", 1)
    modules = target_modules([raw["prior"], signal]) | {"epb.experiments.rates"}
    tasks = []
    for n in [unit_count(n) for n in as_list(raw["n"])]:
        plan = RatePlan(
            raw["prior"]["name"],
            prior,
            build(signal, "the signal"),
            checks.one_of(raw["setting"], "setting", ("hierarchical", "compound")),
            n,
            degrees_of_freedom(raw["df"]),
            checks.fraction(raw["null_share"], "null_share"),
            checks.fraction(raw["alpha"], "alpha"),
            checks.fraction(raw["zeta"], "zeta"),
            count(raw["seed"], "seed", 0),
        )
        run = Run.create(
            Path(str(raw["out"])) / "rates",
            f"{plan.prior_name}-{plan.setting}-n{n}",
            {key: raw[key] for key in _DESIGN} | {"n": n},
            provenance.with_files(provenance.code_fingerprint(modules), [raw["prior"], signal]),
        )
        replicates = min(most, max(fewest, units // n))
        tasks.append(Task(run, partial(measure, plan), replicates, max(1, _UNITS_PER_CHUNK // n)))
    return tasks


def rate_table(extents: Sequence[tuple[Run, int | None]]) -> pd.DataFrame:
    """One row for each run, from all its replicates or as many as are given with it."""
    rows = []
    for run, replicates in extents:
        config, values = run.manifest["config"], np.array(list(run.read()[0].values())[:replicates])
        row = {"prior": config["prior"]["name"], "signal": next(iter(config["signal"]))}
        row |= {key: config[key] for key in (*_DESIGN[2:], "n")} | {"replicates": len(values)}
        for name, column in zip(MEASURES, values.reshape(-1, len(MEASURES)).T, strict=True):
            row[name], row[f"{name}_se"] = mean_and_se(column)
        rows.append(row | {"run": run.folder.name})
    return pd.DataFrame(rows)


def run(config: DictConfig) -> None:
    complete(build_tasks(config), worker_count(config.n_jobs) or -1, "rates")
    folder = Path(str(config.out)) / "rates"
    table = rate_table([(stored, None) for stored in stored_runs(folder)])
    write_text(folder / "summary.csv", to_csv(table))


if __name__ == "__main__":
    launch.run_app("rates", run)
