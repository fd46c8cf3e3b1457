"""A researcher's own components, written against release 0f9908b."""

import numpy as np
from epb.experiments.methods import NPMLE

import epb


class Steps(epb.DiscretePrior):
    def __init__(self, top):
        super().__init__(np.linspace(1, top, 5))


class Scaled:
    """It works in place on the variances that it is given."""

    def __call__(self, sigma2, rng):
        sigma2 **= 0.5
        return sigma2 * rng.laplace(0, 4, sigma2.size)


class Constant:
    def __call__(self, sigma2, rng):
        return 5.0


class Last:
    """Half as many signals as were asked for, as a list, counted from the end."""

    def __call__(self, sigma2, count, rng):
        return list(range(-(count // 2), 0))


class Pooled:
    def __call__(self, variances):
        return epb.PointMass(variances.s2.mean())


class Named:
    def __init__(self, method):
        self.method = method

    def __call__(self, variances):
        return self.method


class Widened(NPMLE):
    def __call__(self, variances):
        fit = super().__call__(variances)
        return epb.DiscretePrior(1.2 * fit.support, fit.weights)


def informed(variances, weight):
    typical = variances.truth.posterior_moment(variances.s2, variances.df).mean()
    return epb.ScaledInvChi2(weight, float(typical))
