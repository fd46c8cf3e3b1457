"""A stop says what was seen, and its advice, when followed, gives the known answer."""

import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import epb

pytestmark = pytest.mark.filterwarnings("ignore::epb.GuaranteeWarning")
NAMES, GROUPS = [f"s{i}" for i in range(1, 9)], [*"aaaabbbb"]
SHEET = pd.DataFrame({"sample": NAMES, "group": GROUPS})
VALUES = np.random.default_rng(0).normal(8, 1, (40, 8)).round(3)
MATRIX = pd.DataFrame(VALUES, pd.Index([f"g{i}" for i in range(40)], name="gene"), NAMES)
ROWS = MATRIX.T.rename_axis("sample")
LONG = MATRIX.melt(ignore_index=False, var_name="sample")
ESTIMATE = VALUES[:, 4:].mean(axis=1) - VALUES[:, :4].mean(axis=1)
TEST = "--design ~group --contrast group b a --method ttest"


@pytest.fixture
def run(cli):
    def run(matrix, sheet=SHEET, flags="", code=0, test=TEST):
        """Gives the table and the messages, or the stop's line."""
        Path("m").write_text(matrix if isinstance(matrix, str) else matrix.to_csv())
        if sheet is not None:
            sheet.to_csv("s", index=False)
            flags += " --samples s"
        table, messages = cli(f"compare m {test} {flags}", code)
        assert "''" not in messages
        return messages.splitlines()[-1] if code else (table, messages)

    return run


def assert_right(outcome, estimate=ESTIMATE):
    assert_allclose(outcome[0].estimate, estimate, atol=1e-9)


def flags_in(message):
    return re.findall(r"""--[a-z2-]+(?:[ =](?:'[^']*'|"[^"]*"))?""", message)


def without_lines(text, message):
    """Deletes the lines that a message names."""
    first, last = re.search(
        r"delete (?:the )?lines? (?:from )?(\d+)(?: to (\d+)| on)?", message
    ).groups()
    last = last or (10**6 if message.endswith(" on") else first)
    lines = text.splitlines(keepends=True)
    return "".join(lines[: int(first) - 1] + lines[int(last) :])


@pytest.mark.parametrize("shape", ["columns", "rows", "long"])
def test_absent_samples_are_named_and_can_be_skipped(shape, run):
    rest = MATRIX.drop(columns="s3").rename_axis(None)
    long = LONG.query("sample != 's3'")
    table = {"columns": rest, "rows": rest.T.rename_axis("sample"), "long": long}[shape]
    stop = run(table, code=2)
    assert ("'s3'" in stop, flags_in(stop)) == (True, ["--skip-absent"])
    outcome = run(table, flags="--skip-absent --report r.html")
    assert_right(outcome, VALUES[:, 4:].mean(axis=1) - VALUES[:, [0, 1, 3]].mean(axis=1))
    assert "lacks: 's3'" in outcome[1]
    assert "lacks: &#39;s3&#39;" in Path("r.html").read_text(encoding="utf-8")


def test_a_sheet_that_hardly_matches_is_not_replaced(run):
    inputs = [f"in{i}" for i in range(8)]
    table = MATRIX.iloc[:, 2:6].assign(**dict.fromkeys(inputs, VALUES[:, 0]))
    stop = run(table, SHEET.assign(input=inputs), code=2)
    assert ("'s1', 's2', 's7', 's8'" in stop, flags_in(stop)) == (True, ["--skip-absent"])


def test_an_emptied_level_stops_only_the_contrasts_that_need_it(run):
    for level, needing, other in [
        ("A", ["--contrast group b A", "--coef group[T.b]"], "--contrast group b a"),
        ("z", ["--contrast group z a", "--coef group[T.z]"], "--coef group[T.b]"),
    ]:
        sheet = pd.concat([SHEET, pd.DataFrame({"sample": ["x"], "group": [level * 2]})])
        for contrast in needing:
            test = f"--design ~group {contrast.replace(level, level * 2)} --skip-absent"
            assert level * 2 in run(MATRIX, sheet, code=2, test=test)
        assert_right(run(MATRIX, sheet, test=f"--design ~group {other} --skip-absent"))


