"""`epb.theory`, against closed forms, mpmath and simulation."""

import mpmath as mp
import numpy as np
import pytest
from method_cases import TWO_POINT
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import epb
from epb import simulate, theory


def test_compound_pvalues_are_uniform_on_average_but_not_for_each_unit():
    sigma2 = np.repeat([1, 0.5], 100_000)
    data = simulate.compound(np.zeros(sigma2.size), sigma2, 3, rng=2)
    assert_array_equal(data.sigma2, sigma2)
    p = theory.compound_pvalue(data.z, data.s2, 3, sigma2)
    assert stats.kstest(p, "uniform").pvalue > 1e-3
    rates = [theory.rejection_probability(epb.DiscretePrior(sigma2), 0.01, 3, v) for v in (1, 0.5)]
    assert_allclose(np.mean(rates), 0.01, rtol=1e-8)
    assert abs((p[:100_000] <= 0.01).mean() - rates[0]) < 4 * np.sqrt(rates[0] / 100_000)


def test_the_two_unit_example_matches_mpmath():
    def rejection_given(s2):
        weights = [v**-1.5 * mp.exp(-1.5 * (s2 / v - s2)) for v in (1, 0.5)]

        def excess(z):
            return mp.fdot(weights, [mp.erfc(z / mp.sqrt(2)), mp.erfc(z)]) / sum(weights) - 0.01

        critical = mp.findroot(excess, (1, 3), solver="anderson")
        return mp.erfc(critical / mp.sqrt(2)) * stats.gamma.pdf(float(s2), 1.5, scale=2 / 3)

    expected = float(mp.quad(rejection_given, [0, 1, 4, 25], maxdegree=4))
    ours = theory.rejection_probability(epb.DiscretePrior([1, 0.5]), 0.01, 3, 1.0)
    assert_allclose(ours, expected, rtol=1e-7)


@pytest.mark.parametrize("df", [2, 7, 200])
def test_hellinger_between_point_masses_has_a_closed_form(df):
    affinity = (2 * np.sqrt(1.3) / 2.3) ** (df / 2)
    distance = theory.hellinger(epb.PointMass(1), epb.ScaledInvChi2(np.inf, 1.3), df)
    assert_allclose(distance, np.sqrt(1 - affinity), rtol=1e-8)


def test_limiting_power_of_the_z_test_has_a_closed_form():
    def power(t):
        return 2 * stats.norm.sf(stats.norm.isf(t / 2) / np.sqrt(17))

    t = optimize.brentq(lambda t: 0.1 * (0.9 * t + 0.1 * power(t)) - t, 1e-6, 0.1, xtol=1e-15)
    missed = 0.1 * (1 - power(t))
    limit = theory.limiting_power(epb.PointMass(), 4, alpha=0.1)
    assert_allclose(limit, [t, power(t), missed / (missed + 0.9 * (1 - t))], rtol=1e-7)


@pytest.mark.parametrize("prior", [epb.ScaledInvChi2(6, 1), TWO_POINT])
def test_limiting_power_matches_a_large_simulation(prior):
    signal = simulate.GaussianSignal(mean=2, variance=9)
    data = simulate.hierarchical(prior, 300_000, 4, signal=signal, rng=3)
    metrics = simulate.error_metrics(data, epb.analyze(data.z, data.s2, 4, prior, 0.1))
    limit = theory.limiting_power(prior, 4, signal=signal, alpha=0.1)
    assert_allclose([metrics.power, metrics.fndr], [limit.power, limit.fndr], atol=0.012)
