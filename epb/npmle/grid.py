"""The candidate variances of the NPMLE."""

import numpy as np

from epb._support.arrays import Floats
from epb.errors import Kind, caution
from epb.npmle.compression import resolution
from epb.npmle.sample import VarianceSample

DEFAULT_SIZE = 300
DEFAULT_LOWER_QUANTILE = 0.01
# A grid step may be this share of the likelihood's width. The paper's settings stay below 0.2.
_COARSEST_STEP = 0.25
_MAX_POINTS = 3000


def make_grid(sample: VarianceSample, size: int, lower_quantile: float) -> Floats:
    """Log-spaced points from a quantile of S² to its maximum.

    The default grid gains points near the data if an outlier or a large ν leaves it too coarse.
    A size that the user chose is kept, with a warning.
    """
    low, high = sample.quantile(lower_quantile), sample.ascending[-1]
    if high <= low * (1 + 1e-9):
        return np.array([high])
    step = np.log(high / low) / (size - 1)
    positions = np.arange(float(size))
    typical_df = np.quantile(sample.df, 0.9) if sample.df.ndim else sample.df
    width = float(resolution(np.asarray(typical_df)))
    parts = int(np.ceil(step / (_COARSEST_STEP * width)))
    if parts > 1:
        used = parts if size == DEFAULT_SIZE else 1
        if used > 1:
            cells = _cells_near(np.log(sample.compressed.s2 / low) / step, size, 2 * width / step)
            used = min(parts, 1 + (_MAX_POINTS - size) // cells.size)
            positions = np.union1d(positions, cells[:, None] + np.arange(used) / used)
        if used < parts:
            caution(
                f"A grid of {positions.size} points is too coarse for variances from {low:.3g} "
                f"to {high:.3g} at {typical_df:g} degrees of freedom. Check the largest "
                f"variances, or fit with grid_size={(size - 1) * parts + 1}.",
                Kind.GRID,
            )
    grid = low * np.exp(step * positions)
    grid[-1] = high
    return grid


def _cells_near(data: Floats, size: int, reach: float) -> Floats:
    """The left ends of the grid cells within `reach` of a data point, all in grid steps."""
    left, data = np.arange(size - 1.0), np.sort(data)
    return left[np.searchsorted(data, left - reach) < np.searchsorted(data, left + 1 + reach)]
