"""The figures that a sweep ends with."""

import numpy as np
import pytest
from epb.experiments.engine.sweep_figures import _views, _with_parameters, draw_summary

pytestmark = pytest.mark.filterwarnings("ignore::epb.EpbWarning")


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
