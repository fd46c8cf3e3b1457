"""Files as people save them: each gives the clean file's result, or a message naming the cause."""

import bz2
import datetime
import gzip
import lzma
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from six_samples import MATRIX, SHEET, assert_is_the_data

import epb
from epb.omics.tables.options import Reading
from epb.omics.tables.summaries import ColumnNames, read_summaries

CLEAN = """id,estimate,se,df
007,0.5,0.25,4
NA,-1.5,1e-3,4
1e5,NA,2.5,4
SEPT2,2.125,0.75,3.5
SEPT2,1.25,0.5,4
Müller,0.30000000000000004,1.5,4
"""
IDS = ["007", "NA", "1e5", "SEPT2", "SEPT2", "Müller"]
VALUES = [
    [0.5, 0.25**2, 4],
    [-1.5, 1e-3**2, 4],
    [np.nan, 2.5**2, 4],
    [2.125, 0.75**2, 3.5],
    [1.25, 0.5**2, 4],
    [0.30000000000000004, 1.5**2, 4],
]
HEADER, BODY = CLEAN.split("\n", 1)
QUOTED = re.sub(r"^([^,]+)", r'"\1"', BODY, flags=re.MULTILINE)
VARIANTS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal_commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs_decimal_commas": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted_decimal_commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "excel_sep_line": "sep=;\n" + CLEAN.replace(",", ";"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no_last_newline": CLEAN.rstrip(),
    "titles": "Study 7, by gene; estimate\n# made today\n\nMy title,,,\n" + CLEAN,
    "comment_like_header": "# id,estimate,se,df\n" + CLEAN + "# end\n",
    "commented_header": "#" + CLEAN,
    "blank_rows": "\n" + CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "spaces_and_case": " ID , Estimate,S.E. ,DF\n" + BODY.replace(",", " , "),
    "trailing_delimiters": CLEAN.replace("\n", ",\n"),
    "trailing_delimiters_in_rows": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "empty_first_column": re.sub("^(?=.)", ",", CLEAN, flags=re.MULTILINE),
    "unicode_minus": CLEAN.replace("-1.5", "−1.5"),
    "plus_sign": CLEAN.replace(",2.125", ",+2.125"),
    **{f"missing_{t}": CLEAN.replace(",NA,", f",{t},") for t in ("", "NaN", "#N/A", "null")},
    "write_table": '"estimate" "se" "df"\n' + QUOTED.replace(",", " "),
    "write_table_tabs": "estimate\tse\tdf\n" + BODY.replace(",", "\t"),
    "write_csv": '"","estimate","se","df"\n' + QUOTED,
    "write_csv_numbered": "".join(f'"{i or ""}",{x}\n' for i, x in enumerate(CLEAN.splitlines())),
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    **{module.__name__: module.compress(CLEAN.encode()) for module in (gzip, bz2, lzma)},
}


def summaries(path, df=None, named=None, **options):
    return read_summaries(str(path), ColumnNames(**named or {}), df, Reading(**options))


@pytest.mark.parametrize("variant", VARIANTS)
def test_text_variants_give_the_clean_values(variant, save):
    table = summaries(save(VARIANTS[variant]))
    assert table.index.tolist() == IDS
    assert_array_equal(table, VALUES)


def test_parquet_and_xlsx_give_the_clean_values(tmp_path):
    frame = pd.DataFrame(VALUES, pd.Index(IDS), ["z", "s2", "df"])
    frame.to_parquet(tmp_path / "a")
    with pd.ExcelWriter(tmp_path / "b.xlsx") as workbook:
        pd.DataFrame({"notes": ["read me"]}).to_excel(workbook, sheet_name="about")
        frame.to_excel(workbook, sheet_name="data", startrow=2, startcol=1)
        workbook.sheets["data"]["A1"] = "A title"
    for name in ("a", "b.xlsx"):
        table = summaries(tmp_path / name)
        assert table.index.tolist() == IDS
        assert_allclose(table, VALUES, rtol=1e-15)


def test_workbook_ids_are_read_as_shown(tmp_path):
    workbook, path, remarks = openpyxl.Workbook(), tmp_path / "a.xlsx", []
    workbook.active.append(["id", "z", "se"])
    for name in (7, "=1+1", datetime.date(2020, 9, 2), 12.0):
        workbook.active.append([name, 1, "0.5"])
    workbook.active["A2"].number_format = "000"
    workbook.copy_worksheet(workbook.active)
    workbook.save(path)
    with pytest.raises(epb.InputError, match=r"several worksheets.*--worksheet"):
        summaries(path, 4)
    table = summaries(path, 4, worksheet="Sheet", remark=remarks.append)
    assert table.index.tolist() == ["007", "=1+1", "2020-09-02", "12"]
    assert "look like dates" in remarks[0]


