"""`compare` lines up the matrix, the sheet and the design by name."""

from functools import partial

import pandas as pd
import pytest
from four_groups import SHEET
from numpy.testing import assert_allclose

import epb

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")


def test_a_design_is_matched_by_name_whatever_its_index_type(matrix, compare):
    expected = compare().estimate
    numbered = matrix.set_axis(range(1, 13), axis=1)
    sheet = SHEET.assign(sample=range(1, 13))
    dummies = pd.get_dummies(SHEET.group, dtype=float)
    run = partial(compare, matrix=numbered, contrast=[-1, 1, 0, 0])
    for samples in (sheet[::-1], sheet.set_index("sample")[::-1]):
        for design in (dummies.set_axis(pd.RangeIndex(1, 13)), dummies.assign(sample=range(1, 13))):
            assert_allclose(run(samples=samples, design=design).estimate, expected, atol=1e-10)
    assert_allclose(run(samples=sheet, design=dummies).estimate, expected, atol=1e-10)
    with pytest.warns(epb.DataWarning, match="taken in the sample sheet's order"):
        run(samples=sheet[::-1], design=dummies)


def test_ids_outside_the_index_and_names_without_their_zeros(matrix, compare):
    with pytest.warns(epb.DataWarning, match=r"set_index\('gene'\)"):
        compare(matrix=matrix.reset_index(names="gene"))
    padded = matrix.set_axis([f"{i:03d}" for i in range(12)], axis=1)
    with pytest.raises(epb.InputError, match=r"lost their zeros.*dtype=str"):
        compare(matrix=padded, samples=SHEET.assign(sample=range(12)))
    with pytest.raises(epb.InputError, match="transpose"):
        compare(matrix=matrix.T)
