"""The study's numbers, and its store."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest
from epb.experiments import methods, study
from epb.experiments import summary as summary_module
from epb.experiments.engine import provenance
from epb.experiments.engine.draw import Draw
from epb.experiments.engine.job import target_modules
from epb.experiments.engine.replicate import Scorer, run_replicate
from epb.experiments.engine.store import stored_runs
from epb.experiments.engine.sweep_figures import _views, _with_parameters, draw_summary
from epb.experiments.summary import read_replicates
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats
from studies import job, run_in

import epb

pytestmark = pytest.mark.filterwarnings("ignore::epb.EpbWarning")


@pytest.fixture
def run(tmp_path):
    return partial(run_in, tmp_path)


@pytest.fixture
def computed(monkeypatch):
    """The replicate numbers computed so far."""
    numbers = []

    def recording(plan, replicate):
        numbers.append(replicate)
        return run_replicate(plan, replicate)

    monkeypatch.setattr(study, "run_replicate", recording)
    return numbers


@pytest.mark.parametrize(
    "overrides",
    [
        *(
            f"prior={p} df={df}"
            for p in ("dirac", "inv_chi2", "two_point")
            for df in (2, 4, 8, 16, 32, 64)
        ),
        "n=50 df=2",
        "n=100 df=2 methods=guarded lower_quantile=0.01 prior=heavy_tail",
        "n=3000 df=32 methods=guarded lower_quantile=0.01 +methods.guarded.adjust=storey",
        "n=1000 null_share=1",
        "n=1000 null_share=0.2 alpha=0.9",
        "n=2000 prior.s2=1e-9 df=1",
        "n=2000 prior=two_point prior.support=[1e-4,1e4] df=300",
        "n=2000 noise=skewed noise.groups=1 df=16 prior=log_normal",
        "n=2000 noise=correlated noise.block_size=1e4 prior=three_outliers",
        "n=1000 noise=uneven df=2",
        "n=1000 noise=uneven df=8 methods=guarded lower_quantile=0.01",
        "n=400 compound=true lower_quantile=0.01",
        "n=200 compound=true noise=uneven lower_quantile=0.01",
    ],
)
def test_the_fast_path_rejects_exactly_what_analyze_rejects(overrides):
    plan = job(overrides).plan
    for replicate in range(2):
        draw = Draw(plan, replicate)
        scorer, metrics = Scorer(draw), run_replicate(plan, replicate)[0]
        tests = [(scorer.apply(procedure), procedure.adjust) for procedure in plan.procedures]
        decided = scorer.screen.decide(tests, plan.alpha)
        for row, procedure in enumerate(plan.procedures):
            method = {"oracle": draw.truth, "oracle_storey": draw.truth}.get(
                procedure.name, procedure.name
            )
            if method == "npmle":
                method = epb.fit_npmle(draw.s2, draw.df, lower_quantile=procedure.lower_quantile)
            for setting in range(len(plan.settings)):
                data = draw.sample(setting)
                result = epb.analyze(data.z, data.s2, data.df, method, plan.alpha, procedure.adjust)
                false = decided.nulls[decided.false[row, setting]]
                true = draw.signal_units[setting][decided.true[row, setting]]
                assert_array_equal(np.sort(np.r_[false, true]), np.flatnonzero(result.rejected))
                assert_array_equal(metrics[row, setting], epb.simulate.error_metrics(data, result))


def test_a_study_without_nulls_takes_the_slow_path():
    metrics, _ = run_replicate(job("n=300 null_share=0 methods=oracle").plan, 0)
    assert (metrics[..., 0] == 0).all()
    assert np.isnan(metrics[..., 3]).all()


@pytest.mark.parametrize("prior", ["inv_chi2", "two_point"])
def test_exact_tests_have_their_exact_error_rates(prior, run):
    summary = run(
        f"prior={prior} df=8 n=1000 methods=[ttest,oracle] ordering=random",
        replicates=1000,
        chunk_size=500,
    ).set_index("method")
    assert (abs(summary.fdr - 0.09) < 3.5 * summary.fdr_se).all()
    assert (summary.fdr_se < 0.003).all()
    assert abs(summary.min_svar_fp["oracle"] - 0.2) < 3.5 * np.sqrt(0.2 * 0.8 / 1000)


def test_a_setting_does_not_depend_on_what_runs_with_it():
    together = run_replicate(job("n=500").plan, 7)[0]
    alone = job("n=500 df=4.0 signal=dirac ordering=adversarial methods=npmle lower_quantile=0.1")
    assert_array_equal(run_replicate(alone.plan, 7)[0][0, 0], together[4, 5])
    assert not np.array_equal(run_replicate(job("n=500 seed=2").plan, 7)[0], together)


def test_summary_holds_the_means_and_standard_errors_of_the_replicates(run, tmp_path):
    summary = run("lower_quantile=0.01").set_index(["ordering", "method"])
    groups = read_replicates(tmp_path).groupby(["ordering", "method"])
    for metric in ("fdr", "power", "fndr", "min_svar_fp"):
        assert_allclose(summary[metric], groups[metric].mean())
        assert_allclose(summary[f"{metric}_se"], groups[metric].sem(), atol=1e-15)
    assert summary.lower_quantile.notna().tolist() == [m == "npmle" for _, m in summary.index]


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


def test_the_fingerprint_follows_imports_and_ignores_comments(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "my_method.py").write_text("import numpy\nfrom my_helper import factor\n")

    def fingerprint(helper):
        (tmp_path / "my_helper.py").write_text(helper)
        provenance._read_module.cache_clear()
        return provenance.code_fingerprint.__wrapped__(frozenset({"my_method"}))

    original = fingerprint('"""Old."""\nfactor = 1')
    assert fingerprint('"""New."""\nfactor = (1)  # why') == original
    assert fingerprint('"""Old."""\nfactor = 2') != original


def test_the_fingerprint_covers_the_solver_but_not_the_plots(monkeypatch):
    read, seen = provenance._read_module, set()
    monkeypatch.setattr(provenance, "_read_module", lambda name: (seen.add(name), read(name))[1])
    provenance.code_fingerprint.__wrapped__(frozenset({run_replicate.__module__}))
    assert {"epb.npmle.newton", "epb.limma", "epb.experiments.engine.screening"} <= seen
    assert not any(name.startswith(("epb.plots", "epb.omics.tables")) for name in seen)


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


def test_nested_targets_count_as_code():
    inner = {"_target_": "hydra.utils.get_method", "path": "epb.theory.hellinger"}
    spec = {
        "_target_": "functools.partial",
        "_args_": [inner, {"x": {"_target_": "epb.fit_limma"}}],
    }
    assert target_modules([spec]) == {"epb.theory", "epb.limma"}


def test_whole_numbers_may_be_written_as_powers_of_ten():
    assert job("n=1e3 replicates=2e1").config == job("n=1000").config


def test_the_hard_priors_draw_what_they_say():
    rng = np.random.default_rng(0)
    drawn = job("prior=three_outliers n=500").plan.prior.sample(500, rng)
    assert sorted(drawn)[-4:] == [1, 20, 20, 20]
    logs = np.log(job("prior=log_normal prior.sd=2").plan.prior.sample(5000, rng))
    assert stats.kstest(logs / 2, "norm").pvalue > 0.01


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        (["ordering=all"], ["ordering"]),
        (["alpha=0.1", "alpha=0.2", "prior.df=9"], ["alpha", "prior.df"]),
        (["lower_quantile=0", "lower_quantile=0.1"], ["lower_quantile"]),
        (["methods.npmle.grid_size=50", ""], ["method.grid_size"]),
        (["prior=three_outliers", "prior=three_outliers n=500"], ["n"]),
        (["noise=student", "noise=uneven", "compound=true"], ["noise"]),
        (["noise=skewed", "noise=skewed noise.groups=1"], ["noise.groups"]),
        (["df=2", "df=4", "prior=two_point"], ["df", "prior"]),
    ],
)
def test_figures_are_drawn_against_what_was_swept(runs, expected, run, tmp_path):
    (tmp_path / "study-by-outdated.png").touch()
    for overrides in runs:
        summary = run(f"ordering=random methods=[limma,npmle] {overrides}")
    drawn = draw_summary(summary, tmp_path)
    assert [path.stem.removeprefix("study-by-") for path in drawn] == expected
    assert sorted(tmp_path.glob("*.png")) == drawn


def test_every_row_of_a_summary_is_drawn_at_a_point_of_its_own(run):
    options = ["df=2", "prior=dirac", "prior.df=9", "noise=skewed", "noise=skewed noise.groups=1"]
    options += ["compound=true", "+signal.normal.mean=1", "alpha=0.2 prior=ladder", "seed=2 n=50"]
    options += ["methods=oracle", "+methods.ttest.adjust=storey", "signal=dirac", ""]
    for overrides in options:
        summary = run(f"ordering=random methods=ttest replicates=2 {overrides}")
    assert len(summary) == len(options)
    rng = np.random.default_rng(0)
    for size in rng.integers(1, len(options), 25):
        table, shown = _with_parameters(summary.sample(size, random_state=rng)), set()
        for x, panels in _views(table):
            for rows in panels.values():
                assert not rows.duplicated([x, "curve"]).any()
                shown |= set(rows.index)
        assert shown == set(table.index)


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


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("df=0", "df must"),
        ("df=1e9", "df: 1,000,000,000 is past the limit"),
        ("n=10000000000", "n: 10,000,000,000 is past the limit"),
        ("replicates=1000000000000", "replicates: .* past the limit"),
        ("df=four", "df must"),
        ("n=1.5", "n must"),
        ("alpha=1", "alpha must"),
        ("null_share=2", "null_share must"),
        ("lower_quantile=[0,3]", "lower_quantile must"),
        ("replicates=0", "replicates must"),
        ("n_jobs=0", "n_jobs must"),
        ("seed=-1", "seed must"),
        ("+replicate=3", "unknown setting 'replicate'; did you mean 'replicates'"),
        ("~df", "'df' is missing"),
        ("prior.df=-1", "cannot build the prior"),
        ("prior.name=../x", "plain word"),
        ("+signal.normal.sd=1", "cannot build signal normal"),
        ("methods.oracle_storey.adjust=holm", "adjust must"),
    ],
)
def test_wrong_settings_are_refused(overrides, message):
    with pytest.raises(epb.InputError, match=message):
        job(overrides)
