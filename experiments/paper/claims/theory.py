"""The statements of Section 4.2: two units, a null with σ² = 1 and a signal with σ² = 0.5."""

import numpy as np
from scipy import special

from epb import simulate, theory
from epb._support.arrays import Floats
from epb.priors import DiscretePrior

from .verdicts import Check, Claim, judge, printed

_VARIANCES, _DF, _LEVEL = (1.0, 0.5), 3, 0.01
_PAPER = "0.0199"
_DRAWS = 4_000_000


class _VarianceAsDeviation(DiscretePrior):
    """Takes each variance for a standard deviation in the normal tail, but not in the posterior."""

    def _tails(self, z: Floats) -> Floats:
        return special.erfc(z / (np.sqrt(2) * self.support[:, None]))


def _misread_rate() -> float:
    factors, weights = theory._chi2_quadrature(_DF)
    z = np.linspace(0, 4, 4001)
    table = _VarianceAsDeviation(_VARIANCES)._pvalue_table(z, factors, np.asarray(_DF))
    critical = np.array([np.interp(-_LEVEL, -row, z) for row in table])
    return float(2 * special.ndtr(-critical) @ weights)


def theory_claims(seed: int) -> list[Claim]:
    prior = DiscretePrior(_VARIANCES)
    rate, other = (theory.rejection_probability(prior, _LEVEL, _DF, v) for v in _VARIANCES)
    null = simulate.compound(np.zeros(_DRAWS), np.ones(_DRAWS), _DF, rng=seed)
    drawn = np.mean(theory.compound_pvalue(null.z, null.s2, _DF, _VARIANCES) <= _LEVEL)
    se, misread = np.sqrt(drawn * (1 - drawn) / _DRAWS), _misread_rate()

    # The explanation stands only while the numbers bear it out.
    explained = abs(drawn - rate) < 4 * se and abs(misread - float(_PAPER)) < 1e-4
    explanation = (
        f"Quadrature gives {rate:.6f}, and {_DRAWS:,} draws give {drawn:.5f} ± {se:.5f}. Using the "
        f"variance 0.5 as a standard deviation in the normal tail gives {misread:.5f}, the likely "
        "origin of the paper's value. The theorem and the point of the example are not affected."
    )
    example = printed(_PAPER, rate)._replace(explanation=explanation if explained else "")
    checks = {
        "The null unit's chance of p ≤ 0.01": example,
        "It is within the theorem's bound": Check("≤ 0.02", f"{rate:.5f}", rate <= 2 * _LEVEL),
        "The factor by which the type-I error is inflated": Check(
            "1.8 to 2", f"{rate / _LEVEL:.4f}", 1.8 <= rate / _LEVEL <= 2
        ).for_words("nearly 2"),
        "Were both units null, their average chance would be the level": Check(
            "0.01", f"{(rate + other) / 2:.6f}", abs((rate + other) / 2 - _LEVEL) < 1e-7
        ),
    }
    return [judge("§4.2", statement, check) for statement, check in checks.items()]
