"""Simulated summaries, for the files that draw none of their own."""

import pytest

import epb


@pytest.fixture(scope="module")
def data():
    return epb.simulate.hierarchical(epb.ScaledInvChi2(6, 1), 2000, 4, rng=3)
