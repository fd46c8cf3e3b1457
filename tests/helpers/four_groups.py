"""A sheet of twelve samples in four groups, with a covariate."""

import pandas as pd

NAMES = [f"s{i}" for i in range(12)]
SHEET = pd.DataFrame({"sample": NAMES, "group": [*"aaabbbcccddd"], "week": [0, 1, 2, 3, 5, 8] * 2})
