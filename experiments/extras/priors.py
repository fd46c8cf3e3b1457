"""Priors that are hard on the NPMLE."""

import numpy as np

from epb._support import checks
from epb._support.arrays import Floats
from epb.priors import DiscretePrior


class LogNormal(DiscretePrior):
    """log σ² ~ N(0, sd²). Draws are continuous; an oracle uses the atoms."""

    _sd: float

    def __init__(self, sd: float) -> None:
        object.__setattr__(self, "_sd", checks.positive_number(sd, "sd"))
        scores = np.linspace(-6, 6, 121)
        super().__init__(np.exp(sd * scores), np.exp(-(scores**2) / 2))

    def _sample(self, n: int, rng: np.random.Generator) -> Floats:
        return rng.lognormal(0, self._sd, n)


class FewOutliers(DiscretePrior):
    """Of n variances exactly `count` are `s2`, and the others 1."""

    _outliers: Floats

    def __init__(self, n: float, count: int, s2: float) -> None:
        object.__setattr__(self, "_outliers", np.full(checks.whole_number(count, "count", 1), s2))
        super().__init__([1, s2], [n - count, count])

    def _sample(self, n: int, rng: np.random.Generator) -> Floats:
        return rng.permutation(np.concatenate([self._outliers, np.ones(n)])[:n])
