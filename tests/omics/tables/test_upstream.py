"""Files as upstream tools write them, the two text parsers, and the limits."""

import bz2
import gzip
import io
import lzma
import random
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from openpyxl.worksheet.formula import ArrayFormula
from pandas.testing import assert_frame_equal
from pyarrow import parquet

import epb
from epb._support import limits
from epb.errors import collected
from epb.omics.formats import reading, regular
from epb.omics.tables.matrices import read_matrix
from epb.omics.tables.options import Reading
from epb.omics.tables.summaries import ColumnNames, read_summaries

SAMPLES = ["a1", "a2", "b1"]
ROWS = "g,1.5,2,3\nh,4,,6\n"
CLEAN = "id,a1,a2,b1\n" + ROWS
VALUES = [[1.5, 2, 3], [4, np.nan, 6]]
LONG = [("g", "a1", 1.5), ("g", "a2", 2), ("h", "b1", 6), ("h", "a1", 4), ("g", "b1", 3)]


@pytest.fixture
def save(tmp_path):
    def save(content):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return str(tmp_path / "file")

    return save


def labelled(*forms):
    forms = forms * 3 if len(forms) == 1 else forms
    return ",".join(["id", *map(str.format, forms, SAMPLES)]) + "\n" + ROWS


def long(header, row):
    return header + "\n" + "".join(row.format(*cells) + "\n" for cells in LONG)


MATRICES = {
    "htseq": (CLEAN + "__no_feature,9,9,9\n__ambiguous,9,9,9\n", "2 tallies"),
    "old htseq": (CLEAN + "no_feature,9,9,9\ntoo_low_aQual,9,9,9\n", "2 tallies"),
    "star": (CLEAN.replace("\ng", "\nN_unmapped,9,9,9\ng"), "1 tallies"),
    "fragpipe": (CLEAN + "contam_sp|P1,9,9,9\nrev_sp|P2,9,9,9\n", "Dropped 2"),
    "perseus": ("a1,a2,b1,id\n#!{Type}E,E,E,T\n#!{N:x}1,2,3,\n1.5,2,3,g\n4,NaN,6,h\n", "2 rows"),
    "gct": (
        "#1.3\n2,3,1,2\nid,x,a1,a2,b1\nt,na,p,p,q\ndose,na,1,2,3\ng,u,1.5,2,3\nh,v,4,,6\n",
        "'dose'",
    ),
    "label row": (CLEAN.replace("\ng", "\nsoil,wet,wet,dry\ng"), "describes the samples"),
    "numeric label row": (CLEAN.replace("\ng", "\nLabel,0,0,1\ng"), "'Label'"),
    "filtered": (CLEAN.replace(",,", ",Filtered,"), "1 × 'Filtered'"),
    "log of zero": (CLEAN.replace(",,", ",-Inf,"), "1 × '-Inf'"),
    "numbered": (labelled("[9] {}.raw.PG", "[10] {}.raw.PG", "[2] {}.raw.PG"), "Matched"),
    "lanes": (labelled("{}_S1_ACGTAC.bam", "{}_S2_TTGCAA.bam", "{}_S13_GGGTAC.bam"), "Matched"),
    "repeated": (labelled("/x/{0}/{0}.bam"), "Matched"),
    "folders": (labelled("/mon/{}.bam", "/tue/{}.bam", "C:\\wed\\{}.bam"), "Matched"),
    "transposed": (
        "sample,Label,age,g,h\nb1,y,7,3,6\nx,y,7,0,0\na1,x,7,1.5,4\na2,x,7,2,\n",
        "transposed",
    ),
    "dia-nn": (
        long(
            "File.Name,Run,Protein.Group,Precursor.Id,PG.MaxLFQ,Q.Value",
            "/ms/{1}.d,{1},{0},P2,{2},0.1\n/ms/{1}.d,{1},{0},P3,{2},0.2",
        ),
        "features = 'Protein.Group', values = 'PG.MaxLFQ'",
    ),
    "spectronaut": (long("R.FileName,PG.ProteinGroups,PG.Quantity", "x_{1}.raw,{0},{2}"), "long"),
    "olink": (long("SampleID,Index,OlinkID,Assay,LOD,NPX", "{1},1,{0},IL6,0.5,{2}"), "'NPX'"),
    "tidy with decimal commas": (long("gene;sample;x", "{};{};{:.1f}").replace(".", ","), "long"),
    "star's names": (labelled("/x/{}Aligned.out.bam"), "Matched"),
    "perseus' types": (
        "a1,a2,b1,C: Reverse,T: Protein IDs\n1.5,2,3,,g\n9,9,9,+,x\n4,,6,,h\n",
        "Dropped 1",
    ),
    "a word among long values": (
        long("id,sample,value,RT", "{},{},{},7") + "h,a2,missing,7\n",
        "'value'",
    ),
    "transposed with dates": (
        "sample,day,g,h\nb1,0h,3,6\na1,24h,1.5,4\na2,0h,2,\n",
        "features: 'day'",
    ),
    "tidy": (long("gene,sample,logcpm", "{},{},{}"), "'logcpm'"),
    "bzip2 -1": (bz2.compress(CLEAN.encode(), 1), "2 rows"),
}


