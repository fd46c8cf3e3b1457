"""The generators, and the error metrics."""

import numpy as np
from method_cases import TWO_POINT
from numpy.testing import assert_allclose
from scipy import stats

import epb
from epb import simulate


def test_hierarchical_draws_have_the_stated_laws():
    data = simulate.hierarchical(epb.ScaledInvChi2(6, 1), 20_000, 4, rng=0)
    sigma, signal = np.sqrt(data.sigma2), ~data.is_null
    assert signal.sum() == 2000
    assert stats.kstest((data.z - data.mu) / sigma, "norm").pvalue > 1e-3
    assert stats.kstest(4 * data.s2 / data.sigma2, stats.chi2(4).cdf).pvalue > 1e-3
    assert stats.kstest(data.mu[signal] / (4 * sigma[signal]), "norm").pvalue > 1e-3


def test_adversarial_nulls_take_the_largest_variances_and_ties_ignore_s2():
    for prior in (epb.ScaledInvChi2(6, 1), TWO_POINT):
        data = simulate.adversarial(prior, 20_000, 4, rng=1)
        assert data.sigma2[~data.is_null].max() <= data.sigma2[data.is_null].min()
    assert stats.kstest(4 * data.s2[~data.is_null], stats.chi2(4).cdf).pvalue > 1e-3
    assert stats.kstest(np.flatnonzero(~data.is_null) / 20_000, "uniform").pvalue > 1e-3


def test_error_metrics_on_a_case_counted_by_hand():
    z, s2 = np.array([9.0, 1.5, 0, 9, 9, 0]), np.array([1, 0.1, 1, 1, 1, 0.01])
    sample = simulate.Sample(z, s2, 4, mu=np.array([0, 0, 0, 1, 1, 1]), sigma2=np.ones(6))
    metrics = simulate.error_metrics(sample, epb.analyze(z, s2, 4, epb.PointMass()))
    assert_allclose(metrics, [1 / 3, 2 / 3, 1 / 3, 1])