def test_a_design_matrix_can_skip_absent_samples(run, cli):
    design = pd.DataFrame({"one": 1, "b": [0] * 4 + [1] * 5}, [*NAMES, "x"])
    design.to_csv("design.csv")
    test = "--design-matrix design.csv --coef b"
    assert_right(run(MATRIX, None, flags_in(run(MATRIX, None, code=2, test=test))[0], test=test))


def test_another_column_may_complete_the_sheets_own_if_it_agrees(run):
    renamed = [*NAMES[:6], "x", "y"]
    assert_right(run(MATRIX.set_axis(renamed, axis=1), SHEET.assign(column=renamed)))


def test_padded_numbers_in_the_header_unless_they_stand_down_a_column(run):
    padded, plain = [f"0{i}" for i in range(1, 9)], list(range(1, 9))
    assert_right(run(MATRIX.set_axis(padded, axis=1), SHEET.assign(sample=plain)))
    assert_right(run(MATRIX.set_axis(plain, axis=1), SHEET.assign(sample=padded)))
    rows = pd.DataFrame(VALUES.T, padded, range(1, 41))
    assert_right(run(rows, SHEET.assign(sample=padded)))


def test_features_that_are_called_like_samples(run):
    numbered = MATRIX.set_axis(range(1, 41)).set_axis([f"X{i}" for i in range(1, 9)], axis=1)
    sheet = SHEET.assign(sample=range(1, 9))
    assert_right(run(numbered, sheet))
    genes = MATRIX.set_axis([f"C{i}" for i in range(40)])
    assert_right(run(genes, SHEET.assign(sample=[f"C{i}" for i in range(8)], file=NAMES)))
    assert "If its rows are features" in run(numbered.set_axis([*"stuvwxyz"], axis=1), sheet)[1]


def test_a_chromosome_column_is_no_long_table(run):
    table = pd.concat([MATRIX.add_suffix(".beta"), (MATRIX * 0).add_suffix(".p")], axis=1)
    table = table.assign(chromosome=np.arange(40) % 12)
    sheet = SHEET.assign(sample=range(1, 9), chip=NAMES)
    flags = flags_in(stop := run(table, sheet, code=2))
    assert flags == ['--columns "{}.beta"', '--columns "{}.p"']
    assert "lanes" not in stop
    assert_right(run(table, sheet, flags[0]))


def test_names_inside_other_words_need_their_pattern(run):
    table = MATRIX.add_prefix("Area")
    assert "unmatched columns are 'gene', 'Areas1'" in run(table, code=2)
    assert_right(run(table, flags="--columns Area{}"))


@pytest.mark.parametrize("turn", [lambda table: table, lambda table: table.T.rename_axis("Panel")])
def test_a_control_that_occurs_twice_is_named(turn, run):
    table = turn(pd.concat([MATRIX, *[MATRIX.s1.rename("POOL")] * 2], axis=1))
    sheet = pd.concat([SHEET, pd.DataFrame({"sample": ["POOL"], "group": ["pool"]})])
    stop = run(table, sheet, code=2)
    assert re.search("'POOL'.*delete it from the sample sheet", stop)
    assert not re.search("long|lanes|--", stop)
    assert_right(run(table, SHEET))


def test_samples_named_by_two_columns_need_one(run):
    table = ROWS.set_axis(
        pd.MultiIndex.from_arrays([GROUPS, [*"wxyz"] * 2], names=["group", "rep"])
    )
    stop = run(table, None, code=2)
    assert ("unique sample names" in stop, flags_in(stop)) == (True, [])
    assert_right(run(table.assign(sample=NAMES), None))
    assert_right(run(table.assign(animal=NAMES), None))


