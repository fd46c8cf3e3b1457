"""Benjamini-Hochberg and Storey's procedure."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import epb


def test_bh_orders_values_that_differ_only_in_their_last_bits():
    rng = np.random.default_rng(0)
    p = rng.choice([-0.0, 5e-324, 1e-300, 0.01, 0.5], 4096) * (
        1 + rng.integers(0, 999, 4096) * 2e-16
    )
    for values in (p, p[::-3], p[:1]):
        assert_array_equal(epb.bh(values), stats.false_discovery_control(values))


def test_bh_matches_scipy_with_ties_and_nan():
    p = np.random.default_rng(0).beta(0.3, 1, 500).round(2)
    gappy = np.insert(p, [0, 7, 500], np.nan)
    assert_allclose(epb.bh(p), stats.false_discovery_control(p))
    for adjust in (epb.bh, epb.storey):
        assert_array_equal(adjust(gappy), np.insert(adjust(p), [0, 7, 500], np.nan))
        assert adjust([]).size == 0
        with pytest.raises(epb.InputError, match="between 0 and 1"):
            adjust([0.5, 1.2])


def test_storey_never_estimates_no_nulls():
    assert_allclose(epb.storey([0.1, 0.2, 0.3, 0.4]), 0.2)
