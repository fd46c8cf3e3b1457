"""Critical values for many units, from a table in log S² wherever that is as good."""

import numpy as np

from epb._support.arrays import Floats, blocks
from epb.priors.base import ConditionalTest
from epb.priors.student import StudentTest

_CELLS = 1024
_WORTH_A_TABLE = 5000
_TOLERANCE = 1e-12
# Each cell's polynomial passes through the six nearest nodes.
_TO_COEFFICIENTS = np.linalg.inv(np.vander(np.arange(-2.0, 4)))


def critical_values(test: ConditionalTest, level: float, s2: Floats, df: Floats) -> Floats:
    """`test.critical_z`, to 1e-12."""
    if s2.size < _WORTH_A_TABLE or isinstance(test, StudentTest):
        return test.critical_z(level, s2, df)
    critical = np.full(s2.size, np.nan)
    values, counts = np.unique(df, return_counts=True) if df.ndim else ([df], [s2.size])
    for value in np.asarray(values)[np.asarray(counts) >= _WORTH_A_TABLE]:
        rows = np.flatnonzero((s2 > 0) & (df == value))
        if rows.size:
            critical[rows] = _interpolated(test, level, np.log(s2[rows]), value)
    rest = np.flatnonzero(np.isnan(critical))
    critical[rest] = test.critical_z(level, s2[rest], df[rest] if df.ndim else df)
    return critical


def _interpolated(test: ConditionalTest, level: float, log_s2: Floats, df: float) -> Floats:
    """NaN in the cells where the table misses the exact value at the cell's middle."""
    low, step = log_s2.min(), (np.ptp(log_s2) + 1e-3) / _CELLS
    exact = test.critical_z(level, np.exp(low + step * np.arange(-2, _CELLS + 2.5, 0.5)), df)
    coefficients = _TO_COEFFICIENTS @ np.lib.stride_tricks.sliding_window_view(exact[::2], 6).T
    error = np.polyval(coefficients, 0.5) / exact[5:-4:2] - 1
    coefficients[:, ~(np.abs(error) < _TOLERANCE)] = np.nan
    for rows in blocks(log_s2.size, 6):
        position = (log_s2[rows] - low) / step
        cell = position.astype(np.intp)
        log_s2[rows] = np.polyval(coefficients.take(cell, axis=1), position - cell)
    return log_s2
