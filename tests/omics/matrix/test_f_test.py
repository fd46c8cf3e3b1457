"""The degrees of freedom of limma's F-test."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from two_groups import SHEET, compare, logs

import epb

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning", "ignore:Of .* units")


def test_limmas_f_test_has_no_cap_on_its_degrees_of_freedom():
    matrix = logs(size=12)
    sheet = SHEET.assign(group=[*"aaabbbcc"])
    result = compare(matrix, samples=sheet, contrast=epb.Anova("group"), method="limma")
    assert result.prior.df == np.inf
    means = matrix.T.groupby(sheet.group).transform("mean").T
    squares = (means.sub(matrix.mean(axis=1), axis=0) ** 2).sum(axis=1)
    assert_allclose(result.pvalue, stats.chi2.sf(squares / result.prior.s2, 2), rtol=1e-9)
