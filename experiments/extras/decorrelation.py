"""What decorrelation gains and costs: on mock groups, independent samples and real contrasts."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from omegaconf import DictConfig

from epb._support.arrays import Floats, Mask
from epb.analysis import run_test
from epb.errors import collected
from epb.inference import TestOptions
from epb.omics.matrix.counts import log_cpm
from epb.omics.matrix.fit import fit_matrix
from epb.omics.matrix.prepare import MatrixOptions

from ..engine.downloads import PinnedFile
from ..engine.runner import Task
from . import pools
from .tallies import TallyPlan, make_plan, make_task, tally

METHODS = ("limma", "npmle", "guarded")
_FLAGS: dict[str, bool | str] = {"": False, "decorrelated ": True, "forced ": "force"}
ANALYSES = tuple(prefix + method for prefix in _FLAGS for method in METHODS)
GENES = 2500
# The sizes of the two groups, and the second one's noise as a multiple of the first one's.
_GROUPS = [(3, 3, 1), (5, 5, 1), (10, 10, 1), (8, 3, 2), (3, 8, 2)]
MOCK = [(source, *groups) for source in ("yeast", "pickrell", "simulated") for groups in _GROUPS]
REAL = [("sex", 10, 10, 1), ("snf2", 5, 5, 1), ("ups1", 3, 3, 1)]
# Each subject has a sample in both groups. "response" is simulated.
PAIRED = [("dendritic", 5, 5, 1), ("dendritic", 20, 20, 1), ("response", 8, 8, 1)]
# Of the simulated response: the share of the genes, and how far the subjects' strengths vary.
_RESPONDING, _STRENGTH_SD = 0.2, 0.3


def plans(config: DictConfig, files: Mapping[str, PinnedFile], rows: list[Any]) -> list[TallyPlan]:
    names = ("source", "first", "second", "noise")
    return [make_plan(config, files, dict(zip(names, row, strict=True))) for row in rows]


def build_tasks(config: DictConfig, files: Mapping[str, PinnedFile]) -> list[Task]:
    folder = Path(config.out) / "decorrelation"
    return [
        make_task(plan, run_split, folder, _extent(plan, config.replicates), analyses=ANALYSES)
        for plan in plans(config, files, MOCK + REAL + PAIRED)
    ]


def _extent(plan: TallyPlan, replicates: int) -> int:
    source = plan.setting["source"]
    if source == "ups1":
        return len(pools.DOSES) - 1
    if source == "dendritic" and plan.setting["first"] == pools.PEOPLE:
        return 1
    return max(2, replicates // 5) if source in ("sex", "snf2", "dendritic") else replicates


def design_of(plan: TallyPlan) -> pd.DataFrame:
    first = plan.setting["first"]
    second = np.repeat([0.0, 1.0], [first, plan.setting["second"]])
    design = pd.DataFrame({"mean": 1.0, "change": second})
    if tuple(plan.setting.values()) in PAIRED:
        subjects = pd.get_dummies(design.index % first, "subject", drop_first=True, dtype=float)
        design = design.join(subjects)
    return design.rename(index=str)


def mock_groups(plan: TallyPlan, replicate: int) -> Iterator[tuple[Floats, Mask]]:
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


def _response(plan: TallyPlan, replicate: int) -> tuple[Floats, Mask]:
    """Some genes change 2- to 16-fold, and each subject responds with a strength of its own."""
    rng, subjects = plan.generator(replicate), plan.setting["first"]
    mean, spread = rng.normal(6, 2, (GENES, 1)), np.sqrt(0.5 / rng.chisquare(6, (GENES, 1)))
    own = np.tile(rng.standard_normal((GENES, subjects)), 2)
    values = mean + spread * (own + rng.standard_normal(own.shape))
    responds = np.arange(GENES) < _RESPONDING * GENES
    effect = np.where(responds, rng.uniform(1, 4, GENES) * rng.choice([-1, 1], GENES), 0)
    values[:, subjects:] += np.outer(effect, rng.normal(1, _STRENGTH_SD, subjects))
    return values, responds


def _real_groups(plan: TallyPlan, replicate: int) -> tuple[Floats, Mask | None]:
    rng, paths, size = plan.generator(replicate), plan.paths, plan.setting["first"]
    if plan.setting["source"] == "ups1":
        table, spiked = pools.spike_in(*paths)
        names = [f"{dose}amol_{i}" for dose in pools.DOSES[replicate:][:2] for i in (1, 2, 3)]
        complete = (table[names] > 0).all(axis=1).to_numpy()
        return np.log2(table[names].to_numpy(float)[complete]), spiked[complete]
    if plan.setting["source"] == "dendritic":
        infected = 2 * rng.choice(pools.PEOPLE, size, replace=False)
        counts = pools.dendritic(*paths).counts[:, np.r_[infected + 1, infected]]
    else:
        if plan.setting["source"] == "sex":
            both = pools.pickrell(*paths), pools.pickrell(*paths, "male")
        else:
            both = pools.yeast(*paths[:2]), pools.yeast(paths[2], paths[1])
        counts = np.hstack([rng.choice(pool.counts, size, replace=False, axis=1) for pool in both])
    with collected():
        return log_cpm(counts, design_of(plan))[0], None


def _versions(plan: TallyPlan, replicate: int) -> Iterable[tuple[Floats, Mask | None]]:
    if tuple(plan.setting.values()) in MOCK:
        return mock_groups(plan, replicate)
    draw = _response if plan.setting["source"] == "response" else _real_groups
    return [draw(plan, replicate)]


def run_split(plan: TallyPlan, replicate: int) -> tuple[Floats, dict[int, str]]:
    tallies, design = np.full((2, len(ANALYSES), 3), np.nan), design_of(plan)
    for own, (values, is_signal) in zip(tallies, _versions(plan, replicate), strict=False):
        matrix = pd.DataFrame(values, columns=design.index, copy=False)
        for part, decorrelate in zip(np.split(own, len(_FLAGS)), _FLAGS.values(), strict=True):
            options = MatrixOptions(trend=True, assume_log=True, decorrelate=decorrelate)
            evidence = fit_matrix(matrix, None, design, {"": "change"}, options)[""]
            for row, method in zip(part, METHODS, strict=True):
                found = run_test(evidence, TestOptions(method, plan.alpha), to_count=True).rejected
                row[:] = (0, found.sum(), np.nan) if is_signal is None else tally(found, is_signal)
    return tallies, {}
