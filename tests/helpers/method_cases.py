"""Known priors and the methods, for the tests of p-values."""

import numpy as np

import epb

DISCRETE, INV_CHI2 = epb.DiscretePrior([0.3, 1, 6], [2, 5, 1]), epb.ScaledInvChi2(5, 0.8)
METHODS = ["npmle", "limma", "ttest", "guarded"]


def pvalue(hypothesis, test, z, s2, df):
    return hypothesis.pvalue(test, *map(np.atleast_1d, (z, s2)), np.asarray(df, float))


TWO_POINT = epb.DiscretePrior([1, 10])
