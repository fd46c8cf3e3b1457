"""The study's numbers."""

import numpy as np
import pytest
from epb.experiments.engine.replicate import run_replicate
from epb.experiments.summary import read_replicates
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from studies import job

pytestmark = pytest.mark.filterwarnings("ignore::epb.EpbWarning")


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


def test_the_hard_priors_draw_what_they_say():
    rng = np.random.default_rng(0)
    drawn = job("prior=three_outliers n=500").plan.prior.sample(500, rng)
    assert sorted(drawn)[-4:] == [1, 20, 20, 20]
    logs = np.log(job("prior=log_normal prior.sd=2").plan.prior.sample(5000, rng))
    assert stats.kstest(logs / 2, "norm").pvalue > 0.01
