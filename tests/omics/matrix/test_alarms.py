"""The alarms that must not go off on clean data go off where they should, and only there."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from small_study import ESTIMATE, MATRIX, NAMES, SHEET, flags_in

import epb

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")


def test_reporters_and_concentrations_are_not_read_counts(run):
    depths = np.tile([1, 2], 4)
    reporters = (2 ** (MATRIX + 5.5) * depths).map(lambda value: float(f"{value:.5g}"))
    for values in (reporters, 2**MATRIX * depths * 1e-11):
        outcome = run(values, flags="--log2")
        assert "counts" not in outcome[1]
        assert_allclose(outcome[0].estimate, ESTIMATE, atol=1e-3)
    assert flags_in(run(reporters, code=2))[0] == "--log2"


def test_each_watched_alarm_can_go_off(alarms, recwarn):
    rng = np.random.default_rng(0)
    counts = pd.DataFrame(rng.poisson(2 ** rng.uniform(3, 9, (300, 1)), (300, 8)), columns=NAMES)
    odd = counts.assign(s1=counts.s1 // 30, s2=counts.s2 * np.where(counts.index < 9, 400, 1))
    texts = [
        text
        for matrix, options in [
            (pd.concat([MATRIX, *[MATRIX[:1]] * 30]), {"keep_ties": True}),
            (MATRIX / 20, {}),
            (MATRIX, {"log2": True}),
            (counts * np.tile([1, 2], 4), {"log2": True}),
            (odd, {"counts": True}),
        ]
        for text in epb.compare(matrix, SHEET, "~ group", "group[T.b]", **options).cautions
    ]
    assert [word for word in alarms if not any(word in text for text in texts)] == []
