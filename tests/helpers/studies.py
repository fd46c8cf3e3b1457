"""Small jobs of the study, built and run in this process."""

from dataclasses import replace

import hydra
import pandas as pd
from epb.experiments import study
from epb.experiments.engine.job import build_job


def job(overrides):
    with hydra.initialize_config_module("epb.configs", version_base="1.3"):
        return build_job(hydra.compose("study", overrides.split()))


def run_in(out, overrides="", **changes):
    """Runs a small job, and gives the folder's summary."""
    small = job(f"n=400 replicates=6 chunk_size=3 signal=normal out={out} {overrides}")
    study.run_jobs([replace(small, **changes)], 1, "test")
    return pd.read_csv(out / "summary.csv")


SMALL = "n=100 df=2 replicates=2 n_jobs=1 signal=normal ordering=random methods=ttest out=out"
