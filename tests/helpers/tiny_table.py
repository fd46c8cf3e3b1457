"""A matrix of two features and three samples, as text and as values."""

import numpy as np

SAMPLES = ["a1", "a2", "b1"]
ROWS = "g,1.5,2,3\nh,4,,6\n"
CLEAN = "id,a1,a2,b1\n" + ROWS
VALUES = [[1.5, 2, 3], [4, np.nan, 6]]
