"""The command line's flags. This module must stay quick to import."""

from argparse import ArgumentParser, RawDescriptionHelpFormatter
from pathlib import Path
from typing import Any

from epb import __version__

_FORMATS = "CSV, TSV, xlsx or Parquet, compressed or not; - reads standard input"
_EXAMPLES = """examples:
  epb example --report example.html
  epb analyze summaries.csv --df 4 -o results.csv
  epb compare matrix.csv --samples samples.csv --design "~ treatment + patient" \\
      --contrast treatment treated baseline --trend -o results.xlsx --report report.html
  epb compare counts.tsv --counts --samples samples.csv --design "~ group" --anova group
"""
_REPEATED: dict[str, Any] = {"action": "append", "default": []}


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="epb",
        description="Empirical partially Bayes multiple testing: nonparametric limma.",
        epilog=_EXAMPLES,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"epb {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, summary, add_flags in [
        ("analyze", "test a table of estimates and standard errors", _analyze_flags),
        ("compare", "test contrasts in a matrix of features by samples", _compare_flags),
        ("example", "run on a real data set that ships with epb", _example_flags),
    ]:
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        add_flags(command)
        _test_and_output_flags(command)
    return parser


def _add(group: Any, usage: str, text: str, **options: Any) -> None:
    """A flag as it is used: "--log2" is a switch, and "--id COLUMN" takes a value."""
    flag, *values = usage.split()
    if len(values) > 1:
        options |= {"metavar": tuple(values), "nargs": len(values)}
    elif values:
        options["metavar"] = values[0]
    elif "choices" not in options:
        options["action"] = "store_true"
    group.add_argument(flag, help=text, **options)


def _analyze_flags(parser: ArgumentParser) -> None:
    parser.add_argument("table", metavar="TABLE", help=_FORMATS)
    columns = parser.add_argument_group("columns (the usual names are recognised)")
    _add(columns, "--estimate COLUMN", "the estimates Z")
    spread = columns.add_mutually_exclusive_group()
    _add(spread, "--se COLUMN", "their unmoderated standard errors S")
    _add(spread, "--variance COLUMN", "or their squares S^2")
    df = columns.add_mutually_exclusive_group()
    _add(df, "--df-column COLUMN", "the residual degrees of freedom")
    _add(df, "--df N", "or one number for every row", type=float)
    _add(columns, "--contrast-column COLUMN", "the labels of stacked comparisons", **_REPEATED)
    _file_flags(parser)


def _compare_flags(parser: ArgumentParser) -> None:
    parser.add_argument("matrix", metavar="MATRIX", help=f"logs or counts; h5ad, {_FORMATS}")
    model = parser.add_argument_group("design")
    _add(model, "--samples SHEET", "a row for each sample, unless the matrix describes them")
    _add(model, "--design FORMULA", 'such as "~ treatment + batch" or "~ group + (1|patient)"')
    _add(model, "--design-matrix FILE", "samples by coefficients, in place of the two above")
    _add(model, "--sample-column COLUMN", "the sheet's column of names")
    _add(model, "--skip-absent", "leave out the sheet's samples that the matrix lacks")
    trend = "let the variance depend on mean intensity, or on this column of the matrix"
    _add(model, "--trend COLUMN", trend, nargs="?", const=True, default=False)
    _add(model, "--weights COLUMN|FILE", "a column of the sheet, or a file like the matrix")
    _add(model, "--decorrelate", "allow for hidden factors and uneven samples, where few change")
    _add(model, "--force-decorrelate", "the same, without the check for lost effects")
    values = parser.add_argument_group("values")
    scale = values.add_mutually_exclusive_group()
    _add(scale, "--counts", "read counts: filter, TMM and voom")
    _add(scale, "--log2", "take log2 first; zeros become missing")
    _add(scale, "--assume-log", "the scale is right as it is")
    ways = ("ratios", "median", "quantile")
    _add(values, "--normalize", "make the samples' log values comparable", choices=ways)
    factors = (
        "with --counts, a column of the sheet in place of TMM. It must carry the depth, as "
        "DESeq2's size factors do; multiply edgeR's norm.factors by the library sizes"
    )
    _add(values, "--size-factors COLUMN", factors)
    _add(values, "--min-observed N", "fewest values in each group compared", type=int, default=0)
    _add(values, "--columns PATTERN", 'the form of the labels, as in "iBAQ {}"', dest="pattern")
    _add(values, "--values COLUMN", "a long table's column of values")
    _add(values, "--layer NAME", "an h5ad file's layer, in place of X")
    tests = parser.add_argument_group("contrasts (give one or more)")
    levels = 'LEVEL minus REFERENCE; each may be an expression such as "(b + c)/2"'
    _add(tests, "--contrast FACTOR LEVEL REFERENCE", levels, **_REPEATED)
    _add(tests, "--anova TERM", "does any level differ?", **_REPEATED)
    _add(tests, "--coef NAME", "one coefficient of the design", **_REPEATED)
    _add(tests, "--vector WEIGHTS", "one for each coefficient, as in --vector=0,-1,1", **_REPEATED)
    _add(_file_flags(parser), "--samples-worksheet NAME", "the worksheet of the sample sheet")


def _example_flags(parser: ArgumentParser) -> None:
    _add(parser, "--write DIR", "also write the input files here, as a template", type=Path)
    _add(parser, "--trend", "let the variance depend on intensity")


def _file_flags(parser: ArgumentParser) -> Any:
    group = parser.add_argument_group("reading files (detected unless given)")
    _add(group, "--id COLUMN", "the column of identifiers")
    _add(group, "--encoding NAME", "such as cp1250")
    _add(group, "--decimal MARK", "the decimal mark: . or ,", choices=".,")
    _add(group, "--missing VALUE", "a word or number that means missing; may recur", **_REPEATED)
    _add(group, "--keep-contaminants", "test the proteins marked as contaminants")
    _add(group, "--drop-site-only", "drop MaxQuant's 'Only identified by site' rows")
    _add(group, "--worksheet NAME", "the worksheet of an xlsx file")
    return group


def _test_and_output_flags(parser: ArgumentParser) -> None:
    test = parser.add_argument_group("testing")
    text = "whose results to write (default: npmle); all four are counted"
    _add(test, "--method", text, choices=("npmle", "limma", "ttest", "guarded"), default="npmle")
    _add(test, "--alpha A", "target FDR (default: 0.05)", type=float, default=0.05)
    text = "default: bh; storey can exceed the target if non-null units have smaller variances"
    _add(test, "--adjust", text, choices=("bh", "storey"), default="bh")
    text = "empirical allows for hidden factors, if few features change"
    _add(test, "--null", text, choices=("theoretical", "empirical"), default="theoretical")
    _add(test, "--threshold T", "the smallest effect of interest", type=float, default=0.0)
    _add(test, "--level L", "of the intervals (default: 0.95)", type=float, default=0.95)
    _add(test, "--keep-ties", "run even if identical rows decide the result")
    output = parser.add_argument_group("output")
    text = "the result table: .csv, .tsv, .xlsx or .parquet (default: standard output if piped)"
    output.add_argument("-o", "--output", type=Path, metavar="FILE", help=text)
    text = "add the input's text columns, or these; a matrix's means and group counts too"
    _add(output, "--annotate COLUMN", text, nargs="*")
    _add(output, "--report FILE", "a self-contained HTML page", type=Path)
