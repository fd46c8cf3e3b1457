"""The two promises: programs written against a release still run, and what it stored opens."""

import json
import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest
from epb.experiments.summary import read_replicates
from pandas.testing import assert_frame_equal

import epb

RELEASE = Path(__file__).parent / "released" / "6a1ae3b"
PROGRAM = runpy.run_path(str(RELEASE / "program.py"))
VALUES = json.loads((RELEASE / "values.json").read_bytes())


def leaves(value, path=""):
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {at: leaf for name, item in items for at, leaf in leaves(item, f"{path}/{name}").items()}


def as_released(value):
    """Up to the tolerance at which the NPMLE's solver stops."""
    return {
        at: pytest.approx(leaf, rel=1e-5, abs=1e-12) if isinstance(leaf, float) else leaf
        for at, leaf in leaves(value).items()
    }


@pytest.fixture
def old_folder(tmp_path):
    return Path(shutil.copytree(RELEASE / "stored" / "study", tmp_path / "old"))


def run_files(folder):
    return {path: path.read_bytes() for path in folder.glob("**/runs/*/*")}


@pytest.mark.parametrize("part", PROGRAM["PARTS"], ids=lambda part: part.__name__)
def test_a_program_gives_what_it_gave(part, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert leaves(PROGRAM["observe"](part)) == as_released(VALUES[part.__name__])


@pytest.mark.parametrize("kind", PROGRAM["made_priors"]())
def test_a_saved_prior_opens_whole(kind, tmp_path):
    path = RELEASE / "stored" / "priors" / f"{kind}.json"
    prior = epb.load_prior(path)
    found = PROGRAM["plain"](PROGRAM["of_prior"](prior))
    assert leaves(found) == as_released(VALUES["priors"][kind])
    epb.save_prior(prior, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_bytes()) == json.loads(path.read_bytes())


def test_an_old_study_opens_whole_and_takes_new_runs(old_folder, shell):
    summary, files = pd.read_csv(old_folder / "summary.csv"), run_files(old_folder)
    replicates = read_replicates(old_folder)
    assert len(replicates) == 2 * 6 * 7 * 3
    assert replicates["power"].mean() == pytest.approx(summary["power"].mean())

    shell("epb-study prior=ladder n=200 replicates=2 n_jobs=1 out=.", old_folder)
    extended = pd.read_csv(old_folder / "summary.csv")
    assert_frame_equal(extended.query("prior != 'ladder'").reset_index(drop=True), summary)
    assert len(extended) == len(summary) + 6 * 7
    assert files.items() <= run_files(old_folder).items()


def test_an_old_rates_folder_opens_whole_and_takes_new_runs(old_folder, shell):
    summary, files = pd.read_csv(old_folder / "rates" / "summary.csv"), run_files(old_folder)
    shell(
        "python -m epb.experiments.rates prior=ladder n=100 replicates=2 n_jobs=1 out=.", old_folder
    )
    extended = pd.read_csv(old_folder / "rates" / "summary.csv")
    assert_frame_equal(extended.query("prior != 'ladder'").reset_index(drop=True), summary)
    assert len(extended) == len(summary) + 2
    assert files.items() <= run_files(old_folder).items()
