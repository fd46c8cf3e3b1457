"""Advice on samples that belong together. Followed, it gives the t-test of the subjects' means."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import epb

pytestmark = pytest.mark.filterwarnings("ignore::epb.EpbWarning")
# Two groups of four mice, at two times, twice each.
SHEET = pd.MultiIndex.from_product(
    [[*"ab"], [1, 2, 3, 4], ["t0", "t1"], [1, 2]], names=["group", "mouse", "time", "again"]
).to_frame(index=False)
SHEET["mouse"] += SHEET.group == "b"  # Most numbers occur in both groups.
SHEET = SHEET.assign(subject=SHEET.group + SHEET.mouse.astype(str)).rename(index="run{}".format)
NOISE = np.random.default_rng(0).normal(size=(30, 32 + 8))
MATRIX = pd.DataFrame(NOISE[:, :32] + NOISE[:, 32:].repeat(4, axis=1), columns=SHEET.index)
MEANS = MATRIX.to_numpy().reshape(30, 2, 4, 4).mean(axis=3)
BETWEEN = stats.ttest_ind(MEANS[:, 1], MEANS[:, 0], axis=1).pvalue


def compare(design, sheet=SHEET, contrast=("group", "b", "a")):
    return epb.compare(MATRIX, sheet, design, contrast, method="ttest")


def advised_term(text):
    return re.findall(r"\(1\|[\w:` ]+\)", text)[-1]


@pytest.mark.parametrize("term", ["subject", "C(subject)", "time + subject", "subject + time"])
def test_subjects_within_groups_are_sent_to_a_random_term(term):
    with pytest.raises(epb.InputError, match="confounded") as caught:
        compare(f"~ group + {term}")
    assert_allclose(compare(str(caught.value).rpartition(": ")[2]).pvalue, BETWEEN)


def test_a_batch_or_a_tested_factor_is_not_sent_to_a_random_term():
    sheet = SHEET.assign(batch=SHEET.group.str.upper())
    for design, contrast in [("~ group + batch", "group"), ("~ group + subject", "subject")]:
        with pytest.raises(epb.InputError, match="confounded") as caught:
            compare(design, sheet, epb.Anova(contrast))
        assert "(1|" not in str(caught.value)


def advised_flags(text):
    return " ".join(re.search(r"(--design '.*?').*(--contrast .*?)\. If", text).groups())


@pytest.mark.parametrize("design", ["~ status + subtype", "~C(subtype)+time+status"])
@pytest.mark.parametrize(
    "names", [["none", "none", "early", "late"], [0, 0, 1, 2], ["no", "no", "ER+", "type 2"]]
)
@pytest.mark.parametrize(("sides", "sign"), [("ill well", 1), ("well ill", -1)])
def test_subtypes_of_a_disease_are_sent_to_their_mean(design, names, sides, sign, cli):
    sheet = SHEET.assign(status=np.repeat(["well", "ill"], 16), subtype=np.repeat(names, 8))
    if names[0] == 0:
        design = design.replace("+ subtype", "+ C(subtype)")
    MATRIX.to_csv("m.csv")
    sheet.to_csv("s.csv")
    command = "compare m.csv --samples s.csv --method ttest"
    stop = cli(f"{command} --design '{design}' --contrast status {sides}", code=2)[1]
    assert ("(1|" in stop, "'well' has only one" in stop) == (False, True)
    table, _ = cli(f"{command} {advised_flags(stop)}")
    assert_allclose(table.estimate, sign * (MEANS[:, 1] - MEANS[:, 0]).mean(axis=1), atol=1e-9)


def test_levels_that_could_be_subtypes_or_subjects_get_both_choices(cli):
    MATRIX.to_csv("m.csv")
    SHEET.to_csv("s.csv")
    command = "compare m.csv --samples s.csv --method ttest"
    stop = cli(f"{command} --design ~group+subject --contrast group b a", code=2)[1]
    assert re.search(r"kinds, such as subtypes.*subjects or batches, write \(1\|subject\)", stop)
    table, _ = cli(f"{command} {advised_flags(stop)}")
    assert_allclose(table.estimate, (MEANS[:, 1] - MEANS[:, 0]).mean(axis=1), atol=1e-9)


@pytest.mark.parametrize("design", ["~ .", "~ group * time + subject"])
def test_a_group_that_is_no_plain_term_is_named_in_place_of_a_design(design):
    with pytest.raises(epb.InputError, match="take 'group' out of the design and, for 'b' minus"):
        compare(design, SHEET[["group", "time", "subject"]])


def test_subtypes_beside_a_random_term_keep_it(cli):
    MATRIX.to_csv("m.csv")
    SHEET.assign(subtype=np.repeat([*"wxyz"], 8)).to_csv("s.csv")
    command = "compare m.csv --samples s.csv --method ttest"
    design = "'~ group + subtype + (1|subject)'"
    stop = cli(f"{command} --design {design} --contrast group b a", code=2)[1]
    table, _ = cli(f"{command} {advised_flags(stop)}")
    assert_allclose(table.estimate, (MEANS[:, 1] - MEANS[:, 0]).mean(axis=1), atol=1e-9)
    assert_allclose(table.df, 8 - 4)


def test_nesting_with_a_slash_is_sent_to_the_interaction():
    with pytest.raises(epb.InputError, match="more than one random term") as caught:
        compare("~ group + time + (1|group/mouse)")
    assert_allclose(compare(f"~ group + time + {advised_term(str(caught.value))}").pvalue, BETWEEN)
    with pytest.raises(epb.InputError, match=r"\(1\|subject\) to compare different subject"):
        compare("~ group + (1|subject/time)")


def test_technical_replicates_of_pairs_give_the_paired_t_test():
    means, later = MATRIX.to_numpy().reshape(30, 8, 2, 2).mean(axis=3), ("time", "t1", "t0")
    result = compare("~ subject + time + (1|subject:time)", contrast=later)
    assert_allclose(result.pvalue, stats.ttest_rel(means[..., 1], means[..., 0], axis=1).pvalue)
    with pytest.raises(epb.InputError, match="both as a fixed term"):
        compare("~ subject * time + (1|subject:time)", contrast=later)


@pytest.fixture(params=["command", "python"])
def from_files(request, cli):
    def run(own, design):
        """`own` is the column that the sheet calls sample_ID. Gives p-values and messages."""
        MATRIX.to_csv("m.csv")
        SHEET.assign(sample_ID=SHEET[own]).rename_axis("file").to_csv("s.csv")
        if request.param == "python":
            tables = epb.load_tables("m.csv", "s.csv")
            result = epb.compare(*tables, design, ("group", "b", "a"), method="ttest")
            return result.pvalue, " ".join(result.cautions)
        flags = f"--design '{design}' --contrast group b a --method ttest"
        table, messages = cli(f"compare m.csv --samples s.csv {flags}")
        return table.pvalue, messages

    return run


@pytest.mark.parametrize("own", ["subject", "mouse"])
def test_a_name_that_samples_share_is_sent_to_the_right_term(own, from_files):
    _, messages = from_files(own, "~ group")
    assert "share one 'sample_ID'" in messages
    pvalue, messages = from_files(own, f"~ group + {advised_term(messages)}")
    assert_allclose(pvalue, BETWEEN)
    assert "share one" not in messages
    assert "share one" not in from_files(own, "~ group + (1|subject)")[1]


def test_lanes_under_the_title_sample_and_a_tested_factor_under_it(cli):
    MATRIX.to_csv("m.csv")
    command = "compare m.csv --samples s.csv --method ttest --design"
    SHEET.assign(sample=SHEET.subject).rename_axis("file").to_csv("s.csv")
    term = advised_term(cli(f"{command} ~group --contrast group b a")[1])
    assert_allclose(cli(f"{command} '~group+{term}' --contrast group b a")[0].pvalue, BETWEEN)
    SHEET[::4].assign(Sample=SHEET.group).rename_axis("file").to_csv("s.csv")
    for factor in ("Sample", "group"):
        assert "share one" not in cli(f"{command} ~{factor} --contrast {factor} b a")[1]
