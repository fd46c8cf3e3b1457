"""`load_tables`: which column names the samples, sheets within a file, and the features' IDs."""

import bz2
import io
import lzma
import pickle
import random
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import epb
from epb.errors import collected
from epb.omics.formats import reading, regular
from epb.omics.tables.matrices import read_matrix
from epb.omics.tables.options import Reading

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")
NAMES, GROUPS = [f"s{i}" for i in range(1, 7)], [*"aaabbb"]
SHEET = pd.DataFrame({"sample": NAMES, "group": GROUPS})
MATRIX = pd.DataFrame(
    np.random.default_rng(0).normal(8, 1, (40, 6)).round(3),
    pd.Index([f"g{i}" for i in range(40)], name="id"),
    NAMES,
)
ROWS = MATRIX.T.rename_axis("sample")


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(matrix, sheet=None, **options):
        text = matrix.to_csv() if isinstance(matrix, pd.DataFrame) else matrix
        Path("matrix").write_bytes(text.encode() if isinstance(text, str) else text)
        if sheet is not None:
            Path("sheet").write_text(sheet if isinstance(sheet, str) else sheet.to_csv(index=False))
        return epb.load_tables(Path("matrix"), None if sheet is None else "sheet", **options)

    return load


def assert_is_the_data(matrix, sheet):
    assert matrix.index.tolist() == MATRIX.index.tolist()
    assert_array_equal(matrix[sheet.index], MATRIX)
    assert sheet["group"].tolist() == GROUPS


def test_python_gets_what_the_command_gets_and_what_it_decided(load, cli):
    table = (2**MATRIX).add_prefix("LFQ intensity ").assign(Reverse=["+", *[""] * 39])
    table = table.assign(Peptides=np.arange(40) % 7, Gene="x")
    with pytest.warns(epb.DataWarning, match="--worksheet has no effect"):
        matrix, sheet = load(table, SHEET, annotate=["Peptides", "Gene"], worksheet="one")
    result = epb.compare(matrix, sheet, "~ group", ("group", "b", "a"), log2=True, trend="Peptides")
    expected, messages = cli(
        "compare matrix --samples sheet --design ~group --anova group --log2 --trend Peptides"
    )
    assert_allclose(result.pvalue, expected.pvalue)
    assert result.remarks[:3:2] == tuple(messages.splitlines()[:3:2])
    assert "has no effect" in result.cautions[0]
    epb.write_report(pickle.loads(pickle.dumps(result)), "report.html")
    assert "Dropped 1 decoy" in Path("report.html").read_text(encoding="utf-8")
    assert list(load(table, SHEET)[0]) == [*NAMES, "Gene"]
    assert list(load(table, SHEET, annotate=False)[0]) == NAMES


RUNS = [f"inj_{number}.mzML" for number in (5, 2, 6, 1, 4, 3)]
BY_RUN = MATRIX.set_axis(RUNS, axis=1).sort_index(axis=1)


@pytest.mark.parametrize("shape", ["columns", "rows", "long"])
@pytest.mark.parametrize(
    "others",
    [
        {"sample": range(1, 7)},
        {"sample": [*"PQRSTU"], "order": range(1, 7)},
        {"sample": ["P", "", "R", "S", "T", "U"]},
    ],
)
def test_an_exact_match_in_any_column_names_the_samples(shape, others, load):
    long = BY_RUN.melt(ignore_index=False, var_name="run")
    table = {"columns": BY_RUN, "rows": BY_RUN.T.rename_axis("run"), "long": long}[shape]
    assert_is_the_data(*load(table, pd.DataFrame(others | {"group": GROUPS, "raw": RUNS})))


def test_sample_numbers_are_not_looked_for_among_counts(load):
    counts = pd.DataFrame(np.random.default_rng(0).poisson(3.5, (400, 6)), columns=NAMES)
    counts.iloc[0] = range(6, 0, -1)
    sheet = pd.DataFrame({"sample": range(1, 7), "name": NAMES})
    assert_array_equal(load(counts, sheet)[0], counts)
    with pytest.raises(epb.InputError, match="no column for the samples '2', '3'"):
        load(counts.set_axis([*"uvwxyz"], axis=1)[1:].rename(index="g{}".format), sheet[1:3])


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        (MATRIX, {"sample": NAMES, "partner": NAMES[::-1]}),
        (ROWS, {"sample": NAMES, "partner": NAMES[::-1]}),
        (BY_RUN, {"sample": [5, 2, 6, 1, 4, 3], "order": range(1, 7)}),
    ],
)
def test_the_sheets_own_column_wins_over_another_that_fits(table, columns, load):
    assert_is_the_data(*load(table, pd.DataFrame(columns | {"group": GROUPS})))


