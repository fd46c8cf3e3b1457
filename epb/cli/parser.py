"""The command line's flags. This module must stay quick to import."""

from argparse import ArgumentParser, RawDescriptionHelpFormatter
from pathlib import Path

from epb import __version__

_FORMATS = "CSV, TSV, xlsx or Parquet, compressed or not; - reads standard input"
_EXAMPLES = """examples:
  epb example --report example.html
  epb analyze summaries.csv --df 4 -o results.csv
  epb compare matrix.csv --samples samples.csv --design "~ treatment + patient" \\
      --contrast treatment treated baseline --trend -o results.xlsx --report report.html
"""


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


def _analyze_flags(parser: ArgumentParser) -> None:
    parser.add_argument("table", metavar="TABLE", help=_FORMATS)
    columns = parser.add_argument_group("columns (the usual names are recognised)")
    columns.add_argument("--estimate", metavar="COLUMN", help="the estimates Z")
    spread = columns.add_mutually_exclusive_group()
    spread.add_argument("--se", metavar="COLUMN", help="their unmoderated standard errors S")
    spread.add_argument("--variance", metavar="COLUMN", help="or their squares S^2")
    df = columns.add_mutually_exclusive_group()
    df.add_argument("--df-column", metavar="COLUMN", help="the residual degrees of freedom")
    df.add_argument("--df", type=float, metavar="N", help="or one number for every row")
    _file_flags(parser)


def _compare_flags(parser: ArgumentParser) -> None:
    parser.add_argument("matrix", metavar="MATRIX", help=f"log-scale values; {_FORMATS}")
    model = parser.add_argument_group("design")
    model.add_argument("--samples", metavar="SHEET", help="a table with one row for each sample")
    model.add_argument("--design", metavar="FORMULA", help='such as "~ treatment + patient"')
    model.add_argument(
        "--design-matrix", metavar="FILE", help="samples by coefficients, in place of the two above"
    )
    model.add_argument("--sample-column", metavar="COLUMN", help="the sheet's column of names")
    model.add_argument(
        "--columns", metavar="PATTERN", help='the form of the sample columns, such as "iBAQ {}"'
    )
    model.add_argument(
        "--trend",
        nargs="?",
        const=True,
        default=False,
        metavar="COLUMN",
        help="let the variance depend on mean intensity, or on this column of the matrix",
    )
    scale = model.add_mutually_exclusive_group()
    scale.add_argument("--log2", action="store_true", help="take log2 first; zeros become missing")
    scale.add_argument("--assume-log", action="store_true", help="the scale is right as it is")
    contrasts = parser.add_argument_group("contrasts (give one or more)")
    contrasts.add_argument(
        "--contrast",
        nargs=3,
        action="append",
        default=[],
        metavar=("FACTOR", "LEVEL", "REFERENCE"),
        help="LEVEL minus REFERENCE",
    )
    contrasts.add_argument(
        "--coef", action="append", default=[], metavar="NAME", help="one coefficient of the design"
    )
    contrasts.add_argument(
        "--vector",
        action="append",
        default=[],
        metavar="WEIGHTS",
        help="a weight for each coefficient, as in --vector=0,-1,1",
    )
    _file_flags(parser, samples=True)


def _example_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--write", type=Path, metavar="DIR", help="also write the input files here, as a template"
    )


def _file_flags(parser: ArgumentParser, samples: bool = False) -> None:
    group = parser.add_argument_group("reading files (detected unless given)")
    group.add_argument("--id", metavar="COLUMN", help="the column of identifiers")
    group.add_argument("--worksheet", metavar="NAME", help="the worksheet of an xlsx file")
    if samples:
        group.add_argument("--samples-worksheet", metavar="NAME", help="the same, for the sheet")
    group.add_argument("--encoding", metavar="NAME", help="such as cp1250")
    group.add_argument("--decimal", choices=".,", metavar="MARK", help="the decimal mark: . or ,")


def _test_and_output_flags(parser: ArgumentParser) -> None:
    test = parser.add_argument_group("testing")
    test.add_argument(
        "--method",
        choices=("npmle", "limma", "ttest"),
        default="npmle",
        help="whose results to write (default: npmle); all three are counted",
    )
    test.add_argument(
        "--alpha", type=float, default=0.05, metavar="A", help="target FDR (default: 0.05)"
    )
    test.add_argument(
        "--adjust",
        choices=("bh", "storey"),
        default="bh",
        help="default: bh; storey can exceed the target if non-null units have smaller variances",
    )
    test.add_argument(
        "--level", type=float, default=0.95, metavar="L", help="of the intervals (default: 0.95)"
    )
    output = parser.add_argument_group("output")
    output.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="the result table: .csv, .tsv, .xlsx or .parquet (default: standard output if piped)",
    )
    output.add_argument("--report", type=Path, metavar="FILE", help="a self-contained HTML page")
