"""Proposition 15: given every S², the NPMLE's null p-values become uniform as n grows."""

import numpy as np
import pandas as pd

from epb import simulate
from epb._support.arrays import Floats
from epb.npmle import fit_npmle
from epb.priors import DiscretePrior, Prior

from ...engine.plan import generator
from .verdicts import Claim, Estimates, judge

_TRUTH, _DF, _ZETA = DiscretePrior([1, 10]), 4, 0.9
_SIZES, _REPLICATES, _UNITS = [100, 1000, 10_000, 100_000], 50, 50
_Z = np.geomspace(0.05, 20, 100)


def distance_from_uniform(fitted: Prior, truth: Prior, s2: Floats, df: float) -> Floats:
    """For a null unit at each S², the largest |P(p ≤ t | every S²) − t| over t ≤ ζ.

    No Z is drawn: if the fitted p-value at z is t, then p ≤ t has the chance that |Z| ≥ z, and
    that is the true prior's p-value at z.
    """
    level, chance = (prior.pvalue(_Z, s2[:, None], df) for prior in (fitted, truth))
    return np.abs(chance - level).max(axis=1, where=level <= _ZETA, initial=0)


def _mean_distance(seed: int, n: int, replicate: int) -> float:
    rng = generator(seed, "uniformity", n, replicate)
    s2 = simulate.hierarchical(_TRUTH, n, _DF, null_share=1, rng=rng).s2
    # The units are exchangeable, so the first few have the expectation of any.
    return float(distance_from_uniform(fit_npmle(s2, _DF), _TRUTH, s2[:_UNITS], _DF).mean())


def uniformity_claims(seed: int) -> list[Claim]:
    distances = pd.DataFrame(
        {
            n: [_mean_distance(seed, n, replicate) for replicate in range(_REPLICATES)]
            for n in _SIZES
        }
    )
    # The constant C is unknown, so what can be checked is that the ratio to the rate does not grow.
    ratios = distances / (np.log(_SIZES) ** 2.5 / np.sqrt(_SIZES))
    steps = ratios.diff(axis=1).drop(columns=_SIZES[0])
    check = Estimates(steps.mean(), steps.sem()).at_most(0)
    ours = "; ".join(
        f"{distances[n].mean():.4f} ± {distances[n].sem():.4f} at n = {n:,}" for n in _SIZES
    )
    check = check._replace(paper="its ratio to that rate does not grow with n", ours=ours)
    statement = (
        f"Proposition 15: the mean of the largest gap between P(p ≤ t, given every S²) and t, for "
        f"t ≤ {_ZETA} (two-point prior, ν = {_DF}, {_REPLICATES} replicates)"
    )
    return [judge("§3.2", statement, check.for_words("≤ C (log n)^(5/2) / √n"))]
