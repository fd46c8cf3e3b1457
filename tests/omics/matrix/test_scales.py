"""Cautions on a matrix's values fire where they are right, and give every reading that applies."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from two_groups import IN_B, SHEET

import epb

pytestmark = pytest.mark.filterwarnings("ignore::epb.EpbWarning")
compare = partial(
    epb.compare, samples=SHEET, design="~ group", contrast=("group", "b", "a"), method="ttest"
)


def logs(seed=0, size=200):
    rng = np.random.default_rng(seed)
    values = rng.uniform(8, 14, (size, 1)) + rng.normal(
        0, rng.uniform(0.2, 0.6, (size, 1)), (size, 8)
    )
    return pd.DataFrame(values, columns=SHEET.index)


def difference(matrix):
    return matrix.loc[:, IN_B].mean(axis=1) - matrix.loc[:, ~IN_B].mean(axis=1)


def told(result, words):
    return [text for text in result.cautions if words in text]


@pytest.mark.parametrize("ddof", [0, 1])
@pytest.mark.parametrize("is_centred", [True, False])
@pytest.mark.parametrize("missing", [0, 0.1])
def test_rows_scaled_to_unit_variance(ddof, is_centred, missing):
    matrix = logs().mask(np.random.default_rng(1).random((200, 8)) < missing)
    scaled = matrix.sub(matrix.mean(axis=1) - (0 if is_centred else 3), axis=0)
    scaled = scaled.div(matrix.std(axis=1, ddof=ddof), axis=0).round(2)
    scaled.iloc[:40] = 0  # What scikit-learn makes of constant rows.
    result = compare(scaled)
    assert "logs as they were before" in told(result, "unit variance")[0]
    assert_allclose(result.estimate, difference(scaled), atol=1e-9)
    assert not told(compare(scaled, assume_log=True), "unit variance")
    assert not told(compare(matrix), "unit variance")


@pytest.mark.parametrize("shape", [(5, 4), (12, 8), (300, 6), (30, 200), (10, 6000)])
def test_variances_that_are_1_only_on_average_are_not_scaled(shape):
    sheet = pd.DataFrame({"group": [*"ab"] * (shape[1] // 2)})
    for seed in range(5):
        matrix = pd.DataFrame(np.random.default_rng(seed).normal(size=shape))
        for values in (matrix, stats.zscore(matrix.to_numpy(), axis=0)):
            assert not told(compare(pd.DataFrame(values), samples=sheet), "unit variance")


@pytest.mark.parametrize(
    "change",
    [
        lambda m: m - 22,
        lambda m: -m,
        lambda m: m.mul(np.resize([1, -1], 200), axis=0),
        lambda m: m.mask(m == m.iloc[0, 0], -4),
    ],
    ids=["fractions", "negated", "both signs", "one negative"],
)
def test_zeros_far_from_logs_of_any_sign(change, cli):
    gaps = np.zeros((200, 8), dtype=bool)
    gaps[5::7, 2] = True
    matrix = change(logs())
    assert not told(compare(matrix), "exactly 0")
    result = compare(matrix.mask(gaps, 0))
    assert "--missing 0" in told(result, "28 values are exactly 0")[0]
    assert_allclose(result.estimate, difference(matrix.mask(gaps, 0)), atol=1e-9)
    matrix.mask(gaps, 0).to_csv("m.csv")
    SHEET.to_csv("s.csv")
    flags = "--design ~group --contrast group b a --missing 0"
    table, messages = cli(f"compare m.csv --samples s.csv {flags}")
    assert_allclose(table.estimate, difference(matrix.mask(gaps)), atol=1e-9)
    assert "exactly 0" not in messages


def test_zeros_that_are_values():
    matrix = logs()
    to_a_sample = matrix.sub(matrix.s, axis=0)
    to_a_gene = matrix - (matrix.iloc[0] + 12)
    to_a_gene.iloc[0] = 0
    for values in (to_a_sample, to_a_gene, (matrix - 11).round(1), matrix.clip(upper=13) - 13):
        assert (values == 0).any(axis=None)
        assert not told(compare(values), "exactly 0")


@pytest.mark.parametrize("missing", [0, 0.05])
def test_whole_intensities_get_both_choices(missing):
    whole = (2 ** logs()).round().mask(np.random.default_rng(1).random((200, 8)) < missing, 0)
    with pytest.raises(epb.InputError, match=r"--counts .* for counts, --log2 .* for intensities"):
        compare(whole)
    result = compare(whole, log2=True)
    assert_allclose(result.estimate, difference(np.log2(whole.mask(whole == 0))), atol=1e-9)
    assert all("for intensities, --log2 is right" in text for text in told(result, "--counts"))


def test_a_true_shift_in_most_features_gets_both_readings():
    matrix = logs()
    matrix.iloc[:160] += 1.5 * IN_B
    result = compare(matrix)
    (text,) = told(result, "of the estimates are positive")
    assert "controls or spike-ins, leave them as they are" in text
    assert text.endswith('in that case, use --normalize ratios (Python: normalize="ratios").')
    assert_allclose(result.estimate, difference(matrix), atol=1e-9)


DEPTH = np.array([1, 2.2, 0.6, 1.5, 0.7, 2, 1.1, 1.4])


def sequenced(depth):
    rng = np.random.default_rng(0)
    means = np.outer(2 ** rng.uniform(5, 11, 600), depth)
    return pd.DataFrame(rng.poisson(means * rng.gamma(50, 0.02, means.shape)), columns=SHEET.index)


@pytest.mark.parametrize("depth", [DEPTH, np.ones(8), np.where(IN_B, 3, 1)])
def test_a_shift_under_factors_that_follow_the_depth_is_not_sent_to_multiply_them(depth):
    counts = sequenced(depth * np.where(IN_B, 2, 1))
    result = compare(counts, counts=True, size_factors=depth)
    assert not told(result, "multiply")
    assert "drop --size-factors" in told(result, "spike-ins")[0]
    assert np.median(result.estimate) == pytest.approx(1, abs=0.05)
    assert np.median(compare(counts, counts=True).estimate) == pytest.approx(0, abs=0.05)


def test_factors_that_are_the_totals_are_not_sent_to_multiply_them():
    counts = sequenced(DEPTH)
    counts.iloc[0] = (counts.sum().max() * np.linspace(1.2, 1.25, 8) - counts[1:].sum()).astype(int)
    assert not told(compare(counts, counts=True, size_factors=counts.sum()), "multiply")


def test_factors_that_multiply_the_counts_are_sent_to_their_reciprocals():
    counts = sequenced(DEPTH)
    (text,) = told(compare(counts, counts=True, size_factors=1 / DEPTH), "do not follow")
    assert ("give 1 over each" in text, "library sizes" in text) == (True, False)
    mended = compare(counts, counts=True, size_factors=DEPTH)
    assert (told(mended, "size factors"), mended.n_rejected) == ([], 0)
    # voom's weights move each estimate a little.
    assert np.mean(mended.estimate - difference(np.log2(counts / DEPTH))) == pytest.approx(
        0, abs=0.01
    )


def test_weights_that_leave_no_replicates():
    counts, weights = sequenced(DEPTH), np.array([1, 0, 0, 0, 1, 0, 0, 0])
    with pytest.raises(epb.InputError, match="give more samples a weight above 0"):
        compare(counts, counts=True, weights=weights)
    mended = compare(counts, counts=True, weights=weights + np.roll(weights, 1))
    shorter = compare(counts, samples=SHEET.iloc[[0, 1, 4, 5]], counts=True)
    assert_allclose(mended.estimate, shorter.estimate, atol=1e-9)