def test_a_long_table_offers_the_column_that_leaves_one_value_each(run):
    groups = np.repeat(GROUPS, 40)
    plexes = LONG.rename(columns={"sample": "BioReplicate"}).assign(group=groups, Mixture="M")
    plexes = plexes.assign(Run=np.repeat([*"uv"] * 4, 40))
    (flag,) = flags_in(run(plexes, None, code=2))
    assert_right(run(plexes, None, flag))
    peptides = LONG.rename_axis("ion").assign(protein=np.arange(320) % 40 // 2)
    (flag,) = flags_in(run(peptides, code=2))
    assert_right(run(peptides, flags=flag))
    two = LONG.rename(columns={"value": "x"}).assign(y=1.5)
    assert re.search("--values among 'x', 'y'", run(two, code=2))
    assert_right(run(two, flags="--values x"))


def test_a_long_tables_row_numbers_and_subjects_are_not_its_features(run):
    table = LONG.assign(patient=LONG["sample"] + "p").rename_axis("analyte").reset_index()
    assert_right(run(table[["sample", "patient", "analyte", "value"]]))


@pytest.mark.parametrize("word", ["n.d.", "NQ", "Undetermined", "<LOD", "not found", "?", "-"])
def test_a_word_that_could_mean_no_value_gets_the_flag(word, run):
    table = MATRIX.astype(object)
    table.iloc[20, 0] = word
    table, _ = run(table, flags=flags_in(run(table, code=2))[0])
    assert_allclose(table.estimate[20], VALUES[20, 4:].mean() - VALUES[20, 1:4].mean())


@pytest.mark.parametrize("word", ["a", "U", "FGF1", "NF1", "ND1", "NOS2", "treated"])
def test_a_label_or_a_symbol_does_not(word, run):
    table = MATRIX.astype(object)
    table.iloc[20, 0] = word
    assert flags_in(run(table, code=2)) == []
    assert "belongs in the sample sheet" in run(table.T.rename_axis("sample"), code=2)


def line(*cells):
    return ",".join(map(str, cells)) + "\n"


HEADER, BODY = MATRIX.to_csv().split("\n", 1)
FACTS = line("vial", *range(501, 509)) + line("kind", *GROUPS) + line("compound", *[""] * 8)


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}\n{FACTS}{BODY}",
        f"{HEADER}\n{BODY}{line('tissue', *GROUPS)}",
        f"{HEADER}\n{BODY}DATA_END\nname,mz\ng0,100\n",
    ],
    ids=["below the header", "at the end", "a marker"],
)
def test_lines_that_are_no_features_are_named(text, run):
    stop = run(text, code=2)
    assert flags_in(stop) == []
    assert_right(run(without_lines(text, stop)))


def test_facts_that_no_sheet_is_taken_from(run):
    above = f"{line('group', *GROUPS)}{HEADER}\n{BODY}"
    assert "move it below" in run(above, None, code=2)
    assert_right(run(above))
    assert_right(run(f"{HEADER}\n{line('group', *GROUPS)}{BODY}", None))
    coded = f"{HEADER.removeprefix('gene')}\n{line('donor_code', *[1, 2, 3, 4] * 2)}{BODY}"
    assert re.search("first rows below its header.*--samples", run(coded, None, code=2))


def test_samples_numbered_below_targets_that_are(run):
    text = line("", "SeqId", *(f"{10000 + i}-{i % 9 + 1}" for i in range(40)))
    text += line("", "Target", *(f"growth factor {i}" for i in range(40)))
    text += line("SampleId", *[""] * 41)
    text += "".join(line(i + 1, "", *row) for i, row in enumerate(VALUES.T))
    outcome = run(text, SHEET.assign(sample=range(1, 9)))
    assert_right(outcome)
    assert outcome[0].id[0] == "10000-1"


@pytest.mark.parametrize(
    ("numbers", "title", "gives_way"),
    [
        (np.arange(40)[::-1] * 997, "description", False),
        (np.arange(40) * 997, "description", False),
        (np.arange(40)[::-1] * 997, "note", False),
        (np.arange(40) * 997, "note", True),
        (np.arange(40) + 1, "description", True),
        (np.arange(40)[::-1] * 997, "ensembl_gene_id", True),
        (np.arange(40)[::-1] * 997, "PG.Genes", True),
        (np.arange(40)[::-1], "note", True),
    ],
)
def test_when_whole_numbers_as_row_names_give_way(numbers, title, gives_way, run):
    table, _ = run(MATRIX.reset_index(names=title).set_axis(numbers))
    assert table.id[1] == ("g1" if gives_way else str(numbers[1]))


def test_features_keep_their_place_whatever_they_are_called(run):
    test = "--design ~g0 --contrast g0 b a"
    for values in (MATRIX, MATRIX.round() % 2 + 8):
        table, _ = run(values, SHEET.rename(columns={"group": "g0"}), "--keep-ties", test=test)
        assert len(table) == 40
    assert len(run(MATRIX.set_axis([f"cont_{i}" for i in range(40)]))[0]) == 40
    assert len(run(MATRIX.rename(index={"g0": "cont_P02769"}))[0]) == 39
    edge = ROWS.rename(columns={"g39": "Sex hormone-binding globulin"}).assign(group=GROUPS)
    assert "Caution: For a word in the name, 'Sex hormone" in run(edge, None)[1]
    assert_right(run(edge))
    used = "--design '~ group + `Sex hormone-binding globulin`' --contrast group b a"
    assert "For a word" not in run(edge, None, test=used)[1]


