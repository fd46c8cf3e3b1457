"""The experiment on real replicates: `python -m epb.experiments.extras.replicates`."""

import itertools
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from omegaconf import DictConfig

from epb._support import checks
from epb._support.arrays import Floats
from epb._support.files import write_text

from ..engine import cluster, launch, provenance
from ..engine.downloads import PinnedFile
from ..engine.job import as_list, count, plain_config, replicate_count, worker_count
from ..engine.runner import Task, complete
from ..engine.store import Run
from ..summary import mean_and_se, to_csv
from . import pools
from .splits import AXES, SplitPlan, run_split

MEASURES = ("any_false", "fdr", "quarter_false", "power", "discoveries", "inflation")
_KEYS = ("comparisons", "sizes", "replicates", "shifted_share", "relative_variance", "alpha")
_RUN_OPTIONS = ("seed", "out", "n_jobs", "data")
_CHUNK_SIZE = 25
_LARGEST_GROUP = 20


def pinned_files(config: DictConfig) -> dict[str, PinnedFile]:
    data = config.data
    return {
        name: PinnedFile(**spec, cache=data.cache, url=data.url)
        for name, spec in data.files.items()
    }


def build_tasks(config: DictConfig, files: dict[str, PinnedFile]) -> list[Task]:
    """One task for each comparison and group size."""
    raw = plain_config(config, _KEYS + _RUN_OPTIONS)
    sizes = [count(size, "a size", 2, _LARGEST_GROUP) for size in as_list(raw["sizes"])]
    splits = replicate_count(raw["replicates"])
    extents = {"snf2": max(2, splits // 5), "ups1": len(pools.DOSES) - 1}
    fixed_sizes = {"ups1": [3]}
    shared: dict[str, Any] = {
        "shifted_share": checks.fraction(raw["shifted_share"], "shifted_share"),
        "relative_variance": checks.positive_number(raw["relative_variance"], "relative_variance"),
        "alpha": checks.fraction(raw["alpha"], "alpha"),
        "seed": count(raw["seed"], "seed", 0),
    }
    code, tasks = provenance.code_fingerprint(frozenset({run_split.__module__})), []
    for name in as_list(raw["comparisons"]):
        paths = pools.locate(checks.one_of(name, "a comparison", pools.FILES), files)
        checksums = [files[file].checksum for file in pools.FILES[name]]
        for size in fixed_sizes.get(name, sizes):
            own = {"comparison": name, "size": size} | shared
            folder = Path(str(raw["out"])) / "replicates"
            stored = Run.create(folder, f"{name}-{size}", own | {"data": checksums}, code)
            compute = partial(run_split, SplitPlan(**own, paths=paths))
            tasks.append(Task(stored, compute, extents.get(name, splits), _CHUNK_SIZE))
    return tasks


def split_table(tasks: Sequence[Task]) -> pd.DataFrame:
    """A row for each setting and analysis. The spike-in has one more for each pair of doses."""
    rows = []
    for task in tasks:
        config, stored = task.run.manifest["config"], task.run.read()[0]
        values = np.array([stored[number] for number in range(task.replicates)])
        parts = {config["comparison"]: values}
        if "ups1" in parts:
            pairs = itertools.pairwise(pools.DOSES)
            parts |= {f"ups1 {b} vs {a}": values[[i]] for i, (a, b) in enumerate(pairs)}
        for name, part in parts.items():
            labels = {"comparison": name, "size": config["size"], "alpha": config["alpha"]}
            rows += [labels | row for row in _measures(part, has_truth=name != "snf2")]
    return pd.DataFrame(rows)


def _measures(values: Floats, has_truth: bool) -> Iterator[dict[str, Any]]:
    axes = {axis: labels for axis, labels in AXES.items() if axis != "tally"}
    cells = values.reshape(len(values), -1, len(AXES["tally"])).transpose(1, 2, 0)
    for labels, cell in zip(itertools.product(*axes.values()), cells, strict=True):
        false, true, signals, inflation = cell
        if np.isnan(false).all():
            continue
        share = false / np.maximum(false + true, 1)
        errors = [false > 0, share, share > 0.25, true / np.where(signals > 0, signals, np.nan)]
        columns = [*(errors if has_truth else [np.empty(0)] * 4), false + true, inflation]
        row: dict[str, Any] = dict(zip(axes, labels, strict=True)) | {"splits": len(values)}
        for name, column in zip(MEASURES, columns, strict=True):
            row[name], row[f"{name}_se"] = mean_and_se(column.astype(float))
        yield row


def run(config: DictConfig) -> None:
    cluster.require_submission()
    tasks = build_tasks(config, pinned_files(config))
    complete(tasks, worker_count(config.n_jobs) or -1, "replicates")
    write_text(Path(str(config.out)) / "replicates" / "summary.csv", to_csv(split_table(tasks)))


if __name__ == "__main__":
    launch.run_app("replicates", run)
