"""Tables of summaries that are doubtful, wrong or stacked."""

import numpy as np
import pandas as pd
import pytest

import epb
from epb.errors import collected
from epb.omics.tables.options import Reading
from epb.omics.tables.summaries import ColumnNames, read_summaries


@pytest.fixture
def summaries(save):
    data = epb.simulate.hierarchical(epb.ScaledInvChi2(4, 0.01), 500, 4, rng=0)
    frame = pd.DataFrame({"id": [f"g{i}" for i in range(500)], "estimate": data.z})
    frame = frame.assign(se=np.sqrt(data.s2), df=4)

    def read(change, *labels):
        with collected() as cautions:
            path = save(change(frame).to_csv(index=False))
            table = read_summaries(path, ColumnNames(), None, Reading(), labels)
        return table, " ".join(text for _, text in cautions)

    return read


def as_statistic(frame):
    return frame.assign(z=frame.estimate / frame.se).rename(columns={"estimate": "change"})


def stacked(label):
    return lambda frame: pd.concat([frame.assign(**{label: name}) for name in "xy"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.assign(df=7.4), "already be moderated.*one fraction"),
        (lambda f: f.assign(se=np.sqrt((f.se**2 + 0.03) / 4)), "already be moderated.*vary less"),
        (lambda f: as_statistic(f).drop(columns="change"), "test statistic"),
        (stacked("tissue"), "--contrast-column 'tissue'"),
        (
            lambda f: stacked("day")(f).replace({"day": {"x": "2", "y": "6"}}),
            "--contrast-column 'day'",
        ),
        (lambda f: stacked("site")(stacked("contrast")(f)), "'contrast' --contrast-column 'site'"),
        (lambda f: f.rename(columns={"estimate": "z"}), "^$"),
        (lambda f: f.assign(df=np.linspace(3.5, 4.5, 500)), "^$"),
    ],
)
def test_doubtful_summaries_get_a_caution(change, message, summaries):
    assert pd.Series(summaries(change)[1]).str.contains(message).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: as_statistic(f).round(4), "test statistic; give --estimate 'change'"),
        (lambda f: f.assign(logFC=1, t=1, pval=1, adjPval=1), "msqrob2.*already moderated"),
        (lambda f: f.assign(baseMean=1, lfcSE=1), "DESeq2"),
        (lambda f: f.assign(estimate=np.inf), "line 2.*is infinite"),
    ],
)
def test_wrong_summaries_stop(change, message, summaries):
    with pytest.raises(epb.InputError, match=message):
        summaries(change)


def test_stacked_comparisons_keep_their_labels(summaries):
    for table, _ in (summaries(stacked("Label")), summaries(stacked("t"), "t")):
        assert table["contrast"].tolist() == ["x"] * 500 + ["y"] * 500


def test_what_makes_a_table_stacked(summaries):
    renamed, _ = summaries(lambda f: stacked("contrast")(f).assign(id=range(1000)))
    crossed, _ = summaries(lambda f: stacked("term")(stacked("contrast")(f)))
    assert (renamed["contrast"].nunique(), crossed["contrast"].nunique()) == (2, 4)
    one_repeat, _ = summaries(lambda f: f.replace("g1", "g0").assign(term=["x", "y"] * 250))
    assert "contrast" not in one_repeat
