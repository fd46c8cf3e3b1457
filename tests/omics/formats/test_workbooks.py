"""Workbooks, with their formulas and merged cells."""

import io
import zipfile

import openpyxl
import pandas as pd
import pytest
from checkout import REFERENCE
from numpy.testing import assert_array_equal
from openpyxl.worksheet.formula import ArrayFormula
from pandas.testing import assert_frame_equal
from small_study import MATRIX, SHEET, TEST, assert_right
from tiny_table import SAMPLES, VALUES

import epb
from epb.omics.tables.matrices import read_matrix
from epb.omics.tables.options import Reading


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


def test_a_raw_proteomics_workbook_from_end_to_end(cli, reference):
    matrix, sheet = reference("matrix_gappy", index_col=0), reference("samples")
    raw = (2 ** (matrix[sheet["sample"]] + 15)).fillna(0).add_prefix("LFQ intensity ")
    with pd.ExcelWriter("all.xlsx") as workbook:
        raw.to_excel(workbook, sheet_name="proteins")
        sheet.to_excel(workbook, sheet_name="samples", index=False)
    model = "--design ~group+batch --contrast group b a --method limma"
    assert "--log2" in cli(f"compare all.xlsx --samples all.xlsx {model}", code=2)[1]
    result, messages = cli(f"compare all.xlsx --samples all.xlsx {model} --log2")
    assert f"{matrix.isna().sum().sum()} zeros" in messages
    folder = REFERENCE
    clean, _ = cli(f"compare {folder}/matrix_gappy.csv --samples {folder}/samples.csv {model}")
    assert_frame_equal(result, clean, atol=1e-9)


def workbook(value, old=b"", new=b""):
    book, packed, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in (["id", "a", "b"], ["g", 1.5, "=B2+1"], [None, 2.5, "=B3+1"]):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.save(packed)
    with zipfile.ZipFile(packed) as source, zipfile.ZipFile(changed, "w") as target:
        for name in source.namelist():
            xml = source.read(name).replace(b"<v></v>", value).replace(b"<v />", value)
            target.writestr(name, xml.replace(b"<v/>", value).replace(old, new))
    return changed.getvalue()


def test_merged_cells_and_formulas_that_were_never_calculated(load):
    sheet = "sample\na\nb\n"
    matrix, _ = load(workbook(b"<v>3</v>"), sheet)
    assert (matrix.index.tolist(), matrix.b.tolist()) == (["g", "g"], [3, 3])
    assert load(workbook(b"<v>0</v>", b'fullCalcOnLoad="1"'), sheet)[0].b.tolist() == [0, 0]
    for content in (workbook(b"<v>0</v>"), workbook(b"", b'<c r="C2"', b'<c r="C2" t="str"')):
        with pytest.raises(epb.InputError, match=r"row 2, column 'b'.*never calculated"):
            load(content, sheet)


def test_merged_headers_and_levels_that_start_like_formulas(cli):
    def save(name, table, merged):
        book = openpyxl.Workbook()
        for row in [list(table), [], *table.to_numpy().tolist()]:
            book.active.append(row)
        for column in range(1, merged + 1):
            book.active.merge_cells(None, 1, column, 2, column)
        book.save(name)

    sheet = SHEET.assign(age=["=<50", ">50"] * 4, dose=["=5", "=>10", "=>10", "=5"] * 2)
    save("s.xlsx", sheet, 4)
    sheet.assign(age=["=A1", "=B(2)"] * 4).to_parquet("s.parquet")
    save("m.xlsx", MATRIX.reset_index(), 9)
    for name in ("s.xlsx", "s.parquet"):
        assert_right(cli(f"compare m.xlsx --samples {name} {TEST.replace('~', '~age+dose+')}"))
    save("s.xlsx", sheet.assign(age="=C2*2"), 0)
    stop = cli(f"compare m.xlsx --samples s.xlsx {TEST.replace('~', '~age+')}", code=2)[1]
    assert "never calculated" in stop
