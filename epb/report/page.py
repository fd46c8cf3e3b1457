"""The self-contained HTML report."""

import base64
import io
import platform
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import matplotlib as mpl
from matplotlib.figure import Figure

from epb import plots
from epb._support.files import write_text
from epb.plots.style import RC_PARAMS
from epb.report.findings import Findings, describe_prior, top_hits
from epb.result import ADJUSTMENT_LABELS, METHOD_LABELS, Result, view

_HITS = 30


def write_report(findings: Findings, path: Path) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    first = next(iter(findings.results.values()))
    chosen = first[findings.method]
    trends = [view(r).units.covariate for r in first.values() if view(r).units.trend is not None]
    with mpl.rc_context(RC_PARAMS):
        page = environment.get_template("page.html").render(
            findings=findings,
            chosen=chosen,
            labels=METHOD_LABELS,
            adjustment=ADJUSTMENT_LABELS[chosen.adjust],
            priors={method: describe_prior(result) for method, result in first.items()},
            trend=trends[0][0] if trends and trends[0] else None,
            variance_images=_variance_images(first),
            sections=[
                _section(name, results, findings) for name, results in findings.results.items()
            ],
            versions={name: version(name) for name in ("epb", "numpy", "scipy", "pandas")}
            | {"Python": platform.python_version()},
        )
    write_text(path, page)


def _variance_images(results: dict[str, Result]) -> dict[str, str]:
    fitted = [result for result in results.values() if result.prior is not None]
    if not fitted:
        return {}
    images = {
        "histogram": _image(lambda ax: plots.variance_histogram(fitted, ax)),
        "priors": _image(lambda ax: plots.priors(fitted, ax)),
    }
    if view(fitted[0]).units.covariate is not None:
        images["trend"] = _image(lambda ax: plots.trend(fitted[0], ax))
    return images


def _section(contrast: str, results: dict[str, Result], findings: Findings) -> dict[str, Any]:
    chosen = results[findings.method]
    section: dict[str, Any] = {"contrast": contrast, "images": {}}
    section["hits"] = top_hits(chosen, findings.level, _HITS).to_dict("records")
    if chosen.n_tested:
        compared = list(results.values())
        section["images"] = {
            "volcano": _image(lambda ax: plots.volcano(chosen, ax)),
            "regions": _image(lambda ax: plots.rejection_regions(compared, ax)),
            "strata": _image(
                lambda axes: plots.pvalue_strata(compared, axes),
                (9.6, 1.9 * len(compared)),
                len(compared),
                3,
            ),
        }
    return section


def _image(
    draw: Callable[[Any], object], size: tuple[float, float] = (4.8, 3.8), *grid: int
) -> str:
    figure = Figure(figsize=size, layout="constrained")
    draw(figure.subplots(*grid))
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=170)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
