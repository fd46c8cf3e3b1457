"""Reading a sample sheet."""

import pandas as pd
import pytest
from six_samples import GROUPS, MATRIX, NAMES, SHEET, assert_is_the_data

import epb


@pytest.mark.parametrize(
    "content",
    [
        "ID,treatment,type\na,control,Sample\nb,treatment,Sample\n",
        "ID,treatment,type\na,control,Sample\nb,treatment,Sample\nb,treatment,Sample\n",
        "sample,fastq,treatment\na,1.fq,control\na,2.fq,control\nb,3.fq,treatment\n",
    ],
)
def test_sheets_with_lanes_or_levels_like_column_names(content, save, read_sheet):
    sheet = read_sheet(save(content), {"treatment"}, ())
    assert sheet.treatment.to_dict() == {"a": "control", "b": "treatment"}


def test_sample_sheets_keep_names_and_labels_as_text(save, read_sheet):
    path = save(
        "Sheet 1;;;;\nDrug;Sample ID;age;plate;dose\nNone;01005;41,5;01;0\nx ;1e3;50;10;5\n"
    )
    sheet = read_sheet(path, {"drug", "age", "plate", "dose"}, {"dose"})
    assert sheet.to_dict("split") == {
        "index": ["01005", "1e3"],
        "columns": ["drug", "age", "plate", "dose"],
        "data": [["None", 41.5, "01", "0"], ["x", 50, "10", "5"]],
    }
    short_header = read_sheet(save('"g"\n"a" "x"\n"b" "y"\n'), {"g"}, ())
    assert short_header.g.to_dict() == {"a": "x", "b": "y"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("sample,g\na,x\na,y\n", "more than once.*'a'"),
        ("sample,g\na,x\n,y\n", "line 3.*not a sample name"),
        ("sample,g\na,Treated\nb,treated\n", "differ only in case"),
        ("sample,g\na,41\nb,52\nc,about 60\n", r"line 4.*'about 60'.*C\(g\)"),
    ],
)
def test_bad_sample_sheets_name_their_cause(content, message, save, read_sheet):
    with pytest.raises(epb.InputError, match=message):
        read_sheet(save(content), {"g"}, ())


def test_lanes_are_never_halved_or_taken_for_replicates_in_silence(load):
    lanes = pd.concat([MATRIX.add_suffix(f"_L00{lane}") for lane in (1, 2)], axis=1)
    with pytest.raises(epb.InputError, match=r"lanes.*sum them") as caught:
        load(lanes, SHEET)
    assert "--columns" not in str(caught.value)
    with pytest.warns(epb.DataWarning, match="share one 'sample'.*not replicates"):
        load(lanes, pd.concat([SHEET, SHEET]).assign(file=list(lanes)))


def test_qiime_types_and_uneven_spaces(load):
    sheet = "sample-id,group,day\n#q2:types,categorical,categorical\n"
    sheet += "".join(f"{name},{group},1\n" for name, group in zip(NAMES, GROUPS, strict=True))
    spaced = [f"Reporter value{' ' * (1 + i % 3)}{name}" for i, name in enumerate(NAMES)]
    for pattern in (None, "Reporter value {}"):
        matrix, samples = load(MATRIX.set_axis(spaced, axis=1), sheet, columns=pattern)
        assert_is_the_data(matrix, samples)
    assert samples.day.tolist() == ["1"] * 6


def test_a_sheet_with_a_row_for_each_lane(load):
    matrix, sheet = load(MATRIX, pd.concat([SHEET.assign(lane=lane) for lane in (1, 2)]))
    assert_is_the_data(matrix, sheet)
    assert list(sheet) == ["group"]
    assert "Left out 'lane'" in matrix.attrs["epb"]["remarks"][0]
