"""The study's fast path rejects what `analyze` rejects."""

import numpy as np
import pytest
from epb.experiments.engine.draw import Draw
from epb.experiments.engine.replicate import Scorer, run_replicate
from numpy.testing import assert_array_equal
from studies import job

import epb

pytestmark = pytest.mark.filterwarnings("ignore::epb.EpbWarning")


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
    metrics = run_replicate(job("n=300 null_share=0 methods=oracle").plan, 0).values
    assert (metrics[..., 0] == 0).all()
    assert np.isnan(metrics[..., 3]).all()
