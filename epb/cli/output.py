"""Where results go: messages to standard error, tables to files, a pipe or the terminal."""

import sys
from argparse import Namespace
from pathlib import Path

import pandas as pd

from epb.errors import InputError
from epb.report import Findings, describe_prior, top_hits
from epb.result import ADJUSTMENT_LABELS, METHOD_LABELS
from epb.tables.writing import check_format, write_table

_TERMINAL_HITS = 10


def say(text: str) -> None:
    print(text, file=sys.stderr)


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
    _summarize(findings)
    if options.output:
        write_table(_result_table(findings), options.output)
        say(f"Wrote the {METHOD_LABELS[findings.method]} results to {options.output}")
    if options.report:
        from epb.report.page import write_report  # matplotlib is slow to import.

        write_report(findings, options.report)
        say(f"Wrote the report to {options.report}")
    if sys.stdout.isatty():
        _show_top_hits(findings)
        if not options.output:
            say("\nSave every row with -o results.csv, or see plots with --report report.html.")
    elif not options.output:
        sys.stdout.flush()
        _result_table(findings).to_csv(sys.stdout.buffer, index=False, lineterminator="\n")
        sys.stdout.buffer.flush()


def _summarize(findings: Findings) -> None:
    for contrast, results in findings.results.items():
        chosen = results[findings.method]
        say(
            f"\nDiscoveries at FDR {chosen.alpha:g} ({ADJUSTMENT_LABELS[chosen.adjust]})"
            + (f" for {contrast}" if contrast else "")
        )
        for method, result in results.items():
            count = f"{result.n_rejected:>7,} of {result.n_tested:,}"
            say(f"  {METHOD_LABELS[method]:<7}{count}   {describe_prior(result)}".rstrip())
    say("")
    for caution in findings.cautions:
        say(f"Caution: {caution}")


def _result_table(findings: Findings) -> pd.DataFrame:
    frames = []
    for contrast, results in findings.results.items():
        frame = results[findings.method].to_frame(findings.level).rename_axis("id").reset_index()
        if (frame["df"] % 1 == 0).all():
            frame["df"] = frame["df"].astype("int64")
        frames.append(frame.assign(contrast=contrast) if len(findings.results) > 1 else frame)
    return pd.concat(frames, ignore_index=True)


def _show_top_hits(findings: Findings) -> None:
    for contrast, results in findings.results.items():
        hits = top_hits(results[findings.method], findings.level, _TERMINAL_HITS)
        # An ID must not be able to send control codes to the terminal.
        hits["id"] = [name if name.isprintable() else ascii(name) for name in hits["id"]]
        print(
            f"Top hits by {METHOD_LABELS[findings.method]}"
            + (f" for {contrast}" if contrast else "")
        )
        shown = hits[
            ["id", "estimate", "ci_low", "ci_high", "pvalue", "adjusted_pvalue", "rejected"]
        ]
        print(shown.to_string(index=False, float_format="{:.3g}".format, max_colwidth=30))
