"""Libraries and normalisation, and that the advice on them works."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import epb
from epb.omics.matrix.counts import expressed
from epb.omics.matrix.normalisation import tmm_factors

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning", "ignore:Of .* units")
SHEET = pd.DataFrame({"group": [*"aaaabbbb"]}, [*"stuvwxyz"])
IN_B = (SHEET.group == "b").to_numpy()
compare = partial(epb.compare, samples=SHEET, design="~ group", contrast=("group", "b", "a"))


def logs(n_up=0, size=1500):
    rng = np.random.default_rng(0)
    values = rng.normal(20, 1, (size, 1)) + rng.normal(0, 0.1, (size, 8))
    values[:n_up] += 1.5 * IN_B
    return pd.DataFrame(values, columns=SHEET.index)


def counts():
    rng = np.random.default_rng(0)
    means = rng.lognormal(5, 1.5, (1500, 1)) * np.ones(8)
    return pd.DataFrame(rng.poisson(rng.gamma(20, means / 20)), columns=SHEET.index)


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


def test_limmas_f_test_has_no_cap_on_its_degrees_of_freedom():
    matrix = logs(size=12)
    sheet = SHEET.assign(group=[*"aaabbbcc"])
    result = compare(matrix, samples=sheet, contrast=epb.Anova("group"), method="limma")
    assert result.prior.df == np.inf
    means = matrix.T.groupby(sheet.group).transform("mean").T
    squares = (means.sub(matrix.mean(axis=1), axis=0) ** 2).sum(axis=1)
    assert_allclose(result.pvalue, stats.chi2.sf(squares / result.prior.s2, 2), rtol=1e-9)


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
