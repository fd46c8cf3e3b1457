"""Most features should not change, so the bulk of the estimates should sit at 0."""

import numpy as np

from epb._support.arrays import Floats, take, thinned
from epb._support.units import NO_VARIANCE
from epb.errors import caution
from epb.inference import Summaries
from epb.limma import fit_moments
from epb.multitest import bh

_SAMPLED, _FEWEST = 5000, 10
_LOPSIDED_SHARE = 0.7
# Tukey's biweight, in standard errors: changed features lie beyond it, and count for nothing.
_REACH = 4.0
# A shift matters if this share of the discoveries at this level would go with it.
_OWED_SHARE, _LEVEL = 0.15, 0.05


def about_centre(data: Summaries, remedy: str) -> None:
    """Caution if the signs are lopsided, or if a clear common shift makes many discoveries."""
    # The estimate of a constant feature is rounding error.
    usable = np.isfinite(data.estimate) & (data.s2 > 0) & (data.df >= 0.5)
    usable &= data.notes & NO_VARIANCE == 0
    up = int(np.count_nonzero(usable & (data.estimate > 0)))
    down = int(np.count_nonzero(usable & (data.estimate < 0)))
    if up + down < _FEWEST:
        return
    share = max(up, down) / (up + down)
    if share > _LOPSIDED_SHARE + 1.25 / np.sqrt(up + down):
        sign, median = "positive" if up > down else "negative", np.median(data.estimate[usable])
        finding = f"{share:.0%} of the estimates are {sign}, with a median of {median:.3g}"
    elif shift := _harmful_shift(data, thinned(np.flatnonzero(usable), _SAMPLED)):
        finding = f"The bulk of the estimates is off centre, at {shift:.2g}"
    else:
        return
    caution(
        f"{finding}. Most features may truly move one way: if the samples were normalised to "
        "controls or spike-ins, leave them as they are. Or else they are unnormalised, and many "
        f"discoveries are false; in that case, {remedy}."
    )


def _harmful_shift(data: Summaries, rows: np.ndarray) -> float:
    """The bulk's centre, or 0 if that is uncertain or harmless. limma's test is the quickest."""
    estimate, s2, df = data.estimate[rows], data.s2[rows], take(data.df, rows)
    prior, root = fit_moments(s2, df), np.sqrt(take(data.scale, rows))
    shift, error = _centre(estimate, root * np.sqrt(prior._moderated(s2, df)))
    if not abs(shift) > 4 * error:
        return 0.0
    found, kept = (bh(prior.pvalue((estimate - c) / root, s2, df)) <= _LEVEL for c in (0, shift))
    return shift if found.sum() - kept.sum() >= max(_FEWEST, _OWED_SHARE * found.sum()) else 0.0


@np.errstate(all="ignore")
def _centre(estimate: Floats, se: Floats) -> tuple[float, float]:
    """An M-estimate of location, and its standard error."""
    centre = float(np.median(estimate))
    for _ in range(15):
        u = np.clip((estimate - centre) / (_REACH * se), -1, 1)
        weights = ((1 - u * u) / se) ** 2
        pull = weights * (estimate - centre)
        centre += pull.sum() / (weights.sum() or 1)
        if abs(pull.sum()) < 0.1 * np.linalg.norm(pull):  # Far less than a standard error.
            break
    slope = ((1 - u * u) * (1 - 5 * u * u) / se**2).sum()
    return centre, float(np.linalg.norm(pull) / slope) if slope > 0 else np.inf