def test_cmaps_missing_value_in_a_gct_file(run):
    text = "#1.3\n40,8,1,2\n" + line("id", "peptides", *NAMES) + line("group", -666, *GROUPS)
    text += line("age", -666, -666, *range(31, 38))
    text += MATRIX.assign(n=[-666, *range(39)])[["n", *NAMES]].to_csv(header=False)
    assert "no 'age' for the samples 's1'" in run(
        text, None, code=2, test=TEST.replace("~", "~age+")
    )
    outcome = run(text, None, "--trend peptides --method limma")
    assert_right(outcome)
    assert outcome[0].note[0] == "missing trend covariate"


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


@pytest.mark.parametrize(
    ("values", "is_cautioned"),
    [
        (np.random.default_rng(0).integers(25, 69, 24), False),
        (np.random.default_rng(0).integers(25, 69, 200), False),
        (np.arange(24) // 2 + 1, True),
        (np.arange(24) // 2 * 7 + 101, True),
        (np.r_[np.arange(1, 15), np.arange(1, 6)], True),
        (np.arange(24) % 3 + 5, True),
    ],
)
def test_whole_numbers_as_a_slope(values, is_cautioned, recwarn):
    matrix = pd.DataFrame(np.random.default_rng(0).normal(size=(9, len(values))))
    result = epb.compare(matrix, pd.DataFrame({"x": values}), "~ x", "x", method="ttest")
    assert any("C(x)" in text for text in result.cautions) == is_cautioned
    assert "entered as a slope: 'x'" in result.remarks[0]


def test_reporters_and_concentrations_are_not_read_counts(run):
    depths = np.tile([1, 2], 4)
    reporters = (2 ** (MATRIX + 5.5) * depths).map(lambda value: float(f"{value:.5g}"))
    for values in (reporters, 2**MATRIX * depths * 1e-11):
        outcome = run(values, flags="--log2")
        assert "counts" not in outcome[1]
        assert_allclose(outcome[0].estimate, ESTIMATE, atol=1e-3)
    assert flags_in(run(reporters, code=2))[0] == "--log2"


def test_each_watched_alarm_can_go_off(alarms, recwarn):
    rng = np.random.default_rng(0)
    counts = pd.DataFrame(rng.poisson(2 ** rng.uniform(3, 9, (300, 1)), (300, 8)), columns=NAMES)
    odd = counts.assign(s1=counts.s1 // 30, s2=counts.s2 * np.where(counts.index < 9, 400, 1))
    texts = [
        text
        for matrix, options in [
            (pd.concat([MATRIX, *[MATRIX[:1]] * 30]), {"keep_ties": True}),
            (MATRIX / 20, {}),
            (MATRIX, {"log2": True}),
            (counts * np.tile([1, 2], 4), {"log2": True}),
            (odd, {"counts": True}),
        ]
        for text in epb.compare(matrix, SHEET, "~ group", "group[T.b]", **options).cautions
    ]
    assert [word for word in alarms if not any(word in text for text in texts)] == []


def test_a_sample_that_is_spelt_otherwise_is_not_skipped(run):
    for table in (MATRIX.rename(columns={"s3": "S 3"}), ROWS.rename(index={"s3": "S 3"})):
        for flags in ("", "--skip-absent"):
            stop = run(table, flags=flags, code=2)
            assert ("'S 3' where the sheet has 's3'" in stop, flags_in(stop)) == (True, [])


def test_a_counter_of_rows_among_features_of_whole_numbers(run):
    table = (2**ROWS).round().astype(int).assign(Idx=range(1, 9))
    assert "'Idx' may describe the samples" in run(table, flags="--log2")[1]
    assert len(run(table.assign(group=GROUPS), None, "--log2")[0]) == 40


def test_marks_that_only_the_cells_have_are_no_delimiter(run):
    assert_right(run(LONG.assign(group=np.repeat(GROUPS, 40), ion="_AVK_;P1.2;-3.8"), None))


def test_a_sheets_row_numbers_yield_to_its_names_or_get_a_caution(run):
    numbered, mice = MATRIX.set_axis(range(1, 9), axis=1), SHEET.rename(columns={"sample": "mouse"})
    by_pandas = mice.assign(mouse=range(1, 9)).reset_index(names="")
    assert_right(run(numbered, by_pandas))
    by_r = by_pandas[::-1].assign(**{"": range(1, 9)})
    assert_right(run(numbered, by_r))
    assert_right(
        run(ROWS.assign(Run=range(1, 9)), mice[::-1].assign(**{"": range(1, 9)}).iloc[:, ::-1])
    )


def test_an_order_of_runs_in_both_files_does_not_name_the_samples(run):
    order = [3, 7, 1, 8, 2, 5, 4, 6]
    table = ROWS.set_axis(pd.Index(range(1, 9), name="id")).assign(Run=order)
    assert_right(run(table, pd.DataFrame({"id": range(1, 9), "group": GROUPS, "Run": order})))
    assert_right(run(table, pd.DataFrame({"id": range(1, 9), "group": GROUPS})))
    assert_right(run(table, SHEET.assign(sample=range(1, 9), Run=order)))
    numbered = table.drop(columns="Run").set_axis(range(1, 41), axis=1)
    assert "'id' has them too" in run(numbered, SHEET.assign(sample=range(1, 9)))[1]
    assert_right(run(numbered.rename_axis("sample"), SHEET.assign(sample=range(1, 9))))


def test_another_column_may_give_the_labels_that_hold_the_names(run):
    files = [f"{name}.bam" for name in NAMES]
    swapped = SHEET.assign(sample=NAMES[::-1], file=files)
    outcome = run(MATRIX.set_axis(files, axis=1), swapped)
    assert "fits too" not in outcome[1]
    assert_right(outcome)
    assert_right(run(ROWS.set_axis(pd.Index(files, name="sample")), swapped))
    both = pd.concat([MATRIX.add_suffix("_IP"), (MATRIX / 2).add_suffix("_in")], axis=1)
    sheet = SHEET.assign(input=list(both)[8:])
    assert "'sample' fits too" in run(both, sheet)[1]
    flag = flags_in(run(both, sheet, "--sample-column sample", code=2))[0]
    assert_right(run(both, sheet, f"--sample-column sample {flag}"))


@pytest.mark.parametrize("n_features", [6, 8, 11])
def test_a_panel_with_about_as_many_numbered_rows_as_samples(n_features, run):
    table = MATRIX[:n_features].set_axis([f"X{i}" for i in range(1, 9)], axis=1).reset_index()
    outcome = run(table.set_axis(range(1, n_features + 1)), SHEET.assign(sample=range(1, 9)))
    assert_right(outcome, ESTIMATE[:n_features])


def test_an_absent_sample_does_not_move_the_run_to_other_columns_or_rows(run):
    rest = VALUES[:, 4:].mean(axis=1) - VALUES[:, [0, 1, 3]].mean(axis=1)
    inputs = pd.concat([MATRIX.drop(columns="s3"), (MATRIX / 2).add_suffix("_input")], axis=1)
    paired = pd.concat([ROWS.drop("s3"), ROWS[:1].rename(index={"s1": "x"})])
    for table in (inputs, paired.assign(partner=NAMES[::-1])):
        assert "'s3'" in run(table, code=2)
        assert_right(run(table, flags="--skip-absent"), rest)
    assert flags_in(run(ROWS.rename_axis("#").reset_index().set_index("#"), code=2)) == []


def test_a_partners_file_or_a_first_column_of_batches_names_no_sample(run):
    files = [f"{name}.bam" for name in NAMES]
    for sheet in (SHEET, SHEET.assign(file=files)):
        assert_right(run(MATRIX.set_axis(files, axis=1), sheet.assign(partner_file=files[::-1])))
    sheet = pd.DataFrame({"batch": [*"uv"] * 4, "tube": NAMES, "group": GROUPS})
    long = LONG.rename(columns={"sample": "tube"}).assign(batch=np.repeat([*"uv"] * 4, 40))
    assert_right(run(long, sheet))


def test_a_row_that_repeats_the_sheets_covariate_is_no_gene(run):
    rin, counts = np.arange(8) % 3 + 7.5, (2**MATRIX).round().astype(int).to_csv(header=False)
    test = "--design ~group+RIN --contrast group b a --counts"
    table, _ = run(f"{HEADER}\n{line('RIN', *rin)}{counts}", SHEET.assign(RIN=rin), test=test)
    assert table.id.tolist() == MATRIX.index.tolist()


def test_labels_that_could_mean_no_value_and_rs_sheet_of_one_column(run):
    text = f"{HEADER}\n{BODY}{line('diet', *['ND'] * 4, *['HFD'] * 4)}"
    stop = run(text, code=2)
    assert flags_in(stop) == []
    assert_right(run(without_lines(text, stop), SHEET.rename(columns={"sample": ""})))
    assert epb.load_tables("m", "s")[1].group.tolist() == GROUPS


def test_numbered_samples_beside_numbered_features_or_inputs(run):
    sheet = SHEET.assign(sample=range(1, 9), library=NAMES)
    rows = ROWS.set_axis(range(1, 41), axis=1).rename_axis("library")
    assert_right(run(rows, sheet))
    mangled = MATRIX.set_axis([f"X{number}" for number in range(1, 9)], axis=1)
    assert_right(run(mangled.join(MATRIX / 2), sheet.rename(columns={"library": "input"})))
    assert_right(
        run(
            mangled.iloc[:, ::-1].set_axis(mangled.columns, axis=1),
            sheet.assign(column=mangled.columns[::-1]),
        )
    )


def test_a_form_that_lacks_a_sample_is_not_passed_over_in_silence(run):
    bams = MATRIX.drop(columns="s3").add_suffix(".bam").join((MATRIX / 2).add_suffix("_input.bam"))
    assert "name their form with --columns" in run(bams)[1]
    rest = VALUES[:, 4:].mean(axis=1) - VALUES[:, [0, 1, 3]].mean(axis=1)
    assert_right(run(bams, flags="--columns {}.bam --skip-absent"), rest)


def test_a_rerun_that_the_sheet_names_is_taken_or_else_mentioned(run):
    files = [*NAMES[:2], "s3_rerun", *NAMES[3:]]
    table = MATRIX.set_axis(files, axis=1).assign(s3=0.5 * MATRIX.s3)
    sheet = SHEET.assign(count_file=[f"{name}.raw" for name in files])
    assert run(table.add_suffix(".raw"), sheet)[0].estimate.to_numpy() == pytest.approx(ESTIMATE)
    assert "but 'file' fits too" in run(table, SHEET.assign(file=files))[1]


def test_large_numbers_inside_labels_go_before_a_partners_label(run):
    files = [f"{number}.bam" for number in range(101, 109)]
    sheet = SHEET.assign(sample=range(101, 109), partner=files[::-1])
    for table in (MATRIX.set_axis(files, axis=1), ROWS.set_axis(files)):
        assert_right(run(table, sheet))


def test_small_numbers_are_not_found_among_a_features_decimals(run):
    sheet = pd.DataFrame({"subject": [1, 2, 3, 4] * 2, "Mouse": range(101, 109), "group": GROUPS})
    rows = ROWS.set_axis(sheet.Mouse)
    rows.iloc[:, 0] = [1.5, 2.5, 3.5, 4.5] * 2
    assert_right(run(rows, sheet), np.r_[0, ESTIMATE[1:]])


@pytest.mark.parametrize("design", ["~group", "~group+RIN"])
def test_a_known_fact_that_repeats_the_sheet_is_no_gene(design, run):
    rin = np.arange(8) % 3 + 7.5
    test = f"--design {design} --contrast group b a"
    table, _ = run(f"{HEADER}\n{line('RIN', *rin)}{BODY}", SHEET.assign(RIN=rin), test=test)
    assert table.id.tolist() == MATRIX.index.tolist()


def test_numbers_inside_annotation_are_neither_a_header_nor_a_rival(run):
    sheet, peaks = SHEET.assign(sample=range(1, 9)), MATRIX.set_axis(range(1, 9), axis=1)
    peaks.index = pd.Index([f"Peak_{number}" for number in range(1, 41)], name="gene")
    wide = peaks[:12].join(peaks[:12].set_axis([*"ABCDEFGH"], axis=1))
    table, messages = run(wide, sheet)
    assert_right([table], ESTIMATE[:12])
    assert "has them too" not in messages
    long = peaks.add_suffix(".raw").rename_axis(columns="sample").stack().rename("value")
    assert_right(run(long.reset_index("sample").assign(description="kinase 5"), sheet))
