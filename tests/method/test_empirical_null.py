"""The empirical null."""

from functools import partial

import numpy as np
import pytest
from method_cases import METHODS
from numpy.testing import assert_allclose, assert_array_equal

import epb

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")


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
