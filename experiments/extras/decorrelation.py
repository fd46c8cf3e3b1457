"""What decorrelation gains and costs: on mock groups, independent samples and real contrasts."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from omegaconf import DictConfig

from epb._support.arrays import Floats, Mask
from epb.analysis import run_test
from epb.errors import collected
from epb.inference import TestOptions
from epb.matrix.counts import log_cpm
from epb.matrix.fit import fit_matrix
from epb.matrix.prepare import MatrixOptions

from ..engine.downloads import PinnedFile
from ..engine.runner import Task
from . import pools
from .tallies import Plan, make_plan, make_task, tally

METHODS = ("limma", "npmle", "guarded")
ANALYSES = (*METHODS, *(f"decorrelated {method}" for method in METHODS))
GENES = 2500
# The sizes of the two groups, and the second one's noise as a multiple of the first one's.
_GROUPS = [(3, 3, 1), (5, 5, 1), (10, 10, 1), (8, 3, 2), (3, 8, 2)]
MOCK = [(source, *groups) for source in ("yeast", "pickrell", "simulated") for groups in _GROUPS]
REAL = [("sex", 10, 10, 1), ("snf2", 5, 5, 1), ("ups1", 3, 3, 1)]


def plans(config: DictConfig, files: Mapping[str, PinnedFile], rows: list[Any]) -> list[Plan]:
    names = ("source", "first", "second", "noise")
    return [make_plan(config, files, dict(zip(names, row, strict=True))) for row in rows]


def build_tasks(config: DictConfig, files: Mapping[str, PinnedFile]) -> list[Task]:
    few = max(2, config.replicates // 5)
    extents = {"sex": few, "snf2": few, "ups1": len(pools.DOSES) - 1}
    folder = Path(config.out) / "decorrelation"
    return [
        make_task(plan, run_split, folder, extents.get(plan.setting["source"], config.replicates))
        for plan in plans(config, files, MOCK + REAL)
    ]


def design_of(plan: Plan) -> pd.DataFrame:
    second = np.repeat([0.0, 1.0], [plan.setting["first"], plan.setting["second"]])
    return pd.DataFrame({"mean": 1.0, "change": second}).rename(index=str)


def mock_groups(plan: Plan, replicate: int) -> Iterator[tuple[Floats, Mask]]:
    """Log-scale values and which rows change: as they are, and then with shifts."""
    rng, second = plan.generator(replicate), design_of(plan)["change"].to_numpy()
    if plan.setting["source"] == "simulated":
        mean, variance = rng.normal(6, 2, GENES), 0.5 / rng.chisquare(6, GENES)
        noise = np.sqrt(variance[:, None]) * rng.standard_normal((GENES, second.size))
    else:
        load = pools.yeast if plan.setting["source"] == "yeast" else pools.pickrell
        logs = rng.choice(load(*plan.paths).logs, GENES, replace=False)
        mean, variance = logs.mean(axis=1), logs.var(axis=1, ddof=1)
        noise = rng.choice(logs, second.size, replace=False, axis=1) - mean[:, None]
    factor = plan.setting["noise"]
    values = mean[:, None] + noise * np.where(second, factor, 1)
    yield values, np.zeros(GENES, dtype=bool)
    shifts = plan.shifts(variance * (1 / plan.setting["first"] + factor**2 / second.sum()), rng)
    yield values + np.outer(shifts, second), shifts != 0


def _real_groups(plan: Plan, replicate: int) -> tuple[Floats, Mask | None]:
    rng, paths, size = plan.generator(replicate), plan.paths, plan.setting["first"]
    if plan.setting["source"] == "ups1":
        table, spiked = pools.spike_in(*paths)
        names = [f"{dose}amol_{i}" for dose in pools.DOSES[replicate:][:2] for i in (1, 2, 3)]
        complete = (table[names] > 0).all(axis=1).to_numpy()
        return np.log2(table[names].to_numpy(float)[complete]), spiked[complete]
    if plan.setting["source"] == "sex":
        both = pools.pickrell(*paths), pools.pickrell(*paths, "male")
    else:
        both = pools.yeast(*paths[:2]), pools.yeast(paths[2], paths[1])
    counts = np.hstack([rng.choice(pool.counts, size, replace=False, axis=1) for pool in both])
    with collected():
        return log_cpm(counts, design_of(plan))[0], None


def run_split(plan: Plan, replicate: int) -> tuple[Floats, dict[int, str]]:
    tallies, design = np.full((2, len(ANALYSES), 3), np.nan), design_of(plan)
    is_real = plan.setting["source"] in (row[0] for row in REAL)
    versions: Any = [_real_groups(plan, replicate)] if is_real else mock_groups(plan, replicate)
    for own, (values, is_signal) in zip(tallies, versions, strict=False):
        matrix = pd.DataFrame(values, columns=design.index, copy=False)
        for part, decorrelate in zip(np.split(own, 2), (False, True), strict=True):
            options = MatrixOptions(trend=True, assume_log=True, decorrelate=decorrelate)
            evidence = fit_matrix(matrix, None, design, {"": "change"}, options)[""]
            for row, method in zip(part, METHODS, strict=True):
                rejected = run_test(
                    evidence, TestOptions(method, plan.alpha), to_count=True
                ).rejected
                row[:] = (
                    (0, rejected.sum(), np.nan) if is_signal is None else tally(rejected, is_signal)
                )
    return tallies, {}
