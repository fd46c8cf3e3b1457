"""Eight samples in two groups, as logs and as counts."""

from functools import partial

import numpy as np
import pandas as pd

import epb

SHEET = pd.DataFrame({"group": [*"aaaabbbb"]}, [*"stuvwxyz"])
IN_B = (SHEET.group == "b").to_numpy()
compare = partial(epb.compare, samples=SHEET, design="~ group", contrast=("group", "b", "a"))


def logs(n_up=0, size=1500):
    rng = np.random.default_rng(0)
    values = rng.normal(20, 1, (size, 1)) + rng.normal(0, 0.1, (size, 8))
    values[:n_up] += 1.5 * IN_B
    return pd.DataFrame(values, columns=SHEET.index)


def counts():
    rng = np.random.default_rng(0)
    means = rng.lognormal(5, 1.5, (1500, 1)) * np.ones(8)
    return pd.DataFrame(rng.poisson(rng.gamma(20, means / 20)), columns=SHEET.index)
