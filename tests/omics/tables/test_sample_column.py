"""Which column of the sheet names the samples."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from six_samples import GROUPS, MATRIX, NAMES, ROWS, assert_is_the_data

import epb

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")
RUNS = [f"inj_{number}.mzML" for number in (5, 2, 6, 1, 4, 3)]
BY_RUN = MATRIX.set_axis(RUNS, axis=1).sort_index(axis=1)


@pytest.mark.parametrize("shape", ["columns", "rows", "long"])
@pytest.mark.parametrize(
    "others",
    [
        {"sample": range(1, 7)},
        {"sample": [*"PQRSTU"], "order": range(1, 7)},
        {"sample": ["P", "", "R", "S", "T", "U"]},
    ],
)
def test_an_exact_match_in_any_column_names_the_samples(shape, others, load):
    long = BY_RUN.melt(ignore_index=False, var_name="run")
    table = {"columns": BY_RUN, "rows": BY_RUN.T.rename_axis("run"), "long": long}[shape]
    assert_is_the_data(*load(table, pd.DataFrame(others | {"group": GROUPS, "raw": RUNS})))


def test_sample_numbers_are_not_looked_for_among_counts(load):
    counts = pd.DataFrame(np.random.default_rng(0).poisson(3.5, (400, 6)), columns=NAMES)
    counts.iloc[0] = range(6, 0, -1)
    sheet = pd.DataFrame({"sample": range(1, 7), "name": NAMES})
    assert_array_equal(load(counts, sheet)[0], counts)
    with pytest.raises(epb.InputError, match="no column for the samples '2', '3'"):
        load(counts.set_axis([*"uvwxyz"], axis=1)[1:].rename(index="g{}".format), sheet[1:3])


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        (MATRIX, {"sample": NAMES, "partner": NAMES[::-1]}),
        (ROWS, {"sample": NAMES, "partner": NAMES[::-1]}),
        (BY_RUN, {"sample": [5, 2, 6, 1, 4, 3], "order": range(1, 7)}),
    ],
)
def test_the_sheets_own_column_wins_over_another_that_fits(table, columns, load):
    assert_is_the_data(*load(table, pd.DataFrame(columns | {"group": GROUPS})))


def test_two_other_columns_that_disagree_stop(load):
    sheet = pd.DataFrame({"sample": range(1, 7), "file": RUNS, "partner": RUNS[::-1]})
    with pytest.raises(epb.InputError, match="disagree; choose with --sample-column"):
        load(BY_RUN, sheet)
    assert_is_the_data(*load(BY_RUN, sheet.assign(group=GROUPS), sample_column="file"))
    with pytest.raises(epb.InputError, match="no column for the samples 'a slip'"):
        load(BY_RUN, sheet[["sample"]].assign(file=[*RUNS[:5], "a slip"]))
