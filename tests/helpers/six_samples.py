"""A matrix and a sheet of six samples, to be saved in some layout and loaded again."""

import numpy as np
import pandas as pd
from numpy.testing import assert_array_equal

NAMES, GROUPS = [f"s{i}" for i in range(1, 7)], [*"aaabbb"]
SHEET = pd.DataFrame({"sample": NAMES, "group": GROUPS})
MATRIX = pd.DataFrame(
    np.random.default_rng(0).normal(8, 1, (40, 6)).round(3),
    pd.Index([f"g{i}" for i in range(40)], name="id"),
    NAMES,
)
ROWS = MATRIX.T.rename_axis("sample")


def assert_is_the_data(matrix, sheet):
    assert matrix.index.tolist() == MATRIX.index.tolist()
    assert_array_equal(matrix[sheet.index], MATRIX)
    assert sheet["group"].tolist() == GROUPS
