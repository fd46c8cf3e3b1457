"""Matrices as upstream tools write them."""

import bz2

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from tiny_table import CLEAN, ROWS, SAMPLES, VALUES

import epb
from epb.omics.tables.matrices import read_matrix
from epb.omics.tables.options import Reading

LONG = [("g", "a1", 1.5), ("g", "a2", 2), ("h", "b1", 6), ("h", "a1", 4), ("g", "b1", 3)]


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


def test_tallies_go_whichever_column_names_the_rows(save):
    path = save("gene_id,gene_name,a1,a2,b1\nE1,g,1,2,3\n__no_feature,,9,9,9\n")
    assert read_matrix(path, SAMPLES, Reading(id="gene_name")).index.tolist() == ["g"]


def test_class_codes_as_the_first_feature_get_a_caution(save):
    with pytest.warns(epb.DataWarning, match="'Diet', holds only '0', '1'"):
        read_matrix(
            save(CLEAN.replace("\ng", "\nDiet,0,0,1\ng") + "g,1.5,2,3\n" * 9), SAMPLES, Reading()
        )
