"""Thresholds, several coefficients, the guard and the empirical null."""

from functools import partial

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import epb
from epb.analysis import from_summaries, run_test
from epb.inference import TestOptions as Options
from epb.priors import GuardedTest, Hypothesis, TTest
from epb.priors.tabulation import critical_values
from epb.priors.tails import quick_two_sided_t

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")
DISCRETE, INV_CHI2 = epb.DiscretePrior([0.3, 1, 6], [2, 5, 1]), epb.ScaledInvChi2(5, 0.8)
METHODS = ["npmle", "limma", "ttest", "guarded"]


@pytest.fixture(scope="module")
def data():
    return epb.simulate.hierarchical(epb.ScaledInvChi2(6, 1), 2000, 4, rng=3)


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


def pvalue(hypothesis, test, z, s2, df):
    return hypothesis.pvalue(test, *map(np.atleast_1d, (z, s2)), np.asarray(df, float))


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


def test_the_guard_follows_its_formula(data):
    s2, df = np.append([0, 5, 1e-9], data.s2[3:]), np.resize([4, 0, 1, 2.5, 7, 120], 2000)
    with pytest.warns(epb.DataWarning):
        npmle, guarded = (epb.analyze(data.z, s2, df, m) for m in ("npmle", "guarded"))
    used = (s2 > 0) & (df > 0)
    c = np.maximum(df[used], 2) / 4
    w = c / (c + used.sum() * s2[used] * npmle.prior.marginal_density(s2[used], df[used]))
    p_t = 2 * stats.t.sf(np.abs(data.z[used]) / s2[used] ** 0.5, df[used])
    expected = npmle.pvalue.copy()
    expected[used] += w * np.maximum(p_t - expected[used], 0)
    assert_allclose(guarded.pvalue, expected, rtol=1e-11)
    assert_allclose(guarded.log_pvalue, np.log(expected), rtol=1e-10, atol=1e-12)
    assert guarded.prior == npmle.prior
    assert not (guarded.rejected & ~npmle.rejected).any()
    for level in (0.5, 0.95, 1 - 1e-6):
        low, high = guarded.confidence_interval(level)
        at_edge = GuardedTest(guarded.prior, used.sum()).pvalue((high - low) / 2, s2, df)
        assert_allclose(at_edge, 1 - level, rtol=1e-9)


@pytest.mark.parametrize("hypothesis", [Hypothesis(0.7), Hypothesis(coefficients=3)])
def test_the_guard_takes_the_matching_classical_test(hypothesis):
    z, s2 = 8.0, 0.9
    w = 1 / (1 + 50 * s2 * DISCRETE.marginal_density(s2, 4))
    t = stats.t(4, scale=s2**0.5)
    classical = t.sf(7.3) + t.sf(8.7) if hypothesis.threshold else stats.f.sf(64 / 3 / s2, 3, 4)
    own = pvalue(hypothesis, DISCRETE, z, s2, 4)
    guard = GuardedTest(DISCRETE, 50)
    assert_allclose(pvalue(hypothesis, guard, z, s2, 4), own + w * (classical - own))
    logs = hypothesis.log_small_pvalue(guard, np.array([z]), np.array([s2]), np.asarray(4.0))
    assert_allclose(np.exp(logs), own + w * (classical - own))


def test_the_quick_t_tail_matches_scipy():
    t = np.append(0, np.geomspace(1e-3, 1e6, 400))
    for df in [0.3, 1, 2, 2.5, 11, 64, 1e6, np.resize([3, 4.5], t.size)]:
        assert_allclose(quick_two_sided_t(t, np.asarray(df)), 2 * stats.t.sf(t, df), rtol=1e-11)


@pytest.mark.parametrize("test", [DISCRETE, GuardedTest(DISCRETE, 100)])
def test_tabulated_critical_values_are_the_exact_ones(test):
    rng = np.random.default_rng(0)
    df = rng.choice([0, 3, 60, 7.5], 16_000, p=[0.01, 0.48, 0.48, 0.03])
    s2 = np.append([0, np.nan], rng.lognormal(0, 2, df.size - 2))
    assert_allclose(critical_values(test, 0.05, s2, df), test.critical_z(0.05, s2, df), rtol=1e-11)


@pytest.mark.parametrize("method", [*METHODS, epb.ScaledInvChi2(6, 1)])
def test_the_empirical_null_undoes_a_common_widening(method):
    null = epb.simulate.hierarchical(epb.ScaledInvChi2(6, 1), 4000, 4, null_share=1, rng=1)
    analyze = partial(epb.analyze, s2=null.s2, df=4, method=method)
    plain, wide = analyze(null.z), analyze(2 * null.z)
    half_width = np.ptp(plain.confidence_interval(0.5), axis=0) / 2
    assert plain.inflation == pytest.approx(np.median(np.abs(null.z) / half_width))
    assert wide.inflation == pytest.approx(2, abs=0.1)
    assert "hidden factor" in wide.cautions[-1]
    assert not any("hidden factor" in text for text in plain.cautions)
    assert_array_equal(analyze(null.z, null="empirical").pvalue, plain.pvalue)

    corrected, factor = analyze(2 * null.z, null="empirical"), wide.inflation / 1.1
    assert corrected.inflation == wide.inflation
    assert_allclose(corrected.pvalue, analyze(2 * null.z / factor).pvalue)
    assert_array_equal(corrected.estimate, 2 * null.z)
    assert_allclose(np.ptp(corrected.confidence_interval(0.5), axis=0), 2 * factor * half_width)


def test_the_empirical_null_needs_a_bulk():
    with pytest.raises(epb.InputError, match=r"at least 20 .* have 3"):
        epb.analyze([1, 2, 3], [1, 2, 3], 4, null="empirical")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "options", [{}, {"threshold": 0.5, "null": "empirical"}, {"adjust": "storey"}]
)
def test_a_result_made_only_to_be_counted_rejects_the_same(method, options):
    data = epb.simulate.hierarchical(INV_CHI2, 50_000, 5, null_share=0.7, rng=0)
    data.s2[:3], data.z[3] = (0, np.nan, 1e-40), np.nan
    evidence = from_summaries(data.z, data.s2, 5)
    full, counted = (
        run_test(evidence, Options(method, **options), to_count=flag) for flag in (False, True)
    )
    assert_array_equal(counted.rejected, full.rejected)
    assert counted.n_tested == full.n_tested
