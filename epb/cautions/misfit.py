"""Signs that the variances are not what a given prior takes them for."""

import numpy as np

from epb._support import units
from epb._support.arrays import Floats, take, thinned
from epb.errors import caution
from epb.priors import Prior

_DRAWS = 20_000
# A prior on the wrong one of the two scales is off by 1.5 or more from three replicates up.
_LARGEST_LOG_SHIFT = 0.2
_LARGEST_GAP = 0.2


def about_given_prior(prior: Prior, s2: Floats, df: Floats) -> None:
    """Set the variances beside a seeded draw of those that the prior implies."""
    used = thinned(np.flatnonzero(units.informative(s2, df)), _DRAWS)
    if used.size < 2:
        return
    rng, dof = np.random.default_rng(0), np.resize(take(df, used), _DRAWS)
    drawn = prior.sample(_DRAWS, rng) * rng.chisquare(dof) / dof
    implied, seen = np.sort(np.log(np.maximum(drawn, 1e-300))), np.sort(np.log(s2[used]))
    shift, noise = seen.mean() - implied.mean(), np.sqrt(1 / used.size + 1 / _DRAWS)
    gap = np.abs(implied.searchsorted(seen) / _DRAWS - np.linspace(0, 1, used.size)).max()
    if abs(shift) > _LARGEST_LOG_SHIFT + 3 * noise * implied.std():
        how = f"they are typically {np.exp(shift):.2g} times what it implies"
    elif gap > _LARGEST_GAP + 2 * noise:
        how = "they are spread otherwise than it implies"
    else:
        return
    caution(
        f"The given prior does not fit the variances: {how}, so the p-values are off. compare "
        "holds its prior on the residual variance and analyze on S², and neither suits the other. "
        "To choose the fit's options, pass method=functools.partial(epb.fit_npmle, ...)."
    )