def test_two_other_columns_that_disagree_stop(load):
    sheet = pd.DataFrame({"sample": range(1, 7), "file": RUNS, "partner": RUNS[::-1]})
    with pytest.raises(epb.InputError, match="disagree; choose with --sample-column"):
        load(BY_RUN, sheet)
    assert_is_the_data(*load(BY_RUN, sheet.assign(group=GROUPS), sample_column="file"))
    with pytest.raises(epb.InputError, match="no column for the samples 'a slip'"):
        load(BY_RUN, sheet[["sample"]].assign(file=[*RUNS[:5], "a slip"]))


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


def line(*cells):
    return "\t".join(map(str, cells)) + "\n"


def body(table):
    return table.to_csv(sep="\t", header=False)


TRAITS = [f"group: {group}" for group in GROUPS]
DESCRIBED = {
    "geo": line("!Series_title", "x")
    + line("!Sample_title", *"uvwxyz")
    + line("!Sample_geo_accession", *NAMES)
    + line("!Sample_characteristics_ch1", *TRAITS[:5], "age: 7")
    + line("!Sample_characteristics_ch1", *["age: 5"] * 5, f'"{TRAITS[5]}"')
    + f"!series_matrix_table_begin\n{line('ID_REF', *NAMES)}{body(MATRIX)}!series_matrix_table_end",
    "perseus": line(*NAMES, "Peptides", "Protein IDs")
    + line("#!{Type}E", *"EEEEENT")
    + line("#!{C:group}a", *GROUPS[1:], "", "")
    + MATRIX.assign(n=3, id=MATRIX.index).to_csv(sep="\t", header=False, index=False),
    "gct": f"#1.3\n40\t6\t1\t2\n{line('id', 'length', *NAMES)}"
    + line("group", "na", *GROUPS)
    + line("dose", "na", *range(6))
    + body(MATRIX.assign(length=7)[["length", *NAMES]]),
    "label row": line("id", *NAMES) + line("group", *GROUPS) + body(MATRIX),
    "label row and text": line("id", "note", *NAMES)
    + line("group", "", *GROUPS)
    + body(MATRIX.assign(note="x")[["note", *NAMES]]),
    "rows": ROWS.assign(group=GROUPS, Subject_number=range(101, 107)).to_csv(),
    "long": MATRIX.melt(ignore_index=False, var_name="sample")
    .assign(group=np.repeat(GROUPS, 40))
    .to_csv(),
}


@pytest.mark.parametrize("kind", DESCRIBED)
def test_a_file_that_describes_its_samples(kind, load, cli):
    assert_is_the_data(*load(DESCRIBED[kind]))
    expected = epb.compare(MATRIX, SHEET, "~ group", ("group", "b", "a"))
    for sheet in ("", "--samples matrix"):
        table, _ = cli(f"compare matrix {sheet} --design ~group --contrast group b a")
        assert_allclose(table.pvalue, expected.pvalue)
    assert (
        "'group'" in cli("compare matrix --design ~diet --anova diet", code=2)[1].splitlines()[-1]
    )


def test_the_designs_numeric_columns_are_no_features(load, cli):
    titre = [0.5, 1.5, 2.5, 0.25, 1.25, 3.5]
    expected = epb.compare(MATRIX, SHEET.assign(titre=titre), "~ titre", "titre").pvalue
    by_row = line("id", *NAMES) + line("titre", *titre) + body(MATRIX)
    for text in (ROWS.assign(titre=titre).to_csv(), by_row):
        Path("matrix").write_text(text)
        assert_allclose(cli("compare matrix --design ~titre --coef titre")[0].pvalue, expected)


def test_a_plain_matrix_needs_a_sheet(load):
    for table in (MATRIX, MATRIX.assign(biotype="coding"), MATRIX.rename_axis(None)):
        with pytest.raises(epb.InputError, match="does not describe its samples"):
            load(table)


