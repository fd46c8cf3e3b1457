"""The self-contained HTML report."""

import platform
from collections.abc import Mapping
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import matplotlib as mpl

from epb import plots
from epb._support import checks
from epb._support.files import PathLike, write_text
from epb.errors import InputError
from epb.omics.report import samples
from epb.omics.report.findings import Findings, describe_prior, up_and_down, with_other_methods
from epb.omics.report.images import FULL_WIDTH, Image, image
from epb.omics.report.rows import ResultRows, within_budget
from epb.plots.style import RC_PARAMS
from epb.result import ADJUSTMENT_LABELS, METHOD_LABELS, Result, view

PAGE_BYTES = 10_000_000
_ROWS_WITHOUT_SCRIPT = 30
# With more contrasts than this, each gets its volcano plot alone.
_FULLY_DRAWN = 12


def write_report(
    results: Result | Mapping[str, Result], path: PathLike, *, level: float = 0.95
) -> None:
    """Write the HTML page of the commands' `--report`, for a result or a dict of contrasts.

    The other methods are run on the same data for comparison. Intervals are at `level`.
    """
    chosen = dict(results) if isinstance(results, Mapping) else {"": results}
    if not chosen or not all(isinstance(result, Result) for result in chosen.values()):
        raise InputError("a report needs a result of analyze or compare, or a dict of them")
    first = next(iter(chosen.values()))
    if any(view(result).options != view(first).options for result in chosen.values()):
        raise InputError("the results of one report must share their method and options")
    by_method, failures = with_other_methods(chosen)
    remarks = [*dict.fromkeys(text for r in chosen.values() for text in r.remarks), *failures]
    level = checks.fraction(level, "level")
    write_page(Findings(by_method, first.method, level, remarks=remarks), path)


def write_page(findings: Findings, path: PathLike) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["count"] = "{:,}".format
    tables = [ResultRows(r, findings.level, findings.annotate) for r in findings.chosen.values()]
    with mpl.rc_context(RC_PARAMS):
        render = partial(environment.get_template("page.html").render, _context(findings, tables))
    # The sentences on what is left out are a little longer once they hold their numbers.
    room = PAGE_BYTES - len(render(rows=[[]] * len(tables)).encode(errors="replace"))
    write_text(path, render(rows=within_budget(tables, room - 200 * len(tables))))


def _context(findings: Findings, tables: list[ResultRows]) -> dict[str, Any]:
    first = next(iter(findings.chosen.values()))
    own = view(first)
    profile, covariate = own.evidence.profile, own.units.covariate
    by_prior: dict[int, str] = {}
    for contrast, result in findings.chosen.items():
        by_prior.setdefault(id(view(result).evidence.variances), contrast)
    every_method = (method for each in findings.results.values() for method in each)
    return {
        "findings": findings,
        "options": own.options,
        "profile": profile,
        "labels": {method: METHOD_LABELS[method] for method in every_method},
        "adjustment": ADJUSTMENT_LABELS[first.adjust],
        "trend": covariate[0] if covariate and own.units.trend is not None else None,
        "sample_images": samples.sample_images(profile) if profile else [],
        "group_sizes": samples.group_sizes(profile) if profile else {},
        "sections": list(map(partial(_section, findings), findings.results, tables)),
        "variances": [
            _variances(findings.results[contrast], contrast if len(by_prior) > 1 else "")
            for contrast in list(by_prior.values())[:_FULLY_DRAWN]
        ],
        "versions": {name: version(name) for name in ("epb", "numpy", "scipy", "pandas")}
        | {"Python": platform.python_version()},
    }


def _variances(results: dict[str, Result], title: str) -> dict[str, Any]:
    fitted = [r for method, r in results.items() if r.prior is not None and method != "guarded"]
    priors = {result.method: describe_prior(result) for result in fitted}
    images: list[Image] = []
    if fitted:
        captions = {
            plots.variance_histogram: "A good prior gives a curve that follows the histogram.",
            plots.priors: "The fitted priors. Very different priors can imply much the same curve.",
        }
        images = [image(partial(plot, fitted), caption) for plot, caption in captions.items()]
        if (data := view(fitted[0]).units).covariate is not None:
            caption = "The fitted trend, which is divided out of each variance."
            if data.trend is None:
                caption = "No trend was fitted. If the running median clearly slopes, use --trend."
            images.append(image(partial(plots.trend, fitted[0]), caption))
    return {"title": title, "priors": priors, "images": images}


def _section(findings: Findings, contrast: str, table: ResultRows) -> dict[str, Any]:
    chosen, results = table.result, findings.results[contrast]
    own, signs, images = view(chosen), up_and_down(chosen), []
    # The guard differs from the NPMLE in few units, so a plot shows only one of the two.
    hidden = "npmle" if findings.method == "guarded" else "guarded"
    compared = [result for method, result in results.items() if method != hidden]
    if chosen.n_tested and signs:
        caption = "Evidence against effect size, with the strongest hits named."
        images.append(image(partial(plots.volcano, chosen), caption))
    if chosen.n_tested and len(findings.results) <= _FULLY_DRAWN:
        if signs and own.units.mean is not None:
            caption = "Effect size against mean. The bulk should lie along 0."
            images.append(image(partial(plots.ma, chosen), caption))
        if signs and not own.options.threshold:
            caption = "A unit beyond a method's solid line is a discovery."
            caption += " The t-test is easily convinced by a small variance; the others are not."
            images.append(image(partial(plots.rejection_regions, compared), caption))
        caption = "Apart from a peak near 0, sound p-values are flat whatever the variance."
        caption += " A slope in the outer columns shows p-values that depend on it."
        if own.options.threshold:
            caption += " Against a threshold, most p-values lie near 1."
        size = (FULL_WIDTH, 1.7 * len(compared))
        strata = partial(plots.pvalue_strata, compared)
        images.append(image(strata, caption, size, len(compared), 3))
    return {
        "contrast": contrast,
        "result": chosen,
        "results": results,
        "signs": signs,
        "coefficients": own.units.coefficients,
        "widening": own.widening,
        "images": images,
        "columns": table.columns,
        "top": table.cells(0, _ROWS_WITHOUT_SCRIPT),
    }
