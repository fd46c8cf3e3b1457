"""What each command does, from files to results."""

import shlex
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa

from epb._support import checks
from epb._support.files import write_text
from epb.analysis import from_summaries
from epb.cli import inputs, output
from epb.cli.progress import say, step
from epb.errors import InputError, collected
from epb.inference import Evidence, TestOptions
from epb.omics.matrix import example
from epb.omics.matrix.compare import run_tests
from epb.omics.matrix.fit import fit_matrix
from epb.omics.matrix.prepare import MatrixOptions
from epb.omics.report.findings import Findings, with_other_methods
from epb.omics.tables.options import Reading
from epb.omics.tables.summaries import ColumnNames, read_summaries


def run(options: Namespace, words: list[str]) -> None:
    checks.fraction(options.alpha, "--alpha")
    checks.fraction(options.level, "--level")
    checks.positive_number(options.threshold, "--threshold", zero=True)
    output.check_destinations(options, _inputs(options))
    testing = inputs.from_flags(TestOptions, options)
    remarks: list[str] = []

    def remark(text: str) -> None:
        if text not in remarks:
            remarks.append(text)
            say(text)

    prepare = {"analyze": _analyze, "compare": _compare, "example": _example}[options.command]
    # The report shows the annotation even if the table does not.
    carry = [] if options.annotate is None and options.report else options.annotate
    with collected() as of_files:
        evidence = prepare(options, inputs.from_flags(Reading, options, remark=remark, carry=carry))
    for text in (text for own in evidence.values() for text in own.remarks):
        remark(text)
    with step("Fitting the priors and testing"):
        chosen = run_tests(evidence, testing)
        results, failures = with_other_methods(chosen, to_count=not options.report)
    for text in [*(text for result in chosen.values() for text in result.remarks), *failures]:
        remark(text)
    findings = Findings(
        results=results,
        method=options.method,
        level=options.level,
        annotate=False if options.annotate is None else options.annotate or True,
        remarks=remarks,
        file_cautions=[text for _, text in of_files],
        command=shlex.join(["epb", *words]),
    )
    output.deliver(findings, options)


def _inputs(options: Namespace) -> list[Path]:
    if options.command == "example":
        return [example.MATRIX, example.SAMPLES, *_template_paths(options.write)]
    flags = ("table", "matrix", "samples", "design_matrix", "weights")
    names = [vars(options).get(flag) for flag in flags]
    if names.count("-") > 1:
        raise InputError("only one file can come from standard input")
    return [Path("/dev/stdin" if name == "-" else name) for name in names if name]


def _analyze(options: Namespace, reading: Reading) -> dict[str, Evidence]:
    if options.df is not None:
        checks.positive_number(options.df, "--df")
    named = inputs.from_flags(ColumnNames, options, df=options.df_column)
    with step(f"Reading {options.table}"):
        table = read_summaries(options.table, named, options.df, reading, options.contrast_column)
    parts = table.groupby("contrast", sort=False) if "contrast" in table else [("", table)]
    evidence = {}
    for name, rows in parts:
        carried = pd.DataFrame({c[1]: rows[c].array for c in rows if isinstance(c, tuple)})
        if name and rows["z"].isna().all():
            reading.remark(f"Left out {name!r}, which has no estimates.")
            continue
        evidence[name] = replace(from_summaries(rows["z"], rows["s2"], rows["df"]), carried=carried)
    if not evidence:
        raise InputError("no comparison has any estimate")
    return evidence


def _compare(options: Namespace, reading: Reading) -> dict[str, Evidence]:
    with step(f"Reading {options.matrix}"):
        given = inputs.read_comparison(options, reading)
    pa.default_memory_pool().release_unused()  # The file's cells.
    with step("Fitting the linear models"):
        return fit_matrix(*given)


def _example(options: Namespace, reading: Reading) -> dict[str, Evidence]:
    matrix, samples = example.load_example()
    reading.remark(example.CREDIT)
    if options.write:
        _write_template(options.write, [matrix, samples], options.trend)
    contrasts = {"lineage: T vs B": ("lineage", "T", "B")}
    return fit_matrix(matrix, samples, "~ lineage", contrasts, MatrixOptions(trend=options.trend))


def _template_paths(folder: Path | None) -> list[Path]:
    return [folder / "matrix.csv", folder / "samples.csv"] if folder else []


def _write_template(folder: Path, tables: list[pd.DataFrame], trend: bool) -> None:
    texts = [table.to_csv(lineterminator="\n") for table in tables]
    files = dict(zip(_template_paths(folder), texts, strict=True))
    for path, text in files.items():
        if path.exists() and path.read_bytes() != text.encode():
            raise InputError(f"{path} already exists with other content; choose another folder")
    for path, text in files.items():
        write_text(path, text)
    matrix, samples = (shlex.quote(str(path)) for path in files)
    test = f'--design "~ lineage" --contrast lineage T B{" --trend" if trend else ""}'
    say("Wrote the input files. The same analysis from them:")
    say(f"  epb compare {matrix} --samples {samples} {test}")
