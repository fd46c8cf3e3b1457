"""The experiment on real replicates, and the figures beyond the paper."""

import shutil

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from checkout import FIGURES, RELEASED
from epb.experiments.engine.store import stored_runs
from epb.experiments.extras import figures, pools, repeated, replicates, splits, tallies
from epb.experiments.paper.outputs import Writer
from numpy.testing import assert_allclose

from epb.analysis import run_test
from epb.inference import TestOptions as Options
from epb.omics.design.model import build_design
from epb.omics.matrix.repeated import Blocks, common_correlation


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


def test_the_figures_are_drawn_from_their_committed_numbers(tmp_path):
    writer = Writer(tmp_path)
    writer.picture = lambda _, figure: figure.draw_without_rendering()
    guarantee, rates = (pd.read_csv(FIGURES / f"{name}.csv") for name in ("guarantee", "rates"))
    summary = guarantee.assign(null_share=1 - guarantee.non_null_percent / 100, alpha=0.05)
    with mpl.rc_context({"font.size": 9}):
        figures.guarantee("guarantee", summary.drop(columns="power_kept"), writer)
        figures.replicates("replicates", pd.read_csv(FIGURES / "replicates.csv"), writer)
        limits = rates.groupby("prior", sort=False).limiting_power.first().to_dict()
        figures.rates("rates", rates.assign(run=""), limits, writer)
    for path in writer.written:
        pd.testing.assert_frame_equal(pd.read_csv(path), pd.read_csv(FIGURES / path.name))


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
