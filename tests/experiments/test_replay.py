"""Any stored replicate's data can be had again."""

import json
import shutil

import pytest
from checkout import RELEASED
from epb.experiments.study import replay
from epb.experiments.summary import METRICS, read_replicates
from numpy.testing import assert_array_equal
from studies import run_in

import epb

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning", "ignore::epb.DataWarning")


def assert_gives_the_stored_numbers(out, method, replicate):
    rows = read_replicates(out).query("method == @method and replicate == @replicate")
    assert len(rows)
    for _, row in rows.iterrows():
        data = replay(out / "runs" / row["run"], replicate)[row["ordering"], row["signal"]]
        own = epb.DiscretePrior(data.sigma2) if method == "oracle" else method
        result = epb.analyze(data.z, data.s2, data.df, own, row["alpha"])
        assert_array_equal(epb.simulate.error_metrics(data, result), row[list(METRICS)])


@pytest.mark.parametrize(
    ("overrides", "method"),
    [("", "npmle"), ("noise=uneven", "limma"), ("noise=correlated compound=true", "oracle")],
)
def test_analysing_a_replay_gives_the_stored_numbers(overrides, method, tmp_path):
    run_in(tmp_path, f"{overrides} lower_quantile=0.01 signal=[normal,dirac]")
    assert_gives_the_stored_numbers(tmp_path, method, 4)


def test_an_earlier_releases_run_replays_with_a_warning(tmp_path):
    shutil.copytree(RELEASED / "6a1ae3b" / "stored" / "study" / "runs", tmp_path / "runs")
    with pytest.warns(epb.EpbWarning, match="has changed since"):
        assert_gives_the_stored_numbers(tmp_path, "limma", 2)


def test_a_method_that_is_gone_does_not_keep_the_data_back(tmp_path):
    folder = tmp_path / "runs" / run_in(tmp_path, "methods=ttest").run[0]
    before = replay(folder, 0)
    manifest = json.loads((folder / "job.json").read_text())
    manifest["config"]["methods"][0]["_target_"] = "gone.Method"
    (folder / "job.json").write_text(json.dumps(manifest))
    with pytest.warns(epb.EpbWarning, match="has changed since"):
        assert_array_equal(replay(folder, 0)["random", "normal"].z, before["random", "normal"].z)


def test_what_is_not_stored_is_refused(tmp_path):
    folder = tmp_path / "runs" / run_in(tmp_path, "methods=ttest").run[0]
    rates = next(RELEASED.glob("6a1ae3b/stored/study/rates/runs/*"))
    for run, replicate, message in [
        (folder, 6, "holds 6, from 0 to 5"),
        (folder, -1, "replicate must"),
        (tmp_path, 0, "not a run"),
        (rates, 0, "extra experiment"),
    ]:
        with pytest.raises(epb.InputError, match=message):
            replay(run, replicate)
