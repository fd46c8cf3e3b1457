"""Which columns hold a long table's features, samples and values."""

import re

import numpy as np
import pytest
from small_study import GROUPS, LONG, assert_right, flags_in

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")


def test_a_long_table_offers_the_column_that_leaves_one_value_each(run):
    groups = np.repeat(GROUPS, 40)
    plexes = LONG.rename(columns={"sample": "BioReplicate"}).assign(group=groups, Mixture="M")
    plexes = plexes.assign(Run=np.repeat([*"uv"] * 4, 40))
    (flag,) = flags_in(run(plexes, None, code=2))
    assert_right(run(plexes, None, flag))
    peptides = LONG.rename_axis("ion").assign(protein=np.arange(320) % 40 // 2)
    (flag,) = flags_in(run(peptides, code=2))
    assert_right(run(peptides, flags=flag))
    two = LONG.rename(columns={"value": "x"}).assign(y=1.5)
    assert re.search("--values among 'x', 'y'", run(two, code=2))
    assert_right(run(two, flags="--values x"))


def test_a_long_tables_row_numbers_and_subjects_are_not_its_features(run):
    table = LONG.assign(patient=LONG["sample"] + "p").rename_axis("analyte").reset_index()
    assert_right(run(table[["sample", "patient", "analyte", "value"]]))


def test_marks_that_only_the_cells_have_are_no_delimiter(run):
    assert_right(run(LONG.assign(group=np.repeat(GROUPS, 40), ion="_AVK_;P1.2;-3.8"), None))
