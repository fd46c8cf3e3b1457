"""Given size factors, and that the advice on them works."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from two_groups import IN_B, SHEET, compare, counts

import epb
from epb.omics.matrix.normalisation import tmm_factors

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning", "ignore:Of .* units")


def test_size_factors_by_column_from_the_command_line(cli):
    factors = np.linspace(0.97, 1.03, 8)
    counts().to_csv("counts.csv")
    SHEET.assign(depth=1e6 * factors).to_csv("sheet.csv")
    command = "compare counts.csv --samples sheet.csv --design ~. --contrast group b a"
    table, messages = cli(f"{command} --counts --size-factors Depth")
    assert_allclose(table.pvalue, compare(counts(), counts=True, size_factors=factors).pvalue, 1e-6)
    assert "size factors replace TMM" in messages
    assert "add --counts" in cli(f"{command} --size-factors depth", code=2)[1]


def sequenced(depth, gain=1.0):
    """Counts at these depths, in which 40 genes change. In b, all are `gain` times as high."""
    rng = np.random.default_rng(0)
    means = np.outer(2 ** rng.uniform(5, 11, 800), depth * np.where(IN_B, gain, 1))
    means[:40] *= np.where(IN_B, np.resize([3, 1 / 3], (40, 1)), 1)
    return pd.DataFrame(rng.poisson(means * rng.gamma(50, 0.02, means.shape)), columns=SHEET.index)


def test_factors_without_the_depth_are_to_be_multiplied_by_it():
    matrix = sequenced(np.array([1, 2.2, 0.6, 1.5, 0.7, 2, 1.1, 1.4]))
    factors = tmm_factors(matrix.to_numpy(float), matrix.sum().to_numpy(float))
    with pytest.warns(epb.DataWarning, match=r"3\.\d-fold.*multiply them by the library sizes"):
        assert compare(matrix, counts=True, size_factors=factors).n_rejected < 5
    mended = compare(matrix, counts=True, size_factors=factors * matrix.sum())
    assert mended.rejected[:40].all()
    assert_allclose(mended.pvalue, compare(matrix, counts=True).pvalue, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:.*unnormalised")
@pytest.mark.parametrize("gain", [1, 4])
@pytest.mark.parametrize("spread", [0, 0.1, 0.6])
def test_spike_in_factors_that_carry_the_depth_get_no_caution(spread, gain):
    rng = np.random.default_rng(1)
    depth = rng.lognormal(0, spread, 8)
    factors = depth * rng.lognormal(0, 0.05, 8)
    result = compare(sequenced(depth, gain), counts=True, size_factors=factors)
    assert not any("do not follow" in text for text in result.cautions)
    assert np.median(result.estimate) == pytest.approx(np.log2(gain), abs=0.15)


@pytest.mark.parametrize("value", [np.nan, 0, -1, np.inf, "deep"])
def test_a_bad_size_factor_names_its_sample(value):
    sheet = SHEET.assign(depth=[1, 1, value, 1, 1, 1, 1, 1])
    with pytest.raises(epb.InputError, match=r"size factor must be a positive number.* 'u'"):
        compare(counts(), samples=sheet, counts=True, size_factors="depth")
