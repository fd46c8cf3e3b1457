"""Arrow and the general parser give the table that was written."""

import random

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal
from pyarrow import parquet
from six_samples import MATRIX, NAMES
from tiny_table import SAMPLES, VALUES

import epb
from epb.errors import collected
from epb.omics.formats import reading, regular
from epb.omics.tables.matrices import read_matrix
from epb.omics.tables.options import Reading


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


def test_both_parsers_give_the_table_that_was_written(tmp_path, monkeypatch):
    """Over headers, row names, empty columns, trailing delimiters and rows of labels."""
    rng, path, by_arrow = random.Random(0), tmp_path / "matrix", []

    def outcome(parser):
        remarks = []
        monkeypatch.setattr(reading, "read_regular", parser)
        with collected() as cautions:
            return read_matrix(str(path), NAMES, Reading(remarks.append)), remarks, cautions

    def recording(*arguments):
        by_arrow.append(regular.read_regular(*arguments))
        return by_arrow[-1]

    for _ in range(300):
        ids = [rng.choice(["g{}", "{}", '"{}"']).format(9000 + i) for i in range(12)]
        ids = ids if rng.random() < 0.3 else [str(9000 + i) for i in range(12)]
        expected, gap = MATRIX[:12].to_numpy(copy=True), rng.choice(["NA", "", "NaN"])
        for column in rng.sample([0, 3, 5], rng.randrange(3)):
            expected[: rng.choice([6, 12]), column] = np.nan
        rows = [
            [name, *(gap if cell != cell else str(cell) for cell in row)]
            for name, row in zip(ids, expected, strict=True)
        ]
        if labels := rng.choice([None, "{}", "{}.0", "{}.00", "{}e0", "x{}"]):
            rows.insert(0, ["Label", *map(labels.format, [0, 0, 0, 1, 1, 1])])
        header = rng.choice([["id"], [""], []]) + NAMES
        if len(header) > 6 and rng.random() < 0.4:
            header, rows = header + [""] * rng.randrange(2), [[*row, ""] for row in rows]
        path.write_text("\n".join(map(rng.choice(",\t;").join, [header, *rows])) + "\n")
        quick, general = outcome(recording), outcome(lambda *_: None)
        assert quick[1:] == general[1:], path.read_text()
        assert_frame_equal(quick[0], general[0], check_exact=True)
        assert quick[0].index.tolist() == [name.strip('"') for name in ids], path.read_text()
        assert_array_equal(quick[0], expected)
    assert sum(table is not None for table in by_arrow) > 250
