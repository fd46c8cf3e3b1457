"""Where results go: messages to standard error, tables to files, a pipe or the terminal."""

import sys
from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd

from epb.cli.progress import say, step
from epb.errors import InputError, Kind
from epb.omics.formats.writing import Part, check_format, write_table, write_text_table
from epb.omics.report.findings import Findings, describe_prior, ranking, shown_adjusted, up_and_down
from epb.result import ADJUSTMENT_LABELS, METHOD_LABELS, table_columns, view

_TERMINAL_HITS = 10


def check_destinations(options: Namespace, inputs: list[Path]) -> None:
    """Refuse, before any work, to write over an input or one output over the other."""
    if options.output == Path("-"):
        options.output = None
    if options.output:
        check_format(options.output)
    protected = dict.fromkeys(inputs, "an input")
    for path in filter(None, [options.output, options.report]):
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        for other, role in protected.items():
            exist = path.exists() and other.exists()
            if path.samefile(other) if exist else path.resolve() == other.resolve():
                raise InputError(f"will not overwrite {path}: it is {role}; choose another name")
        protected[path] = "also the result table"


def deliver(findings: Findings, options: Namespace) -> None:
    _print_findings(findings)
    if options.output:
        with step(f"Writing {options.output}"):
            write_table(_result_table(findings), options.output)
        say(f"Wrote the {METHOD_LABELS[findings.method]} results to {options.output}")
    if options.report:
        with step(f"Writing {options.report}"):
            from epb.omics.report.page import write_page  # matplotlib is slow to import.

            write_page(findings, options.report)
        say(f"Wrote the report to {options.report}")
    if sys.stdout.isatty():
        _show_top_hits(findings)
        if not options.output:
            say("\nSave every row with -o results.csv, or see plots with --report report.html.")
    elif not options.output:
        with step("Writing the table"):
            sys.stdout.flush()
            write_text_table(_result_table(findings), sys.stdout.buffer, ",")
            sys.stdout.buffer.flush()


def _print_findings(findings: Findings) -> None:
    for contrast, results in findings.results.items():
        chosen = results[findings.method]
        own = view(chosen)
        with step("Checking the fit"):
            priors = {method: describe_prior(result) for method, result in results.items()}
        named = f" for {contrast}" if contrast else ""
        beyond = f", beyond ±{own.options.threshold:g}" if own.options.threshold else ""
        adjust = ADJUSTMENT_LABELS[chosen.adjust]
        say(f"\nDiscoveries at FDR {chosen.alpha:g} ({adjust}){named}{beyond}")
        width = max(len(f"{result.n_rejected:,}") for result in results.values())
        for method, result in results.items():
            count = f"{result.n_rejected:>{width},} of {result.n_tested:,}"
            say(f"  {METHOD_LABELS[method]:<8}{count}   {priors[method]}".rstrip())
        if (signs := up_and_down(chosen)) and chosen.n_rejected:
            label = METHOD_LABELS[findings.method]
            say(f"  Chosen: {label}, with {signs[0]:,} up and {signs[1]:,} down.")
        if any(kind == Kind.INFLATION for kind, _ in own.cautions):
            say(f"  The inflation is {chosen.inflation:.2f}.")
        if own.options.null == "empirical":
            widened = f"so standard errors were widened by {own.widening:.2f}"
            say(f"  Empirical null: the inflation is {chosen.inflation:.2f}, {widened}.")
    say("")
    for caution in findings.cautions:
        say(f"Caution: {caution}")


def _result_table(findings: Findings) -> list[Part]:
    parts: list[Part] = []
    whole_df = all((view(result).units.df % 1 == 0).all() for result in findings.chosen.values())
    for contrast, result in findings.chosen.items():
        columns = {"id": view(result).units.index.array}
        columns |= table_columns(result, findings.level, findings.annotate)
        if whole_df:
            columns["df"] = columns["df"].astype("int64")
        if len(findings.results) > 1:
            columns["contrast"] = np.full(result.pvalue.size, contrast, dtype=object)
        parts.append(columns)
    return parts


def _show_top_hits(findings: Findings) -> None:
    for contrast, result in findings.chosen.items():
        with step("Ranking the results"):
            rows = ranking(result)
            rows = rows[~np.isnan(result.pvalue[rows])][:_TERMINAL_HITS]
            columns = table_columns(result, findings.level, annotate=False)
        # An ID must not be able to send control codes to the terminal.
        ids = map(str, view(result).units.index[rows])
        hits = pd.DataFrame({"id": [name if name.isprintable() else ascii(name) for name in ids]})
        effect = ("estimate", "ci_low", "ci_high") if up_and_down(result) else ()
        for name in (*effect, "pvalue", "adjusted_pvalue", "rejected"):
            hits[name] = columns[name][rows]
        hits["adjusted_pvalue"] = [shown_adjusted(p, result.alpha) for p in hits["adjusted_pvalue"]]
        named = f" for {contrast}" if contrast else ""
        print(f"Top hits by {METHOD_LABELS[findings.method]}{named}")
        print(hits.to_string(index=False, float_format="{:.3g}".format, max_colwidth=30))
