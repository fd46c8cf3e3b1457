"""Make samples comparable: log-scale values by ratios, medians or quantiles, and counts by TMM."""

import numpy as np

from epb._support.arrays import Floats, Mask
from epb.errors import InputError

_STUCK_SHARE = 0.25
_RATIO_TRIM, _ABUNDANCE_TRIM = 0.3, 0.05


def by_median(values: Floats) -> Floats:
    """Shift each sample so that the median of its observed values is the mean of all medians.

    Where undetected features, all at one value, hold the median, they are left out and unmoved.
    """
    medians, rows = _medians(values), np.ones(len(values), dtype=bool)
    if ((values == medians).sum(axis=0) > _STUCK_SHARE * len(values)).any():
        rows = _varying(values)
        own = values[rows] if rows.any() else values
        medians, lowest = _medians(own), np.fmin.reduce(own)
        if (stuck := (medians == lowest) & (lowest < np.fmax.reduce(own))).any():
            raise InputError(
                f"over half of a sample's values are {medians[stuck][0]:g}, so its median says "
                "nothing of its level. If that value means missing, give --missing "
                f"{medians[stuck][0]:g}; otherwise keep only the features that most samples have"
            )
    return _shifted(values, medians - np.nanmean(medians), rows)


def by_ratios(values: Floats) -> Floats:
    """Shift each sample by the median, over features, of its difference from the feature's mean.

    Constant rows take no part: shifted, they would all look like one change.
    """
    rows = _varying(values)
    own = values if rows.all() else values[rows]
    differences = own - np.nanmean(own, axis=1, keepdims=True)
    return _shifted(values, np.nan_to_num(_medians(differences)), rows)


def _varying(values: Floats) -> Mask:
    return np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)


def _medians(values: Floats) -> Floats:
    observed = (column[~np.isnan(column)] for column in values.T)
    return np.array([np.median(own) if own.size else np.nan for own in observed])


def _shifted(values: Floats, shifts: Floats, rows: Mask) -> Floats:
    """Rows that took no part stay as they are, unless that was for having only one value."""
    shifted = values - shifts
    constant = np.flatnonzero(~rows)
    constant = constant[np.isfinite(values[constant]).sum(axis=1) > 1]
    shifted[constant] = values[constant]
    return shifted


def by_quantile(values: Floats) -> Floats:
    """Give each sample the mean of all samples' quantile functions (Bolstad et al. 2003).

    A sample's observed values span all quantiles, and tied values share their mean rank.
    """
    grid = np.linspace(0, 1, len(values))
    present = np.flatnonzero(~np.isnan(values).all(axis=0))
    target = np.zeros(grid.size)
    for column in present:
        ascending = np.sort(values[~np.isnan(values[:, column]), column])
        target += np.interp(grid, np.linspace(0, 1, ascending.size), ascending) / present.size
    normalised = np.full_like(values, np.nan)
    for column in present:
        seen = ~np.isnan(values[:, column])
        _, which, ties = np.unique(values[seen, column], return_inverse=True, return_counts=True)
        ranks = ties.cumsum() - (ties + 1) / 2
        shares = ranks / (which.size - 1) if which.size > 1 else np.array([0.5])
        normalised[seen, column] = np.interp(shares, grid, target)[which]
    return normalised


NORMALISATIONS = {"ratios": by_ratios, "median": by_median, "quantile": by_quantile}


def tmm_factors(counts: Floats, sizes: Floats) -> Floats:
    """The trimmed mean of M-values (Robinson & Oshlack 2010), scaled to a product of 1.

    The reference is the sample whose upper quartile is nearest the mean of all.
    """
    quartiles = np.array([np.quantile(column, 0.75) for column in counts.T]) / sizes
    if np.median(quartiles) > 0:
        reference = np.abs(quartiles - quartiles.mean()).argmin()
    else:
        reference = np.sqrt(counts).sum(axis=0).argmax()
    to_reference = counts[:, reference], sizes[reference]
    libraries = zip(counts.T, sizes, strict=True)
    logs = np.array([_trimmed_mean_ratio(*library, *to_reference) for library in libraries])
    return 2 ** (logs - logs.mean())


def _trimmed_mean_ratio(own: Floats, size: float, other: Floats, other_size: float) -> float:
    both = (own > 0) & (other > 0)
    own, other = own[both], other[both]
    share, other_share = own / size, other / other_size
    ratios = np.log2(share / other_share)
    if not ratios.size or np.abs(ratios).max() < 1e-6:
        return 0.0
    abundance = (np.log2(share) + np.log2(other_share)) / 2
    kept = _middle(ratios, _RATIO_TRIM) & _middle(abundance, _ABUNDANCE_TRIM)
    variance = 1 / own[kept] - 1 / size + 1 / other[kept] - 1 / other_size
    return float(np.average(ratios[kept], weights=1 / variance)) if kept.any() else 0.0


def _middle(values: Floats, trim: float) -> Mask:
    """The values whose rank, averaged over ties, survives trimming both ends."""
    first = int(values.size * trim) + 1
    last = values.size + 1 - first
    ascending = np.sort(values)
    ends = ascending[[first - 1, last - 1]]
    ranks = (ascending.searchsorted(ends) + ascending.searchsorted(ends, side="right") + 1) / 2
    above = values >= ends[0] if ranks[0] >= first else values > ends[0]
    return above & (values <= ends[1] if ranks[1] <= last else values < ends[1])
