"""`epb compare` gives what the library and R give."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from checkout import REFERENCE
from command_inputs import COMPARE
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import epb


def test_awkward_units_are_counted_once_though_the_ttest_ignores_the_trend(cli, reference):
    matrix = reference("matrix_gappy")
    matrix.loc[20:24, "peptides"] = np.nan
    matrix.to_csv("matrix.csv", index=False)
    _, messages = cli(
        f"compare matrix.csv --samples {REFERENCE}/samples.csv --design ~group "
        "--contrast group b a --trend peptides"
    )
    (counts,) = re.findall("Caution: Of 150 units: .*", messages)
    assert "5 with missing trend covariate" in counts


def test_several_contrasts_with_a_trend_and_a_report(cli, reference):
    result, messages = cli(
        f"{COMPARE} --design '~ Group + batch + age' --contrast group b a --coef age "
        "--vector=0,-1,1,0,0 --trend peptides --method limma --report report.html"
    )
    assert "Caution: group: b vs a: Of 150 units: " in messages
    assert messages.count("Caution: 4 of 150 units have fewer than 2 degrees") == 1
    assert result.contrast.unique().tolist() == ["group: b vs a", "age", "0,-1,1,0,0"]
    r = reference("matrix_results").query("matrix == 'gappy' and trend == 'peptides'")
    ours = result.pvalue[:150].to_numpy()
    assert_allclose(ours[~np.isnan(ours)], r.pvalue[~np.isnan(ours)], rtol=1e-8)
    assert "entered as a slope: 'age'" in messages
    assert Path("report.html").read_text(encoding="utf-8").count("<img") == 5 + 3 * 4 + 3


def test_a_design_matrix_gives_the_formulas_result(cli, reference):
    sheet = reference("samples")
    pd.get_dummies(sheet.set_index("sample").group, dtype=int)[::-1].to_csv("design.csv")
    by_matrix, _ = cli(
        f"compare {REFERENCE}/matrix_gappy.csv --design-matrix design.csv --vector=-1,1,0"
    )
    assert_frame_equal(
        by_matrix, cli(f"{COMPARE} --design ~group --contrast group b a")[0], atol=1e-9
    )


def test_the_example_writes_a_template_that_gives_the_same_result(cli):
    result, messages = cli("example --write demo")
    assert result.rejected.sum() == 26
    assert_frame_equal(cli(re.search(r"epb (compare .*)", messages)[1])[0], result)
    Path("demo/samples.csv").write_text("my own")
    assert "already exists" in cli("example --write demo", code=2)[1]
    assert Path("demo/samples.csv").read_text() == "my own"


@pytest.mark.parametrize(
    ("flags", "case"),
    [
        ("--contrast group '(b + c)/2' a", "expression"),
        ("--anova Group", "anova"),
        ("--contrast group b a --threshold 0.5", "threshold"),
        ("--contrast group b a --normalize median", "median"),
        ("--contrast group b a --weights w", "sample_weights"),
        ("--contrast group b a --weights each.csv", "sample_weights"),
        ("--contrast group b a --weights cells.csv", "cell_weights"),
    ],
)
def test_limmas_other_tests_from_the_command_line(flags, case, cli, reference):
    weights, sheet = reference("weights"), reference("samples")
    sheet.assign(w=weights.iloc[0].to_numpy()).to_csv("sheet.csv", index=False)
    weights.iloc[0].to_csv("each.csv", header=["weight"], index_label="sample")
    weights[1:].set_axis(reference("matrix_gappy")["id"])[::-1].to_csv("cells.csv")
    name = "gappy" if "weights" in flags or "normalize" in flags else "complete"
    result, _ = cli(
        f"compare {REFERENCE}/matrix_{name}.csv --samples sheet.csv --design ~group+batch "
        f"--method limma {flags}"
    )
    tested = result.pvalue.notna()
    assert tested.sum() >= 145
    assert_allclose(result.pvalue[tested], reference("more_results")[case][tested], rtol=1e-8)


def test_a_featurecounts_table_with_annotation(cli, reference):
    counts = reference("counts").rename(columns=lambda name: f"/data/{name}/{name}_Aligned.bam")
    counts = counts.rename(columns={counts.columns[0]: "Geneid"})
    counts.insert(1, "Strand", "+")
    counts.insert(1, "note", "=007")
    Path("in.tsv").write_text("# Program:featureCounts\n" + counts.to_csv(sep="\t", index=False))
    result, messages = cli(
        f"compare in.tsv --samples {REFERENCE}/samples.csv --design ~group+batch --counts "
        "--contrast group b a --method limma --annotate"
    )
    expected = reference("counts_results")["plain"]
    assert_allclose(result.pvalue, expected, rtol=1e-8)
    assert f"Kept {expected.count()} of 400 genes" in messages
    assert "Caution" not in messages.replace("Caution: The NPMLE rejected only", "")
    assert list(result)[10:] == ["input_note", "Strand", "mean", "n_a", "n_b", "n_c"]


def test_a_vector_is_spelt_out_and_keeps_the_released_order(cli, reference):
    reference("samples").assign(day=np.repeat([2, 6, 12], 4), c="x").to_csv("s.csv", index=False)
    command = f"compare {REFERENCE}/matrix_complete.csv --samples s.csv --design '~ C(day)'"
    result, messages = cli(f"{command} --vector=0,1,0")
    assert "0,1,0 tests '2' - '12' of day." in messages
    assert "R would have '2', '6', '12'" in messages
    assert_allclose(result.estimate, cli(f"{command} --contrast day 2 12")[0].estimate, atol=1e-12)


def test_stacked_output_is_analysed_one_contrast_at_a_time(cli):
    cli(f"{COMPARE} --design ~group --contrast group b a --contrast group c a -o both.csv")
    cli(f"{COMPARE} --design ~group --contrast group c a -o one.csv")
    both, one = cli("analyze both.csv --report r.html")[0], cli("analyze one.csv")[0]
    second = both[both.pop("contrast") == "group: c vs a"].reset_index(drop=True)
    assert_frame_equal(second, one)


@pytest.mark.parametrize("true", ["True", "true", "TRUE"])
def test_parquets_booleans_under_either_spelling(true, cli):
    values = np.random.default_rng(0).normal(8, 1, (30, 6))
    sheet = pd.DataFrame({"sample": [*"uvwxyz"], "treated": [False] * 3 + [True] * 3})
    pd.DataFrame(values, [f"g{i}" for i in range(30)], sheet["sample"]).to_csv("matrix.csv")
    sheet.to_parquet("sheet.parquet")
    false = {"True": "False", "true": "false", "TRUE": "FALSE"}[true]
    for test in (f"--contrast treated {true} {false}", f"--coef treated[T.{true}]"):
        table, _ = cli(f"compare matrix.csv --samples sheet.parquet --design ~treated {test}")
        assert_allclose(table.estimate, values[:, 3:].mean(axis=1) - values[:, :3].mean(axis=1))
    loaded = epb.load_tables("matrix.csv", "sheet.parquet")
    assert_allclose(
        epb.compare(*loaded, "~ treated", ("treated", true, false)).estimate, table.estimate
    )