@pytest.mark.parametrize("kind", MATRICES)
def test_upstream_matrices_give_the_clean_values_and_say_how(kind, save):
    content, remark = MATRICES[kind]
    remarks = []
    matrix = read_matrix(save(content), SAMPLES, Reading(remarks.append))
    assert (matrix.index.tolist(), list(matrix)) == (["g", "h"], SAMPLES)
    assert_array_equal(matrix, VALUES)
    assert remark in " ".join(remarks)


def test_a_sheet_may_name_the_runs_by_other_files(save):
    samples = [f"D:\\runs\\{name}.raw" for name in SAMPLES]
    assert_array_equal(read_matrix(save(labelled("/ms/{}.mzML")), samples, Reading()), VALUES)


def test_the_offered_patterns_work(save):
    header = ",".join(
        f"[{i}] {s} {kind}" for kind in ("Area", "Top3") for i, s in enumerate(SAMPLES)
    )
    path = save(f"id,{header}\ng,1,2,3,4,5,6\n")
    with pytest.raises(epb.InputError, match="several columns") as caught:
        read_matrix(path, SAMPLES, Reading())
    patterns = [*str(caught.value).split('"')[1::2], "{} Top3"]
    assert [read_matrix(path, SAMPLES, Reading(pattern=p)).iloc[0, 0] for p in patterns] == [
        1,
        4,
        4,
    ]


def test_flags_for_contaminants_sites_and_missing_values(save):
    path = save(
        "Protein IDs,a1,a2,b1,Potential contaminant,Only identified by site\n"
        "CON__p,0,n.d.,3,+,\ns,1,2,0.0,,+\nREV__r,1,2,3,,\nq,1,2,3,,\n"
    )
    remarks = []
    assert read_matrix(path, SAMPLES, Reading(remarks.append)).index.tolist() == ["s", "q"]
    assert "--keep-contaminants" in remarks[1]
    assert "Kept 1 rows marked 'Only identified by site'; --drop-site-only" in remarks[2]
    with pytest.raises(epb.InputError, match=r"--missing='n\.d\.'"):
        read_matrix(path, SAMPLES, Reading(keep_contaminants=True))
    how = Reading(keep_contaminants=True, drop_site_only=True, missing=("N.D.", "0"))
    assert_array_equal(read_matrix(path, SAMPLES, how), [[np.nan, np.nan, 3], [1, 2, 3]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            long("gene,sample,value", "{},{},{}") + "g,a1,7\n",
            "of 'g' for the sample 'a1'.* 2 and 7",
        ),
        ("id;a1;a2;b1\ng;335;1.950;0\nh;902;12.004;7\n", "'1.950' may have a point.*--decimal"),
        (long("gene,sample,x,y", "{},{},{},1"), "--values.*'x', 'y'"),
        ("sample,g,h\na1,1,2\na2,1,2\nc,1,2\n", "down the column 'sample', but not 'b1'"),
        ('!series_matrix_table_begin\n"ID_REF"\t"a1"\n!series_matrix_table_end\n', "supplementary"),
    ],
)
def test_other_shapes_name_their_cause(content, message, save):
    with pytest.raises(epb.InputError, match=message):
        read_matrix(save(content), SAMPLES, Reading())


