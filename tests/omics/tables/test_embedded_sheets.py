"""Files that describe their own samples."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from six_samples import GROUPS, MATRIX, NAMES, ROWS, SHEET, assert_is_the_data

import epb

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")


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


def test_a_long_table_as_its_own_sheet_may_name_its_samples_first(cli):
    long = MATRIX.melt(ignore_index=False, var_name="tube").assign(group=np.repeat(GROUPS, 40))
    long.reset_index().set_index("tube").to_csv("long.csv")
    table, _ = cli("compare long.csv --samples long.csv --design ~group --contrast group b a")
    assert_allclose(table.pvalue, epb.compare(MATRIX, SHEET, "~ group", ("group", "b", "a")).pvalue)
