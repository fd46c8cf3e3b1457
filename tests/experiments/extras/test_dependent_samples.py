"""The experiments on dependent samples."""

import shutil

import numpy as np
import pandas as pd
import pytest
from checkout import FIGURES, RELEASED
from epb.experiments.engine.store import stored_runs
from epb.experiments.extras import repeated, tallies
from numpy.testing import assert_allclose

from epb.analysis import run_test
from epb.inference import TestOptions as Options
from epb.omics.design.model import build_design
from epb.omics.matrix.repeated import Blocks, common_correlation


def test_the_analysis_with_one_correlation_is_limmas(reference):
    matrix, sheet = reference("repeated_matrix", index_col=0), reference("repeated_samples")
    r, design = reference("one_correlation"), build_design(sheet, "~ group + time + (1|subject)")
    x, codes = design.matrix.to_numpy(), design.blocks.cat.codes.to_numpy(int)
    evidence = repeated.one_correlation(matrix.to_numpy(), None, x, codes, r.consensus[0], 1)
    assert_allclose(run_test(evidence, Options("limma")).pvalue, r.pvalue, rtol=1e-8)
    ours, _ = common_correlation(matrix.to_numpy(), None, Blocks(x, codes))
    assert ours == pytest.approx(r.consensus[0], abs=0.02)


def test_one_correlation_fits_a_row_with_gaps_on_its_other_samples():
    rng, codes = np.random.default_rng(0), np.arange(10) // 2
    values, x = rng.normal(size=(3, 10)), np.c_[np.ones(10), np.arange(10) % 2]
    values[0, [0, 3]] = np.nan
    seen = ~np.isnan(values[0])
    ours = repeated.one_correlation(values, None, x, codes, 0.4, 1).units
    alone = repeated.one_correlation(values[:, seen], None, x[seen], codes[seen], 0.4, 1).units
    assert_allclose([ours.z[0], ours.s2[0], ours.df[0]], [alone.z[0], alone.s2[0], 6])


def test_the_tallies_of_dependent_samples():
    values = np.full((2, 2, 2, 3), np.nan)
    values[:, 1, 0], values[:, 0, 1] = [[1, 3, 10], [0, 5, 10]], [[0, 7, np.nan], [0, 9, np.nan]]
    unknown, known = tallies.measures(values, ["known", "unknown"])
    assert (known["shifted"], known["fdr"], known["power"]) == (True, 0.125, 0.4)
    assert (unknown["discoveries"], np.isnan(unknown["fdr"])) == (8, True)


def test_the_experiments_on_dependent_samples_run_beside_old_runs(shell, tmp_path, paper_file):
    old = RELEASED / "44a9ba4" / "stored" / "study"
    shutil.copytree(old, tmp_path / "results")
    shell(
        "python -m epb.experiments.paper targets=[decorrelation,repeated] replicates=2 n_jobs=1",
        tmp_path,
        EPB_DATA_DIR=str(paper_file("counts.txt").parent),
    )
    for name in ("repeated", "decorrelation"):
        ours, committed = (pd.read_csv(f / f"{name}.csv") for f in (tmp_path / "figures", FIGURES))
        assert ours.loc[:, :"analysis"].equals(committed.loc[:, :"analysis"])
    for path in old.glob("*/runs/*/*"):
        assert (tmp_path / "results" / path.relative_to(old)).read_bytes() == path.read_bytes()
    for name, versions in [("repeated", {1}), ("decorrelation", {1, 2})]:
        runs = stored_runs(tmp_path / "results" / name)
        assert {run.manifest["version"] for run in runs} == versions
    spike_in = ours.source == "ups1"
    assert_allclose(ours.discoveries[spike_in], committed.discoveries[spike_in])
