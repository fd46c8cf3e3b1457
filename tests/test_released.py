"""The two promises: programs written against a release still run, and what it stored opens."""

import json
import runpy
import shutil

import pandas as pd
import pytest
from checkout import RELEASED
from epb.experiments.engine.runner import Task
from epb.experiments.engine.store import stored_runs
from epb.experiments.extras import decorrelation, repeated, tallies
from epb.experiments.extras.replicates import split_table
from epb.experiments.summary import read_replicates
from pandas.testing import assert_frame_equal

import epb

RELEASES = ("6a1ae3b", "9ce57fa", "44a9ba4", "0f9908b")
ADDED_COLUMNS = ["noise", "compound"]
FOLDERS = {name: RELEASED / name for name in RELEASES}
PROGRAMS = {name: runpy.run_path(str(path / "program.py")) for name, path in FOLDERS.items()}
VALUES = {name: json.loads((path / "values.json").read_bytes()) for name, path in FOLDERS.items()}
PARTS = [(name, part.__name__) for name, program in PROGRAMS.items() for part in program["PARTS"]]
PRIORS = [(name, kind) for name, program in PROGRAMS.items() for kind in program["made_priors"]()]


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


def without_added_columns(value):
    """A study's tables have gained these, at their end."""
    if isinstance(value, dict):
        last = list(value)[-2:]
        kept = list(value)[:-2] if last == ADDED_COLUMNS else value
        return {name: without_added_columns(value[name]) for name in kept}
    if isinstance(value, list):
        kept = value[:-2] if value[-2:] == ADDED_COLUMNS else value
        return [without_added_columns(item) for item in kept]
    return value


@pytest.fixture
def stored_by(tmp_path):
    return lambda release: shutil.copytree(FOLDERS[release] / "stored" / "study", tmp_path / "old")


def run_files(folder):
    return {path: path.read_bytes() for path in folder.glob("**/runs/*/*")}


@pytest.mark.parametrize(("release", "part"), PARTS)
def test_a_program_gives_what_it_gave(release, part, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    program = PROGRAMS[release]
    found = without_added_columns(program["observe"](program[part]))
    assert leaves(found) == as_released(VALUES[release][part])


@pytest.mark.parametrize(("release", "kind"), PRIORS)
def test_a_saved_prior_opens_whole(release, kind, tmp_path):
    path, program = FOLDERS[release] / "stored" / "priors" / f"{kind}.json", PROGRAMS[release]
    prior = epb.load_prior(path)
    found = program["plain"](program["of_prior"](prior))
    assert leaves(found) == as_released(VALUES[release]["priors"][kind])
    epb.save_prior(prior, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_bytes()) == json.loads(path.read_bytes())


@pytest.mark.parametrize(
    ("release", "rows"),
    [("6a1ae3b", 2 * 6 * 7 * 3), ("9ce57fa", 6 * 6 * 2), ("0f9908b", 2 * 2 * 6 * 3)],
)
def test_an_old_study_opens_whole_and_takes_new_runs(release, rows, stored_by, shell):
    old_folder = stored_by(release)
    summary, files = pd.read_csv(old_folder / "summary.csv"), run_files(old_folder)
    replicates = read_replicates(old_folder)
    assert len(replicates) == rows
    assert replicates["power"].mean() == pytest.approx(summary["power"].mean())

    shell("epb-study prior=ladder noise=student n=200 replicates=2 n_jobs=1 out=.", old_folder)
    summary = summary.assign(noise="normal", compound=False)
    extended = pd.read_csv(old_folder / "summary.csv")
    assert_frame_equal(extended.query("prior != 'ladder'").reset_index(drop=True), summary)
    assert len(extended) == len(summary) + 6 * 7
    assert files.items() <= run_files(old_folder).items()


def test_an_old_rates_folder_opens_whole_and_takes_new_runs(stored_by, shell):
    old_folder = stored_by("6a1ae3b")
    summary, files = pd.read_csv(old_folder / "rates" / "summary.csv"), run_files(old_folder)
    shell(
        "python -m epb.experiments.rates prior=ladder n=100 replicates=2 n_jobs=1 out=.", old_folder
    )
    extended = pd.read_csv(old_folder / "rates" / "summary.csv")
    assert_frame_equal(extended.query("prior != 'ladder'").reset_index(drop=True), summary)
    assert len(extended) == len(summary) + 2
    assert files.items() <= run_files(old_folder).items()


def by_comparison(summary):
    return summary.sort_values("comparison", kind="stable", ignore_index=True)


def test_old_real_replicates_open_whole(stored_by):
    folder = stored_by("9ce57fa") / "replicates"
    again = split_table([Task(run, None, 2, 1) for run in stored_runs(folder)])
    summary = pd.read_csv(folder / "summary.csv")
    assert_frame_equal(by_comparison(again), by_comparison(summary), rtol=1e-4)


def test_real_replicates_run_as_they_did_beside_the_old_ones(stored_by, shell, paper_file):
    old_folder, data = stored_by("9ce57fa"), paper_file("exclude.lst").parent
    path = old_folder / "replicates" / "summary.csv"
    summary, files = pd.read_csv(path), run_files(old_folder)
    shell(f"{PROGRAMS['9ce57fa']['SPLITS']} out=.", old_folder, EPB_DATA_DIR=str(data))
    assert_frame_equal(pd.read_csv(path), summary, rtol=1e-4)
    chunks = {path: content for path, content in files.items() if path.suffix == ".npz"}
    assert chunks.items() <= run_files(old_folder).items()


@pytest.mark.parametrize(
    ("release", "name", "experiment"),
    [
        ("44a9ba4", "decorrelation", decorrelation),
        ("44a9ba4", "repeated", repeated),
        ("0f9908b", "decorrelation", decorrelation),
    ],
)
def test_old_runs_on_dependent_samples_open_whole(release, name, experiment, stored_by):
    folder = stored_by(release) / name
    tasks = [Task(run, None, len(run.read()[0]), 1) for run in stored_runs(folder)]
    again, table = (
        own.sort_values("source", kind="stable", ignore_index=True)
        for own in (
            tallies.tally_table(tasks, experiment.ANALYSES),
            pd.read_csv(folder / "table.csv"),
        )
    )
    assert_frame_equal(again, table, check_dtype=False)
