"""A matrix's columns are matched to the samples by name."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import epb
from epb.omics.tables.matrices import read_matrix
from epb.omics.tables.options import Reading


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


GEO = """!Series_title\t"A "quoted study"
!Sample_geo_accession\t"GSM1"\t"GSM2"
!series_matrix_table_begin
"ID_REF"\t"GSM2"\t"GSM1"
"007"\t2\t1
"b"\tnull\t3
!series_matrix_table_end
"""


@pytest.mark.parametrize(
    ("content", "samples"),
    [
        ("gene,note,01003,01005\n007,x,2,1\nb,y,NA,3\n", ["01005", "01003"]),
        ('"X01003" "X01005"\n"007" 2 1\n"b" NA 3\n', ["01005", "01003"]),
        ("gene,2,1\n007,2,1\nb,,3\n", ["1", "2"]),
        ("gene, CTRL 2 ,Ctrl 1\n007,2,1\nb,,3\n", ["ctrl 1", "ctrl 2"]),
        ("gene,a,A\n007,2,1\nb,,3\n", ["A", "a"]),
        (
            "gene\tD:\\run\\b.raw\t/data/a 1.raw\n007\t2\t1\nb\t\t3\n",
            ["/data/a 1.raw", "D:\\run\\b.raw"],
        ),
        ("gene,/data/s10.CEL,/data/s1.CEL\n007,2,1\nb,,3\n", ["s1", "s10"]),
        (GEO, ["GSM1", "GSM2"]),
        (
            "Protein IDs\tIntensity A\tIntensity B\tLFQ intensity A\tLFQ intensity B\tReverse\t"
            "Potential contaminant\tid\n007\t9\t9\t1\t2\t\t\t0\nr\t9\t9\t9\t9\t+\t\t1\n"
            "c\t9\t9\t9\t9\t\t+\t2\nCON__P1\t9\t9\t9\t9\t\t\t3\nb\t9\t9\t3\tNaN\t\t\t4\n",
            ["A", "B"],
        ),
    ],
)
def test_matrices_are_matched_by_name(content, samples, save):
    remarks = []
    matrix = read_matrix(save(content), samples, Reading(remarks.append))
    assert (matrix.index.tolist(), list(matrix)) == (["007", "b"], samples)
    assert_array_equal(matrix, [[1, 2], [3, np.nan]])
    assert ("Dropped 3 decoy and contaminant rows." in remarks) == ("Reverse" in content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,a,c\ng,1,2\n", "no column for the samples 'b'; its unmatched columns are 'id', 'c'"),
        ("id,a,b,b\ng,1,2,3\n", "duplicated .* 'b'"),
        ("id,iBAQ a,iBAQ b,Top3 a,Top3 b\ng,1,2,3,4\n", "several columns.*--columns"),
        ("id,a,b\ng,1,Inf\n", "line 2, column 'b': 'Inf' is infinite"),
        ('"","logFC","AveExpr","t","P.Value","adj.P.Val"\n"g",1,2,3,0.1,0.2\n', "topTable"),
        (GEO.rpartition("!series")[0], "cut short"),
    ],
)
def test_bad_matrices_name_their_cause(content, message, save):
    with pytest.raises(epb.InputError, match=message):
        read_matrix(save(content), ["a", "b"], Reading())


def test_a_pattern_chooses_among_sample_columns(save):
    path = save("id,iBAQ a,iBAQ b,Top3 a,Top3 b\ng,1,2,3,4\n")
    assert read_matrix(path, ["a", "b"], Reading(pattern="top3 {}")).iloc[0].tolist() == [3, 4]
