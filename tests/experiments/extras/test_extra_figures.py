"""The figures beyond the paper."""

import matplotlib as mpl
import pandas as pd
from checkout import FIGURES
from epb.experiments.extras import figures
from epb.experiments.paper.outputs import Writer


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
