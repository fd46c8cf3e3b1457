"""Quick routes to p-values and discoveries agree with the plain ones."""

import numpy as np
import pytest
from method_cases import DISCRETE, INV_CHI2, METHODS
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import epb
from epb.analysis import from_summaries, run_test
from epb.inference import TestOptions as Options
from epb.priors import GuardedTest
from epb.priors.tabulation import critical_values
from epb.priors.tails import quick_two_sided_t

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")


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
