"""Critical values for many units, from a table in log S² wherever that is as good."""

from functools import partial

import numpy as np

from epb._support.arrays import Floats, take
from epb._support.interpolation import Interpolant
from epb.priors.base import ConditionalTest
from epb.priors.student import StudentTest

_WORTH_A_TABLE = 5000


def critical_values(test: ConditionalTest, level: float, s2: Floats, df: Floats) -> Floats:
    """`test.critical_z`, to 1e-12."""
    if s2.size < _WORTH_A_TABLE or isinstance(test, StudentTest):
        return test.critical_z(level, s2, df)
    critical = np.full(s2.size, np.nan)
    values, counts = np.unique(df, return_counts=True) if df.ndim else ([df], [s2.size])
    for value in np.asarray(values)[np.asarray(counts) >= _WORTH_A_TABLE]:
        rows = np.flatnonzero((s2 > 0) & (df == value))
        if rows.size:
            logs, n_cells = np.log(s2[rows]), min(rows.size // 20 + 100, 5000)
            exact = partial(_at_logs, test, level, value)
            critical[rows] = Interpolant(exact, logs.min(), logs.max() + 1e-3, n_cells)(logs)
    rest = np.flatnonzero(np.isnan(critical))
    critical[rest] = test.critical_z(level, s2[rest], take(df, rest))
    return critical


def _at_logs(test: ConditionalTest, level: float, df: float, log_s2: Floats) -> Floats:
    return test.critical_z(level, np.exp(log_s2), df)
