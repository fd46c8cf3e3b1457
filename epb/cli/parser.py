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
  epb compare counts.tsv --counts --samples samples.csv --design "~ group" --anova group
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
    columns.add_argument(
        "--contrast-column",
        action="append",
        default=[],
        metavar="COLUMN",
        help="the labels of stacked comparisons",
    )
    _file_flags(parser)


def _compare_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "matrix", metavar="MATRIX", help=f"log-scale values or counts; h5ad, {_FORMATS}"
    )
    model = parser.add_argument_group("design")
    model.add_argument(
        "--samples",
        metavar="SHEET",
        help="a table with one row for each sample, unless the matrix describes them",
    )
    model.add_argument(
        "--design",
        metavar="FORMULA",
        help='such as "~ treatment + batch" or "~ group + (1|patient)"',
    )
    model.add_argument(
        "--design-matrix", metavar="FILE", help="samples by coefficients, in place of the two above"
    )
    model.add_argument("--sample-column", metavar="COLUMN", help="the sheet's column of names")
    model.add_argument(
        "--skip-absent", action="store_true", help="leave out the samples that the matrix lacks"
    )
    model.add_argument(
        "--trend",
        nargs="?",
        const=True,
        default=False,
        metavar="COLUMN",
        help="let the variance depend on mean intensity, or on this column of the matrix",
    )
    model.add_argument(
        "--weights", metavar="COLUMN|FILE", help="a column of the sheet, or a file like the matrix"
    )
    model.add_argument(
        "--decorrelate", action="store_true", help="allow for hidden factors and uneven samples"
    )
    model.add_argument(
        "--force-decorrelate", action="store_true", help="the same, even if it erases effects"
    )
    values = parser.add_argument_group("values")
    scale = values.add_mutually_exclusive_group()
    scale.add_argument("--counts", action="store_true", help="read counts: filter, TMM and voom")
    scale.add_argument("--log2", action="store_true", help="take log2 first; zeros become missing")
    scale.add_argument("--assume-log", action="store_true", help="the scale is right as it is")
    values.add_argument(
        "--normalize",
        choices=("ratios", "median", "quantile"),
        help="make the samples' log values comparable",
    )
    values.add_argument(
        "--size-factors",
        metavar="COLUMN",
        help="with --counts, a column of the sheet in place of TMM. It must carry the depth, as "
        "DESeq2's size factors do; multiply edgeR's norm.factors by the library sizes",
    )
    values.add_argument(
        "--min-observed",
        type=int,
        default=0,
        metavar="N",
        help="test only features with N values in each group compared",
    )
    values.add_argument(
        "--columns", metavar="PATTERN", help='the form of the sample columns, such as "iBAQ {}"'
    )
    values.add_argument("--values", metavar="COLUMN", help="a long table's column of values")
    values.add_argument("--layer", metavar="NAME", help="an h5ad file's layer, in place of X")
    contrasts = parser.add_argument_group("contrasts (give one or more)")
    contrasts.add_argument(
        "--contrast",
        nargs=3,
        action="append",
        default=[],
        metavar=("FACTOR", "LEVEL", "REFERENCE"),
        help='LEVEL minus REFERENCE; each may be an expression such as "(b + c)/2"',
    )
    contrasts.add_argument(
        "--anova", action="append", default=[], metavar="TERM", help="does any level differ?"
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
    parser.add_argument("--trend", action="store_true", help="let the variance depend on intensity")


def _file_flags(parser: ArgumentParser, samples: bool = False) -> None:
    group = parser.add_argument_group("reading files (detected unless given)")
    group.add_argument("--id", metavar="COLUMN", help="the column of identifiers")
    group.add_argument("--worksheet", metavar="NAME", help="the worksheet of an xlsx file")
    if samples:
        group.add_argument("--samples-worksheet", metavar="NAME", help="the same, for the sheet")
    group.add_argument("--encoding", metavar="NAME", help="such as cp1250")
    group.add_argument("--decimal", choices=".,", metavar="MARK", help="the decimal mark: . or ,")
    group.add_argument(
        "--missing",
        action="append",
        default=[],
        metavar="VALUE",
        help="a word or number that means missing; may be repeated",
    )
    group.add_argument(
        "--keep-contaminants", action="store_true", help="test the proteins marked as contaminants"
    )
    group.add_argument(
        "--drop-site-only",
        action="store_true",
        help="drop MaxQuant's 'Only identified by site' rows",
    )


def _test_and_output_flags(parser: ArgumentParser) -> None:
    test = parser.add_argument_group("testing")
    test.add_argument(
        "--method",
        choices=("npmle", "limma", "ttest", "guarded"),
        default="npmle",
        help="whose results to write (default: npmle); all four are counted",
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
        "--null",
        choices=("theoretical", "empirical"),
        default="theoretical",
        help="empirical allows for hidden factors, if few features change",
    )
    test.add_argument(
        "--threshold", type=float, default=0.0, metavar="T", help="the smallest effect of interest"
    )
    test.add_argument(
        "--level", type=float, default=0.95, metavar="L", help="of the intervals (default: 0.95)"
    )
    test.add_argument(
        "--keep-ties", action="store_true", help="run even if identical rows decide the result"
    )
    output = parser.add_argument_group("output")
    output.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="the result table: .csv, .tsv, .xlsx or .parquet (default: standard output if piped)",
    )
    output.add_argument(
        "--annotate",
        nargs="*",
        metavar="COLUMN",
        help="add the input's text columns, or these; a matrix's means and group counts too",
    )
    output.add_argument("--report", type=Path, metavar="FILE", help="a self-contained HTML page")
