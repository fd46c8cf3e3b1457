"""The study's noises, and its compound setting."""

import numpy as np
import pytest
from epb.experiments import noise
from epb.experiments.engine.draw import Draw
from epb.experiments.engine.store import Run
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from studies import job, run_in

import epb

N = 200_000
FROM_OBSERVATIONS = [
    noise.Student(9, 2),
    noise.Student(9, 1),
    noise.Skewed(1, 2),
    noise.Skewed(1, 1),
    noise.Skewed(0, 2),
    noise.Correlated(0.5, 2),
]


def rng():
    return np.random.default_rng(3)


@pytest.mark.parametrize("df", [1, 4, 7])
@pytest.mark.parametrize("model", FROM_OBSERVATIONS, ids=repr)
def test_the_summaries_are_scipys_t_test_of_the_same_observations(model, df):
    sigma2, stream = np.linspace(0.1, 9, 51), rng()
    values = np.sqrt(sigma2) * [model.observe(51, stream) for _ in range(df + model.groups)]
    half = len(values) // 2
    if model.groups == 1:
        expected = stats.ttest_1samp(values, 0)
    else:
        expected = stats.ttest_ind(values[:half], values[half:])
    error, s2, own_df = model(sigma2, float(df), rng())
    assert_allclose(error / np.sqrt(s2), expected.statistic, rtol=1e-9)
    assert_array_equal(own_df, expected.df)


@pytest.mark.parametrize(
    "model", [noise.Normal(), noise.Uneven(), *FROM_OBSERVATIONS], ids=lambda m: type(m).__name__
)
def test_the_error_has_variance_sigma2_and_s2_has_it_as_its_mean(model):
    sigma2 = np.tile([0.5, 4.0], N // 2)
    error, s2, _ = model(sigma2, 3.0, rng())
    for values, expected in [(error / sigma2**0.5, 0), (error**2 / sigma2, 1), (s2 / sigma2, 1)]:
        assert abs(values.mean() - expected) < 5 * stats.sem(values)


def test_observations_follow_their_distributions():
    heavy, skewed = stats.t(5, scale=0.6**0.5), stats.pearson3(1.5)
    assert_allclose([heavy.var(), *skewed.stats("mvs")], [1, 0, 1, 1.5], atol=1e-12)
    assert stats.kstest(noise.Student(5, 2).observe(N, rng()), heavy.cdf).pvalue > 0.001
    assert stats.kstest(noise.Skewed(1.5, 2).observe(N, rng()), skewed.cdf).pvalue > 0.001


def test_errors_are_correlated_within_blocks_only():
    model, stream = noise.Correlated(0.3, 3), rng()
    errors = np.array([model(np.ones(7), 2.0, stream)[0] for _ in range(5000)])
    block = np.arange(7) // 3
    expected = 0.3 * (block[:, None] == block) + 0.7 * np.eye(7)
    assert_allclose(np.corrcoef(errors.T), expected, atol=0.06)


def test_uneven_degrees_of_freedom_are_uniform_and_each_t_test_is_exact():
    error, s2, df = noise.Uneven()(np.ones(N), 4.0, rng())
    values, counts = np.unique(df, return_counts=True)
    assert values.tolist() == [1, 2, 3, 4, 5, 6, 7]
    assert stats.chisquare(counts).pvalue > 0.001
    assert stats.kstest(stats.t.cdf(error / np.sqrt(s2), df), "uniform").pvalue > 0.001


def test_in_the_compound_setting_replicates_differ_in_their_noise_alone():
    plan = job("compound=true n=300 noise=student").plan
    for setting in range(len(plan.settings)):
        first, second = (Draw(plan, replicate).sample(setting) for replicate in (0, 5))
        assert_array_equal([first.mu, first.sigma2], [second.mu, second.sigma2])
        assert not np.isin(np.r_[first.z, first.s2], np.r_[second.z, second.s2]).any()
    assert Draw(plan, 2).truth == epb.DiscretePrior(first.sigma2)
    other = Draw(job("compound=true n=300 noise=student seed=2").plan, 0)
    assert not np.isin(other.sigma2, first.sigma2).any()


def test_the_compound_oracle_is_exact_on_average_over_the_units():
    plan = job("compound=true n=200 null_share=1 prior=ladder df=2 signal=normal").plan
    draws = [Draw(plan, replicate) for replicate in range(300)]
    p = np.array([draw.truth.pvalue(draw.error, draw.s2, 2) for draw in draws])
    assert abs((p <= 0.1).mean() - 0.1) < 4 * np.sqrt(0.09 / p.size)


def test_the_summary_tells_them_apart_and_only_they_need_a_newer_format(tmp_path):
    few = "methods=ttest ordering=random"
    for overrides in ("", "noise=skewed", "noise=skewed noise.groups=1", "compound=true"):
        summary = run_in(tmp_path, f"{few} {overrides}")
    assert list(summary)[-3:] == ["run", "noise", "compound"]
    assert summary.fdr.nunique() == 4
    versions = [Run.open(tmp_path / "runs" / run).manifest["version"] for run in summary.run]
    assert_array_equal(versions, np.where(summary.compound | (summary.noise == "skewed"), 3, 1))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("noise=student df=2.5", "noise student .* df must be whole"),
        ("noise=student noise.tail_df=2", "noise student: tail_df must exceed 2"),
        ("noise=skewed noise.groups=3", "noise skewed: groups must be 1 or 2"),
        ("noise=skewed noise.skewness=-1", "noise skewed: skewness must"),
        ("noise=correlated noise.correlation=1", "noise correlated: correlation must"),
        ("noise=correlated noise.block_size=2.5", "noise correlated: block_size must"),
        ("noise=uneven df=2.2", "noise uneven .* whole number"),
        ("compound=yes", "compound must be true or false"),
    ],
)
def test_wrong_values_are_refused(overrides, message):
    with pytest.raises(epb.InputError, match=message):
        job(overrides)