def test_ids_that_look_like_comments_are_data(save):
    table = summaries(save("id,z,se,df\n#12,1,1,4\n# a remark\n#N/A,,,\n!x,1,1,\n"))
    assert table.index.tolist() == ["#12", "#N/A", "!x"]


def test_a_column_may_start_with_thousands_of_missing_values(save):
    table = summaries(save("id;z;df;se\n" + "a;NA;4;\n" * 60_000 + "b;1,5;4;0,5\n"))
    assert table.iloc[-1].tolist() == [1.5, 0.25, 4]
    assert table.z.isna().sum() == 60_000


def test_flags_settle_what_is_ambiguous(save):
    grouped = save('id,z,sd,df\na,"1,234",2,4\n')
    assert summaries(grouped, named={"se": "SD"}, decimal=".").iloc[0].tolist() == [1234, 4, 4]
    assert summaries(grouped, 9, {"variance": "sd"}, decimal=",").iloc[0].tolist() == [1.234, 2, 9]
    cyrillic = save("id,z,se,df\nБелок,1,2,4\n".encode("cp1251"))
    assert summaries(cyrillic, encoding="cp1251").index[0] == "Белок"
    assert summaries(save("z,se,s2,df\n1,3,9,4\n")).s2.tolist() == [9]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows"),
        (CLEAN.replace("0.75", "high"), "line 5, column 'se': 'high' is not a number"),
        ("title\n\n" + CLEAN.replace("0.75", "-0.75"), "line 7, column 'se': '-0.75' is negative"),
        (CLEAN.replace("0.75", "Inf"), "line 5, column 'se': 'Inf' is infinite"),
        (CLEAN.replace("3.5", "-1"), "column 'df': '-1' is negative"),
        (CLEAN.replace("se,", "sd,"), r"--se \(S\) or --variance \(S²\)"),
        (CLEAN.replace(",df", ",variance"), "several columns .* 'se', 'variance'"),
        (CLEAN.replace(",df", ",z"), "several columns .* 'estimate', 'z'"),
        (CLEAN.replace(",df", ",n"), "--df N"),
        (CLEAN + "cut,1.2", "line 8 has 2 fields"),
        (CLEAN.replace("0.75", "0,75"), "line 5 has 5 fields"),
        (CLEAN.replace("1e5", '"1e5'), "line 4 opens a quote"),
        (CLEAN + "Total,4,6,23\n", "line 8.*summary of the rows"),
        ('id,z,se,df\na,"1,234",2,4\n', "'1,234' has a comma.*--decimal"),
        ("id;z;se;df\na;1,5;1.234;4\n", "'1.234' has a point among decimal commas"),
        ("id,z,se,df\nБелок,1,2,4\n".encode("cp1251"), "line 2.*--encoding"),
        (CLEAN.encode() + b"\xe9,1,1,4\n", "line 8 is not UTF-8"),
        (gzip.compress(CLEAN.encode())[:-9], "cut short"),
        (b"PK\x03\x04broken", "not a readable xlsx"),
        (b"PAR1\0broken", "not a readable Parquet"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted Excel"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text"),
        (
            '"logFC" "AveExpr" "t" "P.Value" "adj.P.Val" "B"\n"g1" 1 2 3 0.1 0.2 1\n',
            r"(?s)topTable.*fit\$stdev.unscaled\[, k\] \* fit\$sigma",
        ),
    ],
)
def test_bad_tables_name_their_cause(content, message, save):
    with pytest.raises(epb.InputError, match=message):
        summaries(save(content))


@pytest.mark.parametrize("module", [lzma, bz2])
def test_every_stream_of_a_packed_file_is_read(module, load):
    text = MATRIX.to_csv().encode()
    first, second = module.compress(text[:700]), module.compress(text[700:])
    for padding in (0, 4, 200_000):
        assert_is_the_data(*load(first + bytes(padding) + second + bytes(padding), SHEET))
    for content in (first + b"not a stream" + second, first + second[:-9]):
        with pytest.raises(epb.InputError, match="damaged or cut short"):
            load(content, SHEET)