def test_repeated_ids_point_to_a_unique_column(save):
    remarks = []
    read_matrix(
        save("Protein,Ion,a1,a2,b1\np,x,1,2,3\np,y,1,2,3\n"), SAMPLES, Reading(remarks.append)
    )
    assert "--id 'Ion'" in remarks[0]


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


def workbook_with(*replacements):
    workbook, packed, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in (["id", *SAMPLES], ["g", 1.5, 2, 3], ["h", 4, '=IF(1,"",1)', 6]):
        workbook.active.append(row)
    if not replacements:
        workbook.active["A2"], workbook.active["A3"] = ArrayFormula("A2:A3", "=F2:F3"), None
    workbook.save(packed)
    with zipfile.ZipFile(packed) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(*replacements or (b"", b"")))
    return changed.getvalue()


def test_a_formula_that_gave_no_text_is_a_missing_value(save):
    path = save(workbook_with(b'<c r="C3">', b'<c r="C3" t="str">'))
    assert_array_equal(read_matrix(path, SAMPLES, Reading()), VALUES)


@pytest.mark.parametrize(
    ("replacements", "message"),
    [
        ((), "row 2, column 'id'.*never calculated"),
        ((b"?", b"?"), "row 3, column 'a2'.*never calculated"),
        ((b"<v>1.5</v>", b"<v>x</v>"), "damaged"),
        ((b"<sheetData>", b"<sheetData"), "damaged"),
        ((b"schemas.openxmlformats.org/officeDocument/2006", b"purl.oclc.org/ooxml"), "Strict"),
    ],
)
def test_unusable_workbooks_name_their_cause(replacements, message, save):
    with pytest.raises(epb.InputError, match=message):
        read_matrix(save(workbook_with(*replacements)), SAMPLES, Reading())


def test_parquet_keeps_a_range_of_ids_and_takes_string_views(tmp_path):
    path = str(tmp_path / "file")
    pd.DataFrame(VALUES, pd.RangeIndex(1001, 1003), SAMPLES).to_parquet(path)
    assert read_matrix(path, SAMPLES, Reading()).index.tolist() == ["1001", "1002"]
    ids = pa.array(["REV__x", "g"], pa.string_view())
    try:
        parquet.write_table(pa.table({"id": ids} | dict.fromkeys(SAMPLES, (1.0, 2.0))), path)
    except pa.ArrowNotImplementedError:
        pytest.skip("this pyarrow cannot write string views")
    assert read_matrix(path, SAMPLES, Reading()).index.tolist() == ["g"]


def test_arrow_and_the_general_parser_agree_on_values_remarks_and_errors(save, monkeypatch):
    rng, by_arrow = random.Random(0), []
    odd = [
        "",
        "NA",
        "na",
        " 2 ",
        "+1",
        "1e5",
        "-inf",
        "Inf",
        "x",
        '"3"',
        '"1,5"',
        ' "4"',
        '"',
        "−1",
    ]
    odd += ["#c", '"a\nb"', "007", "\r", "\n", "1,2", "0x1", "1_0", ".5", "\ufeff", "é", "1;5"]

    def outcome(path, parser):
        remarks = []
        monkeypatch.setattr(reading, "read_regular", parser)
        try:
            return read_matrix(path, SAMPLES, Reading(remarks.append, carry=[])), remarks
        except epb.InputError as error:
            return pd.DataFrame(), [*remarks, str(error)]

    def recording(*arguments):
        by_arrow.append(regular.read_regular(*arguments))
        return by_arrow[-1]

    for _ in range(400):
        rows = [["id", *SAMPLES], *([f"g{i}", "1.25", "2", "-3e-2"] for i in range(9))]
        for _ in range(rng.randrange(4)):
            rng.choice(rows[1:])[rng.randrange(4)] = rng.choice(odd)
        rows[0] = rows[0][rng.random() < 0.1 :]
        delimiter, end = rng.choice(",\t;"), rng.choice(["\n", "\r\n"])
        text = rng.choice(["", "", "title\n\n"]) + end.join(map(delimiter.join, rows))
        path = save(text + end * rng.randrange(3))
        monkeypatch.setattr(regular, "BLOCK_BYTES", rng.choice([40, 1 << 20]))
        quick, general = outcome(path, recording), outcome(path, lambda *_: None)
        assert quick[1] == general[1], text
        assert_frame_equal(quick[0], general[0], check_exact=True)
    assert sum(table is not None for table in by_arrow) > 200


