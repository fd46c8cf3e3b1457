"""What each command does, from files to results."""

import shlex
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from epb._support import checks
from epb._support.files import write_text
from epb.analysis import Source, SummarySource
from epb.cli import output
from epb.cli.cautions import gather_cautions
from epb.errors import ConvergenceError, InputError
from epb.inference import METHODS, TestOptions
from epb.matrix import example
from epb.matrix.contrasts import Contrast
from epb.matrix.fit import fit_matrix
from epb.matrix.formula import formula_factors, formula_words
from epb.matrix.prepare import MatrixOptions
from epb.report import Findings
from epb.result import METHOD_LABELS, Result
from epb.tables.matrices import read_matrix
from epb.tables.sheets import read_design_matrix, read_sample_sheet
from epb.tables.summaries import ColumnNames, read_summaries
from epb.tables.table import Reading, key

Remark = Callable[[str], None]


def run(options: Namespace, words: list[str]) -> None:
    checks.fraction(options.alpha, "--alpha")
    checks.fraction(options.level, "--level")
    output.check_destinations(options, _inputs(options))
    remarks: list[str] = []

    def remark(text: str) -> None:
        remarks.append(text)
        output.say(text)

    prepare = {"analyze": _analyze, "compare": _compare, "example": _example}[options.command]
    testing = TestOptions(options.method, options.alpha, options.adjust)
    results = _run_methods(prepare(options, remark), testing, remark)
    findings = Findings(
        results=results,
        method=options.method,
        level=options.level,
        remarks=remarks,
        cautions=gather_cautions(results, options.method),
        command=shlex.join(["epb", *words]),
    )
    output.deliver(findings, options)


def _inputs(options: Namespace) -> list[Path]:
    if options.command == "example":
        return [example.MATRIX, example.SAMPLES, *_template_paths(options.write)]
    names = [vars(options).get(flag) for flag in ("table", "matrix", "samples", "design_matrix")]
    if names.count("-") > 1:
        raise InputError("only one file can come from standard input")
    return [Path("/dev/stdin" if name == "-" else name) for name in names if name]


def _run_methods(
    source: Source, options: TestOptions, remark: Remark
) -> dict[str, dict[str, Result]]:
    """Results by contrast and method. Only the chosen method has to succeed."""
    chosen = str(options.method)
    by_method = {chosen: source.test(options)}
    for method in METHODS:
        try:
            by_method[method] = by_method.get(method) or source.test(
                replace(options, method=method)
            )
        except (InputError, ConvergenceError) as error:
            remark(f"{METHOD_LABELS[method]} could not be run for comparison: {error}.")
    return {
        contrast: {method: by_method[method][contrast] for method in METHODS if method in by_method}
        for contrast in by_method[chosen]
    }


def _reading(options: Namespace, remark: Remark) -> Reading:
    return Reading(remark, options.worksheet, options.encoding, options.decimal)


def _analyze(options: Namespace, remark: Remark) -> Source:
    if options.df is not None:
        checks.positive_number(options.df, "--df")
    named = ColumnNames(
        options.id, options.estimate, options.se, options.variance, options.df_column
    )
    table = read_summaries(options.table, named, options.df, _reading(options, remark))
    return SummarySource(table["z"], table["s2"], table["df"])


def _compare(options: Namespace, remark: Remark) -> Source:
    contrasts = _contrasts(options)
    reading = _reading(options, remark)
    sheet_reading = replace(
        reading, worksheet=options.samples_worksheet, worksheet_flag="--samples-worksheet"
    )
    if options.design_matrix and not (options.samples or options.design):
        samples = None
        design = read_design_matrix(options.design_matrix, options.sample_column, sheet_reading)
    elif options.samples and options.design and not options.design_matrix:
        design, words = options.design, formula_words(options.design)
        # A contrast may spell its factor in another case than the formula does.
        spellings = {key(word): word for word in words}
        for contrast in options.contrast:
            if contrast[0] not in words:
                contrast[0] = spellings.get(key(contrast[0]), contrast[0])
        factors = {contrast[0] for contrast in options.contrast} | formula_factors(design)
        samples = read_sample_sheet(
            options.samples, words, factors, options.sample_column, sheet_reading
        )
    else:
        raise InputError("give --samples and --design, or else --design-matrix")
    matrix = read_matrix(
        options.matrix,
        list((design if samples is None else samples).index),
        reading,
        id_column=options.id,
        covariate=options.trend if isinstance(options.trend, str) else None,
        pattern=options.columns,
    )
    fitted = fit_matrix(
        matrix,
        samples,
        design,
        contrasts,
        MatrixOptions(trend=options.trend, log2=options.log2, assume_log=options.assume_log),
    )
    for text in fitted.remarks:
        remark(text)
    return fitted


def _contrasts(options: Namespace) -> dict[str, Contrast]:
    contrasts: dict[str, Contrast] = {"{}: {} vs {}".format(*c): c for c in options.contrast}
    contrasts |= {name: name for name in options.coef}
    for text in options.vector:
        try:
            contrasts[text] = [float(weight) for weight in text.replace(",", " ").split()]
        except ValueError:
            raise InputError(f"--vector takes numbers such as 0,-1,1, not {text!r}") from None
    if not contrasts:
        raise InputError("say what to test with --contrast, --coef or --vector")
    return contrasts


def _example(options: Namespace, remark: Remark) -> Source:
    matrix, samples = example.load_example()
    remark(example.CREDIT)
    if options.write:
        _write_template(options.write, [matrix, samples])
    contrasts = {"lineage: T vs B": ("lineage", "T", "B")}
    fitted = fit_matrix(matrix, samples, "~ lineage", contrasts, MatrixOptions())
    return fitted


def _template_paths(folder: Path | None) -> list[Path]:
    return [folder / "matrix.csv", folder / "samples.csv"] if folder else []


def _write_template(folder: Path, tables: list[pd.DataFrame]) -> None:
    texts = [table.to_csv(lineterminator="\n") for table in tables]
    files = dict(zip(_template_paths(folder), texts, strict=True))
    for path, text in files.items():
        if path.exists() and path.read_bytes() != text.encode():
            raise InputError(f"{path} already exists with other content; choose another folder")
    for path, text in files.items():
        write_text(path, text)
    matrix, samples = (shlex.quote(str(path)) for path in files)
    output.say(
        f"Wrote the input files. The same analysis from them:\n  epb compare {matrix} --samples "
        f'{samples} --design "~ lineage" --contrast lineage T B'
    )
