"""What the experiments on dependent samples share: their plans, storage and measures."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from omegaconf import DictConfig

from epb._support.arrays import Floats, Mask

from ..engine import provenance
from ..engine.downloads import PinnedFile
from ..engine.plan import generator
from ..engine.runner import Task
from ..engine.store import Run
from ..summary import mean_and_se
from . import pools

_CHUNK_SIZE = 25


@dataclass(frozen=True)
class TallyPlan:
    """`setting` has the key "source", which names the data."""

    setting: Mapping[str, Any]
    shifted_share: float
    relative_variance: float
    alpha: float
    seed: int
    paths: tuple[Path, ...]

    def generator(self, replicate: int) -> np.random.Generator:
        return generator(self.seed, *self.setting.values(), replicate)

    def shifts(self, variance: Floats, rng: np.random.Generator) -> Floats:
        """Changes in a few features, given the variance of each one's estimate."""
        shifts, n = np.zeros(variance.size), variance.size
        chosen = rng.choice(n, round(self.shifted_share * n), replace=False)
        shifts[chosen] = rng.normal(0, np.sqrt(self.relative_variance * variance[chosen]))
        return shifts


def make_plan(
    config: DictConfig, files: Mapping[str, PinnedFile], setting: Mapping[str, Any]
) -> TallyPlan:
    numbers = config.shifted_share, config.relative_variance, config.alpha, config.seed
    return TallyPlan(setting, *numbers, pools.locate(setting["source"], files))


def make_task(
    plan: TallyPlan,
    compute: Callable[[TallyPlan, int], tuple[Floats, dict[int, str]]],
    folder: Path,
    replicates: int,
    **more: Any,
) -> Task:
    """A replicate's values are (as it is, shifted) × analyses × (false, true, signals)."""
    config = {name: value for name, value in vars(plan).items() if name != "paths"} | more
    code = provenance.code_fingerprint(frozenset({compute.__module__}))
    stored = Run.create(folder, "-".join(map(str, plan.setting.values())), config, code)
    return Task(stored, partial(compute, plan), replicates, _CHUNK_SIZE)


def tally(rejected: Mask, is_signal: Mask) -> tuple[int, int, int]:
    true = int(np.count_nonzero(rejected & is_signal))
    return int(rejected.sum()) - true, true, int(is_signal.sum())


def tally_table(tasks: Sequence[Task], analyses: Sequence[str]) -> pd.DataFrame:
    """A run of version 1 does not name its analyses. They are the first of these."""
    rows = []
    for task in tasks:
        config, stored = task.run.manifest["config"], task.run.read()[0]
        values = np.array([stored[number] for number in range(task.replicates)])
        labels = config["setting"] | {"alpha": config["alpha"]}
        own = config.get("analyses", analyses[: values.shape[2]])
        rows += [labels | row for row in measures(values, own)]
    return pd.DataFrame(rows)


def measures(values: Floats, analyses: Sequence[str]) -> Iterator[dict[str, Any]]:
    """Where nearly every feature may truly change, `signals` is NaN and only discoveries count."""
    for shifted, own in enumerate(values.transpose(1, 2, 3, 0)):
        for analysis, (false, true, signals) in zip(analyses, own, strict=True):
            if np.isnan(false).all():
                continue
            known = 0 * signals
            columns = {
                "fdr": false / np.maximum(false + true, 1) + known,
                "power": true / np.where(signals > 0, signals, np.nan),
                "false": false + known,
                "discoveries": false + true,
            }
            row = {"shifted": bool(shifted), "analysis": analysis, "splits": len(values)}
            for name, column in columns.items():
                row[name], row[f"{name}_se"] = mean_and_se(column)
            yield row
