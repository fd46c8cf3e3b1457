"""R's remedies beside ours, on the same data: python scripts/peers.py

It needs R with limma, sva and statmod, and the data of `make replicates`. It writes
figures/peers.csv, for the first splits of the experiment on decorrelation, and
figures/peers_robust.csv, for the replicates of `make guarantee` with three outlying variances.
"""

import subprocess
import tempfile
from pathlib import Path
from typing import Any

import hydra
import numpy as np
import pandas as pd
from epb.experiments.engine.draw import Draw
from epb.experiments.engine.job import Job, build_job
from epb.experiments.engine.launch import expand
from epb.experiments.engine.replicate import analyze_quietly
from epb.experiments.extras import decorrelation, tallies
from epb.experiments.extras.replicates import pinned_files
from epb.experiments.paper.outputs import as_csv
from joblib import Parallel, delayed

from epb._support.files import write_text

SPLITS, REPLICATES = 100, 2000
PEERS = ("R limma", "R robust=TRUE", "R arrayWeights", "R sva")
FIGURES = Path(__file__).parent.parent / "figures"


def in_r(case: str, data: Any, *numbers: float) -> np.ndarray:
    """R's discoveries as 0 and 1, in the order in which peers.R writes them."""
    with tempfile.TemporaryDirectory() as folder:
        np.asarray(data, dtype=float).tofile(Path(folder) / "in")
        script = Path(__file__).with_suffix(".R")
        subprocess.run(["Rscript", str(script), case, folder, *map(str, numbers)], check=True)
        return np.fromfile(Path(folder) / "out", dtype=np.uint8) > 0


def on_splits(plan: tallies.TallyPlan) -> list[dict[str, Any]]:
    versions = [own for split in range(SPLITS) for own in decorrelation.mock_groups(plan, split)]
    sizes = decorrelation.GENES, plan.setting["first"], plan.setting["second"]
    found = in_r("splits", [values for values, _ in versions], plan.alpha, *sizes)
    theirs = [
        [tallies.tally(rejected, is_signal) for rejected in own]
        for own, (_, is_signal) in zip(
            found.reshape(-1, len(PEERS), sizes[0]), versions, strict=True
        )
    ]
    ours = [decorrelation.run_split(plan, split)[0] for split in range(SPLITS)]
    values = np.concatenate([np.reshape(theirs, (SPLITS, 2, -1, 3)), ours], axis=2)
    rows = tallies.measures(values, (*PEERS, *decorrelation.ANALYSES))
    return [{**plan.setting, **row} for row in rows]


def with_outliers(job: Job) -> list[dict[str, Any]]:
    plan = job.plan
    samples = [Draw(plan, replicate).sample(0) for replicate in range(REPLICATES)]
    found = in_r("summaries", [[own.z, own.s2] for own in samples], plan.alpha, plan.n, plan.df)
    values = [
        [
            tallies.tally(rejected, ~sample.is_null)
            for rejected in (*theirs, analyze_quietly(sample, "guarded", plan.alpha).rejected)
        ]
        for sample, theirs in zip(samples, found.reshape(-1, 2, plan.n), strict=True)
    ]
    rows = tallies.measures(np.array(values, dtype=float)[:, None], (*PEERS[:2], "guarded"))
    keys = ("analysis", "splits", "fdr", "fdr_se")
    return [{"n": plan.n, "df": plan.df} | {key: row[key] for key in keys} for row in rows]


if __name__ == "__main__":
    with hydra.initialize_config_module("epb.configs", version_base="1.3"):
        (config,) = expand("replicates", [])
        outliers = ["sweep=guard", "prior=three_outliers", "n=1000", "df=2,4,8", "null_share=1"]
        jobs = list(map(build_job, expand("study", outliers)))
    real = [row for row in decorrelation.MOCK if row[0] != "simulated"]
    work = {
        "peers_robust": map(delayed(with_outliers), jobs),
        "peers": map(delayed(on_splits), decorrelation.plans(config, pinned_files(config), real)),
    }
    for name, calls in work.items():
        rows = [row for part in Parallel(-1)(calls) for row in part]
        write_text(FIGURES / f"{name}.csv", as_csv(pd.DataFrame(rows)))
