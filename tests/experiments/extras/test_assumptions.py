"""`make compound` and `make robustness`."""

import pandas as pd
import pytest
from checkout import FIGURES
from epb.experiments.engine.store import stored_runs
from epb.experiments.extras import assumptions
from epb.experiments.paper.outputs import Writer
from epb.experiments.summary import read_replicates
from studies import job, run_in


@pytest.mark.parametrize("name", ["compound", "robustness"])
def test_the_figure_is_drawn_from_its_committed_numbers(name, tmp_path):
    writer, table = Writer(tmp_path), pd.read_csv(FIGURES / f"{name}.csv")
    writer.picture = lambda _, figure: figure.draw_without_rendering()
    getattr(assumptions, name)(name, table, writer)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / f"{name}.csv"), table)


def test_each_sweep_starts_with_a_valid_job():
    for sweep in (assumptions.COMPOUND_SWEEP, *assumptions.ROBUSTNESS_SWEEPS.values()):
        first = (word if "[" in word else word.partition(",")[0] for word in sweep.split())
        assert job(" ".join(first)).plan.df == 2


def test_bursts_are_the_replicates_whose_false_share_exceeds_twice_the_target(tmp_path):
    run_in(tmp_path, "noise=correlated ordering=random methods=limma n=100 replicates=40")
    (burst,) = assumptions.robustness_table({"mine": stored_runs(tmp_path)}, 40).burst
    assert 0 < burst == sum(share > 0.2 for share in read_replicates(tmp_path).fdr) / 40
