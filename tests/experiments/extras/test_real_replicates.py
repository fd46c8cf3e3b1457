"""The experiment on real replicates."""

import numpy as np
import pandas as pd
import pytest
from checkout import FIGURES
from epb.experiments.extras import pools, replicates, splits
from numpy.testing import assert_allclose


def test_the_pools_hold_the_published_samples(paper_file):
    excluded = paper_file("exclude.lst")
    shapes = [
        pools.yeast(paper_file(f"{n}_countdata.tar.gz"), excluded).counts.shape
        for n in ("WT", "Snf2")
    ]
    assert shapes == [(7126, 42), (7126, 44)]
    women = pools.pickrell(paper_file("yoruba_counts.csv.gz"), paper_file("yoruba_targets.csv"))
    assert women.counts.shape[1] == 40
    assert pools.spike_in(paper_file("proteinGroups.txt.gz"))[1].sum() == 48


def test_thinning_gives_the_shifts_and_only_drops_reads():
    counts, shift = np.full((3, 2), 1e8), np.array([[1.5], [0], [-0.5]])
    thinned = splits.thinned_by(counts, shift, np.array([0, 1]), np.random.default_rng(0))
    assert_allclose(np.log2(thinned[:, 1] / thinned[:, 0]), shift[:, 0], atol=1e-3)
    assert (thinned.max(axis=1) == 1e8).all()


def test_the_measures_of_known_tallies():
    values = np.full([3, *map(len, splits.AXES.values())], np.nan)
    values[:, 0, 1, 2, 0] = [[0, 0, 10, 1], [1, 4, 10, 1], [2, 2, 10, 1]]
    (row,) = replicates._measures(values, has_truth=True)
    assert (row["route"], row["shifted"], row["method"]) == ("trend", True, "npmle")
    expected = {"any_false": 2 / 3, "fdr": 0.7 / 3, "quarter_false": 1 / 3, "power": 0.2}
    assert {name: row[name] for name in expected} == pytest.approx(expected)
    assert row["any_false_se"] == pytest.approx(1 / 3)


def test_the_experiment_runs_and_resumes(shell, tmp_path, paper_file):
    command = "python -m epb.experiments.extras.replicates sizes=3 replicates=2 n_jobs=1"
    folder = str(paper_file("exclude.lst").parent)
    shell(f"{command} comparisons=[yeast,ups1]", tmp_path, EPB_DATA_DIR=folder)
    assert "rep/s" not in shell(f"{command} comparisons=ups1", tmp_path, EPB_DATA_DIR=folder).stderr
    table = pd.read_csv(tmp_path / "results" / "replicates" / "summary.csv")
    committed = pd.read_csv(FIGURES / "replicates.csv").query("comparison.str.startswith('ups1')")
    assert_allclose(table.discoveries, committed.discoveries)
    assert "Get http" in shell(command, tmp_path, code=2, EPB_DATA_DIR="").stderr
