"""`epb.analyze`, from summaries to discoveries."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import epb

every_method = pytest.mark.parametrize("method", ["npmle", "limma", "ttest"])


@pytest.fixture(scope="module")
def data():
    return epb.simulate.hierarchical(epb.ScaledInvChi2(6, 1), 3000, 5, rng=0)


@pytest.mark.filterwarnings("ignore::epb.EpbWarning")
@pytest.mark.parametrize(
    "case",
    ["equal_df", "unequal_df", "infinite_prior_df", "zero_variances", "zero_df", "capped_df"],
)
def test_limma_bh_and_storey_match_r(case, reference):
    r = reference("summaries").query("case == @case")
    result = epb.analyze(r.z, r.s2, r.df, "limma")
    assert_allclose(result.prior.df, r.prior_df.iloc[0], rtol=1e-10)
    assert_allclose(result.prior.s2, r.prior_s2.iloc[0], rtol=1e-10)
    assert_allclose(result.pvalue, r.pvalue, rtol=1e-10)
    assert_allclose(result.adjusted_pvalue, r.bh, rtol=1e-10)
    storey = epb.analyze(r.z, r.s2, r.df, "limma", adjust="storey")
    assert_allclose(storey.adjusted_pvalue, r.storey, rtol=1e-10)
    assert "Storey" in storey.cautions[-1]
    assert np.isinf(result.prior.df) == (case in ("infinite_prior_df", "capped_df"))


def test_ttest_matches_scipy():
    values = np.random.default_rng(0).normal(0.5, 1, (50, 6))
    result = epb.analyze(values.mean(1), values.var(1, ddof=1) / 6, 5, "ttest")
    expected = stats.ttest_1samp(values, 0, axis=1)
    assert_allclose(result.pvalue, expected.pvalue)
    assert_allclose(result.confidence_interval(0.9), expected.confidence_interval(0.9))
    assert result.prior is None


@every_method
def test_row_order_does_not_matter(method, data):
    df = np.resize([3, 5, 8.5], data.z.size)
    order = np.random.default_rng(1).permutation(data.z.size)
    straight = epb.analyze(data.z, data.s2, df, method)
    shuffled = epb.analyze(data.z[order], data.s2[order], df[order], method)
    assert_allclose(shuffled.pvalue, straight.pvalue[order], rtol=1e-11)
    assert_array_equal(shuffled.rejected, straight.rejected[order])


@every_method
@pytest.mark.parametrize("unit", [1e-12, 1e-5, 7, 1e12])
def test_units_of_measurement_do_not_matter(method, unit, data):
    plain = epb.analyze(data.z, data.s2, 5, method)
    scaled = epb.analyze(data.z * unit, data.s2 * unit**2, 5, method)
    assert_allclose(scaled.pvalue, plain.pvalue, rtol=1e-8)
    assert_array_equal(scaled.rejected, plain.rejected)


@pytest.mark.parametrize("method", ["npmle", "limma", "ttest", epb.DiscretePrior([0.5, 4])])
@pytest.mark.parametrize("level", [0.5, 0.95, 0.9999])
def test_interval_excludes_zero_exactly_when_p_is_small(method, level, data):
    result = epb.analyze(data.z, data.s2, np.resize([4, 6], data.z.size), method)
    low, high = result.confidence_interval(level)
    assert_array_equal((low > 0) | (high < 0), result.pvalue < 1 - level)


@every_method
def test_a_known_scale_is_divided_out(method, data):
    scale = np.random.default_rng(2).uniform(0.1, 9, data.z.size)
    plain = epb.analyze(data.z, data.s2, 5, method)
    scaled = epb.analyze(data.z * scale**0.5, data.s2 * scale, 5, method, scale=scale)
    assert_allclose(scaled.pvalue, plain.pvalue, rtol=1e-8)
    assert_allclose(scaled.confidence_interval(), plain.confidence_interval() * scale**0.5)
    assert_allclose(scaled.se**2, data.s2 * scale)


@every_method
def test_missing_units_keep_their_place_and_change_nothing(method, data):
    z = np.append([np.nan, 9, 9], data.z)
    s2, df = np.append([50, np.nan, 50], data.s2), np.append([5, 5, np.nan], np.full(3000, 5))
    with pytest.warns(epb.DataWarning, match="3 with missing value") as caught:
        result = epb.analyze(z, s2, df, method)
    assert [warning.filename for warning in caught] == [__file__]
    assert np.isnan(result.pvalue[:3]).all()
    assert np.isnan(result.confidence_interval()).sum() == 6
    assert result.note[:4].tolist() == ["missing value"] * 3 + [""]
    clean = epb.analyze(data.z, data.s2, 5, method)
    assert_allclose(result.adjusted_pvalue[3:], clean.adjusted_pvalue)
    assert result.n_rejected == clean.n_rejected


def test_zero_variances_and_zero_df_are_tested_under_the_prior(data):
    z, s2 = np.append([2, 2, 2], data.z), np.append([0, 1e-32, 77], data.s2)
    df = np.append([5, 5, 0], np.full(3000, 5))
    with pytest.warns(epb.DataWarning, match="2 with zero variance.*1 with no residual"):
        npmle, ttest = epb.analyze(z, s2, df), epb.analyze(z, s2, df, "ttest")
    prior = epb.fit_npmle(data.s2, 5)
    assert npmle.prior == prior
    assert_allclose(npmle.pvalue[:2], prior.pvalue(2, 0, 5))
    assert_allclose(npmle.pvalue[2], 2 * stats.norm.sf(2 / prior.support**0.5) @ prior.weights)
    assert np.isnan(ttest.pvalue).nonzero()[0].tolist() == [0, 1, 2]


@pytest.mark.parametrize("nothing", [0, 1e-32])
def test_a_table_of_mostly_zero_variances(nothing, data):
    s2 = np.where(np.arange(3000) < 150, data.s2, nothing)
    assert epb.fit_npmle(s2, 5) == epb.fit_npmle(data.s2[:150], 5)
    with pytest.warns(epb.DataWarning, match="More than half"):
        epb.fit_limma(s2, 5)


def test_low_df_is_used_with_one_warning(data):
    with pytest.warns(epb.GuaranteeWarning, match="theory starts at 2") as caught:
        result = epb.analyze(data.z, data.s2, 1.5, "limma")
    assert len(caught) == 1
    assert result.n_tested == 3000


def test_frame_keeps_the_index_and_inputs_stay_apart(data):
    index = pd.Index([f"g{i // 2}" for i in range(3000)], name="gene")
    z, s2 = data.z.copy(), pd.Series(data.s2, index, dtype="Float64")
    result = epb.analyze(z, s2, 5)
    z[:] = 0
    frame = result.to_frame()
    assert frame.index.equals(index)
    assert " ".join(frame) == "estimate se df pvalue adjusted_pvalue rejected ci_low ci_high note"
    assert_array_equal(frame.estimate, data.z)
    assert frame.rejected.sum() == result.n_rejected > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"s2": [1, -2, 1]}, "s2 .* -2 at position 1"),
        ({"s2": pd.Series([1, np.inf, 1], list("abc"))}, "inf in row 'b'"),
        ({"z": [1, "x", 1]}, "z .* 'x' at position 1"),
        ({"z": [1, np.inf, 1]}, "z must be finite"),
        ({"z": [1j, 1, 1]}, "z must hold"),
        ({"z": [1, 2]}, "shape"),
        ({"z": [], "s2": []}, "no unit"),
        ({"df": -1}, "df .* -1"),
        ({"df": [4, 4]}, "one for each"),
        ({"alpha": 5}, "alpha"),
        ({"method": "eBayes"}, "npmle, limma, ttest"),
        ({"adjust": "holm"}, "bh, storey"),
        ({"scale": 0}, "scale"),
        ({"z": pd.Series([1, 2, 3]), "s2": pd.Series([1, 2, 3], [2, 1, 0])}, "different indexes"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(epb.InputError, match=message):
        epb.analyze(**{"z": [1, 2, 3], "s2": [1, 2, 3], "df": 4} | arguments)
