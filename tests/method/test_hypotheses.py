"""Tests against a threshold, and of several coefficients."""

import mpmath
import numpy as np
import pytest
from method_cases import DISCRETE, INV_CHI2, METHODS, pvalue
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import epb
from epb.priors import Hypothesis, TTest

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")


def posterior_mean(prior, function, s2, df):
    def likelihood(v):
        return stats.chi2.pdf(df * s2 / v, df) / v

    if isinstance(prior, epb.DiscretePrior):
        mass = prior.weights * likelihood(prior.support)
        return mass @ function(prior.support) / mass.sum()
    density = stats.invgamma(prior.df / 2, scale=prior.df * prior.s2 / 2).pdf
    v = np.exp(np.linspace(-8, 16, 4001))
    mass = density(v) * likelihood(v) * v
    return integrate.simpson(mass * function(v)) / integrate.simpson(mass)


@pytest.mark.parametrize("prior", [DISCRETE, INV_CHI2])
@pytest.mark.parametrize(("z", "s2", "df"), [(0.2, 1, 2), (-3, 0.4, 4), (9, 2.5, 7.5)])
def test_threshold_and_several_coefficients_match_quadrature(prior, z, s2, df):
    def beyond(v):
        return stats.norm.sf((abs(z) - 1) / v**0.5) + stats.norm.sf((abs(z) + 1) / v**0.5)

    found = pvalue(Hypothesis(threshold=1.0), prior, z, s2, df)
    assert_allclose(found, posterior_mean(prior, beyond, s2, df), rtol=1e-9)
    for k in (2, 5):
        expected = posterior_mean(prior, lambda v, k=k: stats.chi2.sf(z**2 / v, k), s2, df)
        assert_allclose(pvalue(Hypothesis(coefficients=k), prior, z, s2, df), expected, rtol=1e-9)


@pytest.mark.parametrize("k", [1, 4])
def test_fitted_pvalues_are_uniform_at_every_variance(k):
    """For k = 1 the means sit on the threshold, where the test is exact."""
    rng, n = np.random.default_rng(k), 60_000
    sigma2 = DISCRETE.sample(n, rng)
    s2 = sigma2 * rng.chisquare(4, n) / 4
    z = np.sqrt(sigma2 * rng.chisquare(k, n)) if k > 1 else rng.normal(1, sigma2**0.5)
    hypothesis = Hypothesis(1.0) if k == 1 else Hypothesis(coefficients=k)
    p, classical = (pvalue(hypothesis, test, z, s2, 4) for test in (epb.fit_npmle(s2, 4), TTest()))
    strata = np.array_split(np.argsort(s2), 5)
    assert min(stats.kstest(p[rows], "uniform").pvalue for rows in strata) > 1e-4
    assert stats.kstest(classical[strata[0]], "uniform").pvalue < 1e-10


@pytest.mark.parametrize("k", [2, 7, 60])
def test_log_pvalues_of_several_coefficients_beyond_underflow(k):
    def log_p(test, z):
        arrays = np.array([z]), np.ones(1), np.asarray(40.0)
        return Hypothesis(coefficients=k).log_small_pvalue(test, *arrays)[0]

    chi2 = mpmath.log(mpmath.gammainc(k / 2, 3000, mpmath.inf, regularized=True))
    for test in (epb.PointMass(1), epb.ScaledInvChi2(np.inf, 1)):
        assert log_p(test, 6000**0.5) == pytest.approx(float(chi2), rel=1e-12)
    f = mpmath.log(mpmath.betainc(20, k / 2, 0, 40 / mpmath.mpf(1e24), regularized=True))
    assert log_p(TTest(), 1e12) == pytest.approx(float(f), rel=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_a_threshold_scales_with_the_data_and_leaves_intervals(method, data):
    plain = epb.analyze(data.z, data.s2, 4, method)
    beyond = epb.analyze(data.z, data.s2, 4, method, threshold=0.5)
    scaled = epb.analyze(3 * data.z, 9 * data.s2, 4, method, scale=9, threshold=1.5)
    assert_allclose(scaled.pvalue, beyond.pvalue, rtol=1e-8)
    assert (beyond.pvalue >= plain.pvalue * (1 - 1e-12)).all()
    assert_array_equal(beyond.confidence_interval(), plain.confidence_interval())
    far = epb.analyze(np.append(1e90, data.z[1:]), data.s2, 4, method, threshold=0.5)
    assert far.pvalue[0] == 0
    assert -np.inf < far.log_pvalue[0] < -700