@pytest.mark.parametrize(
    ("limit", "value", "content", "message"),
    [
        ("RATIO_FROM_BYTES", 1000, gzip.compress(CLEAN.encode() * 99_999), "200 times its size"),
        ("UNPACKED_BYTES", 1000, lzma.compress(CLEAN.encode() * 99), "GiB, which is the limit"),
        ("LINE_BYTES", 1000, b"x" * 2000, "a line of over"),
        ("ROWS", 1, CLEAN.encode(), "rows of .*: 2 is past the limit of 1"),
        ("COLUMNS", 3, CLEAN.encode(), "fields of line 1"),
    ],
)
def test_limits(limit, value, content, message, save, monkeypatch):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(epb.InputError, match=message):
        read_matrix(save(content), SAMPLES, Reading())


@pytest.mark.parametrize(
    ("content", "samples", "message"),
    [
        ("Cage,Patient,g\n1,3,0.5\n2,2,0.6\n3,1,0.7\n", "1 2 3", "which disagree"),
        ("id,[1] mouse3,[2] mouse1,[3] mouse2\ng,1,2,3.5\n", "1 2 3", "no column for"),
        ("id,S1_S2_L1,S2_S3_L1,S3_S4_L1,S5_S1_L1\ng,1,2,3,4\n", "S1 S2 S3 S4", "choose with"),
    ],
)
def test_running_numbers_are_not_taken_for_samples(content, samples, message, save):
    with pytest.raises(epb.InputError, match=message):
        read_matrix(save(content), samples.split(), Reading())


@pytest.mark.parametrize(
    ("content", "samples"),
    [
        ("RUN,Protein,LogIntensities,originalRUN\n1,p,0.2,2\n2,p,0.1,1\n2,p,0.1,1\n", ["1", "2"]),
        ("id,LFQ intensity CD4-_1,LFQ intensity CD4+_1\np,0.2,0.1\n", ["CD4+_1", "CD4-_1"]),
        ("id,a,b\nTIME,0.1,0.2\n", ["a", "b"]),
    ],
)
def test_look_alikes_are_told_apart(content, samples, save):
    assert_array_equal(read_matrix(save(content), samples, Reading()), [[0.1, 0.2]])


def test_tallies_go_whichever_column_names_the_rows(save):
    path = save("gene_id,gene_name,a1,a2,b1\nE1,g,1,2,3\n__no_feature,,9,9,9\n")
    assert read_matrix(path, SAMPLES, Reading(id="gene_name")).index.tolist() == ["g"]


def test_class_codes_as_the_first_feature_get_a_caution(save):
    with pytest.warns(epb.DataWarning, match="'Diet', holds only '0', '1'"):
        read_matrix(
            save(CLEAN.replace("\ng", "\nDiet,0,0,1\ng") + "g,1.5,2,3\n" * 9), SAMPLES, Reading()
        )


def test_what_makes_a_table_stacked(summaries):
    renamed, _ = summaries(lambda f: stacked("contrast")(f).assign(id=range(1000)))
    crossed, _ = summaries(lambda f: stacked("term")(stacked("contrast")(f)))
    assert (renamed["contrast"].nunique(), crossed["contrast"].nunique()) == (2, 4)
    one_repeat, _ = summaries(lambda f: f.replace("g1", "g0").assign(term=["x", "y"] * 250))
    assert "contrast" not in one_repeat
