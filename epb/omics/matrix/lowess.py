"""Robust locally weighted regression (Cleveland 1979, 1981), with the defaults of R's `lowess`."""

import numpy as np

from epb._support.arrays import Floats

_ROBUST_ROUNDS = 3
# Fits are made about this share of the range apart, and joined by straight lines.
_SPACING = 0.01


def lowess(x: Floats, y: Floats, span: float) -> tuple[Floats, Floats]:
    """The corners of the curve, each fitted to the nearest `span` of the points."""
    order = np.argsort(x, kind="stable")
    x, y, centre = x[order], y[order], x.mean()
    corners, size = _corners(x), min(x.size, max(2, int(span * x.size + 1e-7)))
    kernels = [_kernel(x, corner, size) for corner in corners]
    dx, at = x - centre, corners - centre
    products, trust = np.array([np.ones(x.size), dx, y, dx * dx, dx * y]), np.ones(x.size)
    for _ in range(_ROBUST_ROUNDS + 1):
        trusted = products * trust
        total, *sums = np.transpose([trusted[:, window] @ kernel for window, kernel in kernels])
        mean_x, mean_y, mean_xx, mean_xy = sums / np.where(total > 0, total, 1)
        spread = mean_xx - mean_x**2
        sloped = spread > (1e-3 * np.ptp(x)) ** 2 + 1e-24
        slope = (mean_xy - mean_x * mean_y) / np.where(sloped, spread, np.inf)
        curve = np.where(total > 0, mean_y + slope * (at - mean_x), y[x.searchsorted(corners)])
        errors = np.abs(y - np.interp(x, corners, curve))
        limit = 6 * np.median(errors)
        if limit <= 1e-7 * errors.mean():
            break
        trust = _taper(errors / limit, 2)
    return corners, curve


def _corners(x: Floats) -> Floats:
    corners, step = [x[0]], _SPACING * np.ptp(x)
    while corners[-1] < x[-1]:
        following, beyond = x.searchsorted([corners[-1], corners[-1] + step], side="right")
        corners.append(x[max(following, beyond - 1)])
    return np.array(corners)


def _kernel(x: Floats, corner: float, size: int) -> tuple[slice, Floats]:
    """The points within reach of a corner, and their tricube weights."""
    reach = np.maximum(corner - x[: x.size - size + 1], x[size - 1 :] - corner).min()
    window = slice(x.searchsorted(corner - reach), x.searchsorted(corner + reach, side="right"))
    return window, _taper(np.abs(x[window] - corner) / (reach or 1), 3)


def _taper(distance: Floats, power: int) -> Floats:
    inner = 1 - distance * distance * (distance if power == 3 else 1)
    weights = inner * inner * (inner if power == 3 else 1)
    weights[distance <= 0.001], weights[distance > 0.999] = 1, 0
    return weights
