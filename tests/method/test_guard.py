"""The guarded NPMLE."""

import numpy as np
import pytest
from method_cases import DISCRETE, pvalue
from numpy.testing import assert_allclose
from scipy import stats

import epb
from epb.priors import GuardedTest, Hypothesis

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")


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