@pytest.mark.parametrize(("name", "values"), [("BMI", np.arange(6) + 20.5), ("x", range(1, 7))])
def test_one_sign_of_a_fact_about_the_samples_gives_a_caution(name, values, load):
    with pytest.warns(epb.DataWarning, match=f"'{name}' may describe the samples"):
        assert len(load(ROWS.assign(**{name: values}), SHEET)[0]) == 41
    assert_is_the_data(*load(ROWS.assign(**{name: values}), SHEET.assign(**{name: ""})))


def test_wide_somascan_and_olink_tables(load):
    targets = [f"T{i}" for i in range(40)]
    adat = "^HEADER\n!Version\t1.2\n^TABLE_BEGIN\n" + line("", "", "SeqId", *MATRIX.index)
    adat += line("", "", "Version", *[3] * 40) + line("", "", "Target", *targets)
    adat += line("Plate", "SampleId", *[""] * 41)
    adat += "".join(line("P1", name, "", *row) for name, row in ROWS.iterrows())
    olink = "Project\tNPX Manager\n" + line("Panel", *["Inflammation"] * 42)
    olink += line("Assay", *targets, "Inc Ctrl", "QC") + line("OlinkID", *MATRIX.index, "", "")
    olink += "\n" + body(ROWS.assign(control=1.5, qc="Pass")) + line("LOD", *[0.5] * 40, "", "")
    for text, label in [(adat, "Target"), (olink, "Assay")]:
        matrix, sheet = load(text, SHEET)
        assert_is_the_data(matrix, sheet)
        assert (
            matrix[label].tolist() == load(text, SHEET, id=label)[0].index.tolist()[:40] == targets
        )
    with pytest.warns(epb.DataWarning, match="--id has no effect"):
        assert_is_the_data(*load(ROWS, SHEET, id="gene"))


def test_peaks_and_leftover_row_numbers(load):
    starts = np.arange(40) * 1000
    peaks = MATRIX.set_index([pd.Index(["chr1"] * 40, name="chr"), starts, starts + 400])
    peaks = peaks.rename_axis(["chr", "start", "end"])
    for table in (peaks, peaks.assign(name=".")):
        assert load(table, SHEET)[0].index[1] == "chr1:1000-1400"
    assert load(peaks, SHEET, id="start")[0].index[1] == "1000"
    filtered = MATRIX.reset_index(names="ensembl_gene_id").set_axis(np.arange(40) ** 2)
    for content in (filtered.to_parquet(), filtered.to_csv()):
        assert_is_the_data(*load(content, SHEET))
    assert load(filtered.set_axis(starts * 999), SHEET)[0].index[1] == "999000"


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


@pytest.mark.parametrize("module", [lzma, bz2])
def test_every_stream_of_a_packed_file_is_read(module, load):
    text = MATRIX.to_csv().encode()
    first, second = module.compress(text[:700]), module.compress(text[700:])
    for padding in (0, 4, 200_000):
        assert_is_the_data(*load(first + bytes(padding) + second + bytes(padding), SHEET))
    for content in (first + b"not a stream" + second, first + second[:-9]):
        with pytest.raises(epb.InputError, match="damaged or cut short"):
            load(content, SHEET)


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


def test_what_other_columns_and_the_formula_hold_does_not_upset_a_plain_file(load, cli):
    names = [f"{group}_{number}" for group in "ab" for number in (1, 2, 3)]
    sheet = pd.DataFrame({"group": GROUPS, "sample": names})
    table = MATRIX.set_axis(names, axis=1)
    for own in (table.add_prefix("Area "), table.assign(a=1.5, b=2.5), table.T):
        assert_is_the_data(*load(own, sheet))
    load(table.reset_index(drop=True), sheet)
    assert len(cli("compare matrix --samples sheet --design ~0+group --anova group")[0]) == 40


def test_a_sheet_with_a_row_for_each_lane(load):
    matrix, sheet = load(MATRIX, pd.concat([SHEET.assign(lane=lane) for lane in (1, 2)]))
    assert_is_the_data(matrix, sheet)
    assert list(sheet) == ["group"]
    assert "Left out 'lane'" in matrix.attrs["epb"]["remarks"][0]


def test_a_long_table_as_its_own_sheet_may_name_its_samples_first(cli):
    long = MATRIX.melt(ignore_index=False, var_name="tube").assign(group=np.repeat(GROUPS, 40))
    long.reset_index().set_index("tube").to_csv("long.csv")
    table, _ = cli("compare long.csv --samples long.csv --design ~group --contrast group b a")
    assert_allclose(table.pvalue, epb.compare(MATRIX, SHEET, "~ group", ("group", "b", "a")).pvalue)
