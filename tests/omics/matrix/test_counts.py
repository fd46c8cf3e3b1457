"""Counts: their libraries, their filter, and values that only look like them."""

import numpy as np
import pytest
from two_groups import IN_B, compare, counts, logs

import epb
from epb.omics.matrix.counts import expressed

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning", "ignore:Of .* units")


def test_a_failed_library_and_an_extreme_factor_are_named():
    matrix = counts()
    thin = matrix.assign(w=np.random.default_rng(0).binomial(matrix.w, 0.002))
    with pytest.warns(epb.DataWarning) as caught:
        compare(thin, counts=True)
    assert "very small: 'w', with at most" in str(caught[0].message)
    matrix.loc[matrix.t.idxmax(), "t"] = 3 * matrix.t.sum()
    with pytest.warns(epb.DataWarning, match=r"extreme TMM factor: 't' \(0.3"):
        compare(matrix, counts=True)


def test_genes_that_are_on_in_one_group_and_copies_never_stop_counts():
    matrix = counts()
    matrix.iloc[:100] = np.random.default_rng(0).poisson(30, (100, 8)) * IN_B
    result = compare(matrix, counts=True)
    assert (result.cautions, result.rejected[:100].all()) == ((), True)
    matrix.iloc[:200] = 30 * IN_B
    with pytest.warns(epb.DataWarning, match="identical") as caught:
        compare(matrix, counts=True)
    assert not any("--counts" in str(warning.message) for warning in caught)


def test_a_count_at_the_cutoff_goes_as_in_edger():
    """In R, 10 * 1e6 / L >= 10 / L * 1e6 is FALSE for L = 1003, and TRUE for L = 1000."""
    for size, expected in [(1003, False), (1000, True)]:
        table = np.array([[10.0] * 3, [size - 10] * 3])
        assert expressed(table, np.ones((3, 1)))[0] == expected


def test_tpm_and_floored_intensities_are_told_from_counts():
    matrix = counts()
    matrix.iloc[:20] *= IN_B
    tpm = 1e6 * matrix / matrix.sum()
    with pytest.raises(epb.InputError, match=r"TPM.*log2\(x \+ 1\)"):
        compare(tpm)
    with pytest.warns(epb.DataWarning) as caught:
        compare(tpm, log2=True)
    assert "log2(x + 1)" in str(caught[0].message)
    floored = (2 ** (2 * logs() - 34)).round().clip(lower=4)
    with pytest.raises(epb.InputError, match=r"intensities.*--log2"):
        compare(floored)
    assert not any("--counts" in text for text in compare(floored, log2=True).cautions)
