"""Normalising logs, and that the advice on it works."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from two_groups import IN_B, SHEET, compare, logs

import epb

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning", "ignore:Of .* units")


def test_ratios_follow_their_definition_and_leave_constant_rows_alone():
    matrix = logs(240) + np.arange(8)
    matrix.iloc[5:400:3, 2] = np.nan
    shifted = matrix - matrix.sub(matrix.mean(axis=1), axis=0).median()
    flat = pd.DataFrame(0.0, range(1500, 4000), SHEET.index)
    result = compare(pd.concat([matrix, flat]), normalize="ratios")
    assert_allclose(result.estimate, np.r_[compare(shifted).estimate, np.zeros(2500)], atol=1e-12)


def test_changes_that_run_one_way():
    assert compare(logs(240)).cautions[:-1] == ()  # The last gives the inflation.
    with pytest.warns(epb.DataWarning, match="medians can itself cause.*--normalize ratios"):
        assert compare(logs(240), normalize="median").n_rejected > 1000
    with pytest.warns(epb.DataWarning, match="off centre, at -0.06.*--normalize ratios"):
        shifted = compare(logs(240) - 0.06 * IN_B)
    mended = compare(logs(240) - 0.06 * IN_B, normalize="ratios")
    assert mended.rejected[240:].sum() < shifted.rejected[240:].sum() / 1.5


def test_medians_of_mostly_zeros():
    matrix, zeros = logs() - 15 + IN_B, pd.DataFrame(0.0, range(1500, 3500), SHEET.index)
    result = compare(pd.concat([matrix, zeros]), normalize="median")
    assert_allclose(
        result.estimate[:1500], compare(matrix, normalize="median").estimate, atol=1e-12
    )
    sparse = matrix.mask(np.random.default_rng(0).random(matrix.shape) < 0.6, 0)
    with pytest.raises(epb.InputError, match="over half of a sample's values are 0"):
        compare(sparse, normalize="median", assume_log=True)


def test_rounding_dust_is_not_off_centre():
    matrix = logs()
    matrix.iloc[:900] = 6.644
    assert not any("unnormalised" in text for text in compare(matrix).cautions)


def test_log_ratios_with_an_offset_get_advice_that_works():
    ratios = logs().sub(logs().mean(axis=1), axis=0) + logs()[::-1].to_numpy() % 0.01 + 0.4
    level = partial(compare, design="~ 1", contrast="Intercept", assume_log=True)
    with pytest.warns(epb.DataWarning, match="--normalize cannot centre.*matrix - matrix.median"):
        level(ratios, normalize="median")
    assert level(ratios - ratios.median()).n_rejected == 0
