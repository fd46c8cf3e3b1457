"""A numeric column gets a caution only where it may be labels, or hide replicates."""

import numpy as np
import pandas as pd
import pytest

import epb

pytestmark = pytest.mark.filterwarnings("ignore::epb.EpbWarning")


def cautions(sheet, design, contrast):
    matrix = pd.DataFrame(np.random.default_rng(0).normal(size=(9, len(sheet))))
    return " ".join(epb.compare(matrix, sheet, design, contrast, method="ttest").cautions)


@pytest.mark.parametrize("values", [[34, 41, 47, 55, 62, 70], [30, 40, 50], [1, 2, 3, 4]])
@pytest.mark.parametrize(
    ("title", "may_be_labels"),
    [
        *[(title, False) for title in ("age", "AGE", "Age (years)", "ageAtOnset", "donor_age")],
        *[(title, False) for title in ("BMI", "weight.kg")],
        *[(title, True) for title in ("patient", "cage", "Stage", "passage", "age_group", "x")],
    ],
)
def test_groups_matched_for_a_measure(values, title, may_be_labels):
    sheet = pd.DataFrame({"group": np.repeat([*"ab"], len(values)), title: values * 2})
    text = cautions(sheet, f"~ group + `{title}`", ("group", "b", "a"))
    assert ("so it is a slope" in text) == may_be_labels


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("choices", [[0, 0, 1.3, 2.5, 4.6, 6.5], [0, 1, 2, 3], [0, 7, 14]])
@pytest.mark.parametrize("visits", [6, 12])
def test_a_slope_within_animals(seed, choices, visits):
    exposure = np.random.default_rng(seed).choice(choices, 6 * visits)
    sheet = pd.DataFrame({"animal": np.repeat([*"uvwxyz"], visits), "exposure": exposure})
    assert cautions(sheet, "~ exposure + (1|animal)", "exposure") == ""


@pytest.mark.parametrize("doses", [[0, 1], [0, 2.5, 10]])
@pytest.mark.parametrize("lost", [0, 1])
def test_mice_numbered_anew_at_each_dose_still_get_a_caution(doses, lost):
    cells = pd.MultiIndex.from_product([doses, [1, 2, 3], [1, 2]], names=["dose", "mouse", "again"])
    sheet = cells.to_frame(index=False)[lost:].reset_index(drop=True)
    assert "(1|dose:mouse)" in cautions(sheet, "~ dose + (1|mouse)", "dose")


def test_numbered_batches_or_groups_beside_a_random_term_still_get_a_caution():
    sheet = pd.DataFrame({"animal": np.arange(18) // 3, "batch": np.arange(18) % 3 + 1})
    sheet["group"] = sheet.animal % 3 + 1
    design = "~ group + batch + (1|animal)"
    assert "write C(batch)" in cautions(sheet, design, ("group", 2, 1))
    assert "write C(group)" in cautions(sheet, design, "group")


@pytest.mark.parametrize(
    ("values", "is_cautioned"),
    [
        (np.random.default_rng(0).integers(25, 69, 24), False),
        (np.random.default_rng(0).integers(25, 69, 200), False),
        (np.arange(24) // 2 + 1, True),
        (np.arange(24) // 2 * 7 + 101, True),
        (np.r_[np.arange(1, 15), np.arange(1, 6)], True),
        (np.arange(24) % 3 + 5, True),
    ],
)
def test_whole_numbers_as_a_slope(values, is_cautioned, recwarn):
    matrix = pd.DataFrame(np.random.default_rng(0).normal(size=(9, len(values))))
    result = epb.compare(matrix, pd.DataFrame({"x": values}), "~ x", "x", method="ttest")
    assert any("C(x)" in text for text in result.cautions) == is_cautioned
    assert "entered as a slope: 'x'" in result.remarks[0]
