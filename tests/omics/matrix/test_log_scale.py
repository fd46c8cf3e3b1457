"""Values that are not on a log scale get a stop or a caution."""

import numpy as np
import pandas as pd
import pytest
from four_groups import NAMES

import epb

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")


@pytest.mark.parametrize(
    ("change", "log2", "message"),
    [
        (lambda m: 1 / (1 + 2 ** (21 - m)), False, "proportions.*M-values"),
        (lambda m: 100 / (1 + 2 ** (21 - m)), False, "percentages"),
        (lambda m: 2 ** m.sub(m.mean(axis=1), axis=0), False, "ratios"),
        (lambda m: 2 ** (m - 23), False, "in step with the mean"),
        (lambda m: m, True, "already logged"),
        (lambda m: m * np.log10(2), True, "already logged"),
        (lambda m: (2 ** (m - 12) * np.tile([1, 2, 3], 4)).round(), True, "read counts.*--counts"),
        (lambda m: (m - 11).mask(m == m.iloc[0, 0], 0), False, "--missing 0"),
    ],
)
def test_a_doubtful_scale_gets_a_caution(change, log2, message, matrix, compare):
    with pytest.warns(epb.DataWarning, match=message):
        compare(matrix=change(matrix), log2=log2)


@pytest.mark.parametrize(
    ("change", "log2", "message"),
    [
        (lambda m: m.mask(m < 17, 0), False, "exactly 0.*--missing 0"),
        (lambda m: (2 ** (m - 18)).round(), False, "raw counts; use --counts"),
        (lambda m: (2 ** (m - 18)).round() + 0.4 * (m > 22), False, "estimated counts; use"),
        (lambda m: 2 ** (m - 12) - 20, False, "background-subtracted.*floor"),
        (lambda m: 2 ** (m - 12) - 20, True, "background-subtracted.*floor"),
    ],
)
def test_a_wrong_scale_stops(change, log2, message, matrix, compare):
    with pytest.raises(epb.InputError, match=message) as caught:
        compare(matrix=change(matrix), log2=log2)
    assert "counts" not in message or "--log2" not in str(caught.value)


def test_a_few_negative_values_may_be_codes_or_a_covariate(matrix, compare):
    coded = (2**matrix).mask(matrix < 18, -99)
    with pytest.raises(epb.InputError, match=r"give --missing -99, .*background-subtracted"):
        compare(matrix=coded, log2=True)
    with_days = (2**matrix).T.assign(days=np.arange(len(NAMES)) - 5.5).T
    with pytest.raises(epb.InputError, match=r"only 'days' .* delete it"):
        compare(matrix=with_days, log2=True)
    assert compare(matrix=with_days.drop("days"), log2=True).estimate == pytest.approx(
        compare().estimate
    )


def test_sound_scales_pass_in_silence(matrix, compare):
    counts = np.random.default_rng(0).poisson(2 ** (matrix - 15))
    logged = pd.DataFrame(np.log2(counts + 1), matrix.index, NAMES)
    for values, log2 in [(logged, False), (matrix - 21, False), (2 ** (matrix - 22), True)]:
        assert compare(matrix=values, log2=log2).cautions == ()
