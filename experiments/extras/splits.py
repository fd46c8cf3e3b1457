"""One comparison of real samples, analysed in every way, and scored against its truth."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epb._support.arrays import Floats, Mask
from epb.analysis import run_test
from epb.errors import collected
from epb.inference import TestOptions
from epb.omics.matrix.counts import log_cpm
from epb.omics.matrix.fit import fit_matrix
from epb.omics.matrix.prepare import MatrixOptions

from ..engine.plan import generator
from . import pools

# The axes of a replicate's values, in order. A combination that does not apply is NaN.
AXES: dict[str, tuple[Any, ...]] = {
    "route": ("trend", "counts"),
    "shifted": (False, True),
    "method": ("ttest", "limma", "npmle", "guarded"),
    "null": ("theoretical", "empirical"),
    "tally": ("false", "true", "signals", "inflation"),
}


@dataclass(frozen=True)
class SplitPlan:
    comparison: str
    size: int
    shifted_share: float
    relative_variance: float
    alpha: float
    seed: int
    paths: tuple[Path, ...]

    @property
    def design(self) -> pd.DataFrame:
        second = np.repeat([0.0, 1.0], self.size)
        return pd.DataFrame({"mean": 1.0, "change": second}).rename(index=str)


def run_split(plan: SplitPlan, replicate: int) -> tuple[Floats, dict[int, str]]:
    values = np.full([len(labels) for labels in AXES.values()], np.nan)
    if plan.comparison == "ups1":
        table, spiked = pools.spike_in(*plan.paths)
        names = [f"{dose}amol_{i}" for dose in pools.DOSES[replicate:][:2] for i in (1, 2, 3)]
        options = {"log2": True, "trend": True, "min_observed": 2}
        values[0, 0] = _tally(plan, table[names].to_numpy(float), spiked, **options)
        return values, {}

    rng = generator(plan.seed, "replicates", plan.comparison, plan.size, replicate)
    pool = (pools.pickrell if plan.comparison == "pickrell" else pools.yeast)(*plan.paths[:2])
    counts = rng.choice(pool.counts, 2 * plan.size, replace=False, axis=1)
    if plan.comparison == "snf2":
        knockout = pools.yeast(plan.paths[2], plan.paths[1]).counts
        counts[:, plan.size :] = rng.choice(knockout, plan.size, replace=False, axis=1)
    with collected():
        logs, libraries = log_cpm(counts, plan.design)
    kept, changed = libraries.kept, np.full(len(counts), plan.comparison == "snf2")
    values[0, 0] = _tally(plan, logs, changed[kept], trend=True)
    values[1, 0] = _tally(plan, counts, changed, counts=True)
    if plan.comparison == "snf2":
        return values, {}

    chosen = rng.choice(np.flatnonzero(kept), round(plan.shifted_share * kept.sum()), replace=False)
    shift, second = np.zeros((len(counts), 1)), plan.design["change"].to_numpy()
    spread = np.sqrt(plan.relative_variance * pool.variance[chosen] * 2 / plan.size)
    shift[chosen, 0], changed[chosen] = rng.normal(0, spread), True
    values[0, 1] = _tally(plan, logs + shift[kept] * second, changed[kept], trend=True)
    values[1, 1] = _tally(plan, thinned_by(counts, shift, second, rng), changed, counts=True)
    return values, {}


def thinned_by(counts: Floats, shift: Floats, second: Floats, rng: np.random.Generator) -> Floats:
    """Give the second group these log2 changes, by dropping reads from the group to be lower."""
    survival = 2 ** (shift * second - np.maximum(shift, 0))
    return rng.binomial(counts.astype(np.int64), survival).astype(float)


def _tally(plan: SplitPlan, values: Floats, is_signal: Mask, **options: Any) -> Floats:
    """Methods × nulls × tallies. A signal that the filter drops counts as missed."""
    matrix = pd.DataFrame(values, columns=plan.design.index, copy=False)
    fit = fit_matrix(matrix, None, plan.design, {"": "change"}, MatrixOptions(**options))[""]
    tallies = np.empty([len(AXES[axis]) for axis in ("method", "null", "tally")])
    for own, method in zip(tallies, AXES["method"], strict=True):
        for row, null in zip(own, AXES["null"], strict=True):
            result = run_test(fit, TestOptions(method, plan.alpha, null=null))
            true = np.count_nonzero(result.rejected & is_signal)
            row[:3] = result.n_rejected - true, true, is_signal.sum()
        own[:, 3] = result.inflation
    return tallies
