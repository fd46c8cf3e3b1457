"""The table of summaries that the commands read."""

import numpy as np
import pandas as pd
import pytest
from command_inputs import HOSTILE

import epb


@pytest.fixture
def table(tmp_path):
    data = epb.simulate.hierarchical(epb.ScaledInvChi2(6, 1), 1000, 6, rng=0)
    frame = pd.DataFrame({"id": [f"g{i}" for i in range(1000)], "estimate": data.z})
    frame = frame.assign(se=np.sqrt(data.s2), df=6)
    frame.loc[:5, "id"], frame.loc[:5, "estimate"] = HOSTILE, [90, -80, 70, -60, 50, 40]
    frame.to_csv(tmp_path / "in.csv", index=False)
    return frame
