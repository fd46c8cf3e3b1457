"""The store keeps what was computed, and a run computes only the rest."""

import json

import numpy as np
import pandas as pd
import pytest
from epb.experiments import methods, study
from epb.experiments import summary as summary_module
from epb.experiments.engine.replicate import run_replicate
from epb.experiments.engine.store import stored_runs
from epb.experiments.summary import read_replicates
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import epb

pytestmark = pytest.mark.filterwarnings("ignore::epb.EpbWarning")


@pytest.fixture
def computed(monkeypatch):
    """The replicate numbers computed so far."""
    numbers = []

    def recording(plan, replicate):
        numbers.append(replicate)
        return run_replicate(plan, replicate)

    monkeypatch.setattr(study, "run_replicate", recording)
    return numbers


def test_only_missing_and_damaged_replicates_are_computed(run, computed, tmp_path):
    run("replicates=4")
    whole = run("replicates=10 chunk_size=4")
    assert computed == list(range(10))
    assert_frame_equal(run("replicates=2"), whole)
    first, _, third, _ = sorted(tmp_path.glob("runs/*/chunk-*"))
    third.write_bytes(third.read_bytes()[:200])
    first.write_bytes(b"")
    assert_frame_equal(run("replicates=10"), whole)
    assert computed[10:] == [0, 1, 2, 4, 5, 6, 7]


def test_changed_config_or_code_starts_afresh_and_deletes_nothing(run, computed, tmp_path):
    first = run()
    chunks = {path: path.read_bytes() for path in tmp_path.glob("runs/*/chunk-*")}
    run("alpha=0.2")
    assert len(run("prior.df=9")) == 3 * len(first)
    newer = run("replicates=2", code="changed")
    assert len(computed) == 20
    assert all(path.read_bytes() == content for path, content in chunks.items())
    assert newer.replicates.value_counts().to_dict() == {6: 2 * len(first), 2: len(first)}
    assert (run().replicates == 6).all()
    assert len(read_replicates(tmp_path, all_runs=True)) == 20 * len(first)
    assert len(read_replicates(tmp_path)) == 18 * len(first)


def test_overlapping_jobs_give_one_row_for_each_setting(run, tmp_path):
    run("lower_quantile=0 replicates=4")
    summary = run("lower_quantile=0.1 ordering=random")
    keys = ["ordering", "method", "lower_quantile"]
    behind = read_replicates(tmp_path).groupby(keys, dropna=False).fdr
    assert_allclose(behind.agg(["size", "mean"]), summary[["replicates", "fdr"]])
    run("lower_quantile=0")
    assert_frame_equal(
        *(s.drop(columns="run") for s in (run("lower_quantile=0.1"), run("lower_quantile=[0,0.1]")))
    )


def test_a_failed_fit_is_reported_with_its_seed_and_tried_again(
    run, computed, tmp_path, monkeypatch
):
    fit, options = methods.fit_sample, "seed=5 lower_quantile=0.01 ordering=random"

    def flaky(*arguments):
        if computed[-1] == 4:
            raise MemoryError("stuck")
        return fit(*arguments)

    monkeypatch.setattr(methods, "fit_sample", flaky)
    for _ in range(2):
        with pytest.raises(epb.ConvergenceError, match=r"npmle with seed=5 in replicate 4.*stuck"):
            run(options)
    summary = pd.read_csv(tmp_path / "summary.csv").set_index("method")
    assert summary.loc["npmle", ["replicates", "failed"]].tolist() == [5, 1]
    assert summary.loc["limma", ["replicates", "failed"]].tolist() == [6, 0]
    assert pd.read_csv(tmp_path / "failures.csv").replicate.tolist() == [4]

    monkeypatch.setattr(methods, "fit_sample", fit)
    for code in ({"code": "mended"}, {}):
        cured = run(options, **code)
        assert (cured.replicates == 6).all()
        assert not (tmp_path / "failures.csv").exists()
    assert computed[6:] == [4, *range(6), 4]


def test_a_job_that_writes_meanwhile_is_not_lost_from_the_summary(run, tmp_path, monkeypatch):
    write = summary_module.write_text

    def slow(*arguments):
        monkeypatch.setattr(summary_module, "write_text", write)
        run("df=8")
        write(*arguments)

    run()
    monkeypatch.setattr(summary_module, "write_text", slow)
    assert set(run().df) == {4, 8}


def test_version_1_stores_stay_readable(tmp_path):
    config = {
        **{"df": 4.0, "n": 100, "null_share": 0.9, "alpha": 0.1, "seed": 1},
        "prior": {"name": "dirac", "_target_": "epb.PointMass", "s2": 1},
        "ordering": {"random": {}},
        "signal": {"normal": {}, "dirac": {}},
        "methods": [{"name": "npmle", "adjust": "bh", "lower_quantile": 0.01}],
    }
    manifest = {
        "format": "epb-study",
        "version": 1,
        "config": config,
        "code": "0",
        "last_run": "2026",
    }
    folder = tmp_path / "runs" / "dirac-df4-0"
    folder.mkdir(parents=True)
    (folder / "job.json").write_text(json.dumps(manifest))
    values = np.arange(16).reshape(2, 1, 2, 4) / 16
    np.savez(
        folder / "chunk-0000000-0000001.npz",
        replicate=[0, 1],
        values=values,
        about='{"failures": []}',
    )
    table = read_replicates(tmp_path).set_index(["signal", "replicate"])
    assert table.loc[("dirac", 1), ["fdr", "power", "fndr", "min_svar_fp"]].tolist() == [
        12 / 16,
        13 / 16,
        14 / 16,
        15 / 16,
    ]
    (folder / "job.json").write_text(json.dumps(manifest | {"version": 2}))
    with pytest.raises(epb.InputError, match="upgrade epb"):
        stored_runs(tmp_path)
