"""Figures 1 to 4 and the table of discoveries: the real data."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from epb import plots
from epb.npmle import NPMLEPrior
from epb.plots import numbers
from epb.plots.variances import histogram_up_to
from epb.priors import ScaledInvChi2

from .datasets import Dataset
from .outputs import Writer


def fitted_priors(dataset: Dataset) -> tuple[NPMLEPrior, ScaledInvChi2]:
    npmle, limma = dataset.results["npmle"].prior, dataset.results["limma"].prior
    assert isinstance(npmle, NPMLEPrior)
    assert isinstance(limma, ScaledInvChi2)
    return npmle, limma


def three_panels(
    name: str, dataset: Dataset, writer: Writer, tail: tuple[float, float] | None = None
) -> None:
    """`tail` is a range of S² that the paper's text points to. Panel a magnifies it."""
    results, top = list(dataset.results.values()), tail[1] if tail else None
    figure = Figure(figsize=(10.5, 3.6), layout="constrained")
    axes = figure.subplots(1, 3, width_ratios=[1, 1, 1.45])
    histogram_up_to(top, results, axes[0])
    if tail:
        inset = histogram_up_to(top, results, axes[0].inset_axes((0.47, 0.27, 0.5, 0.42)))
        tallest = max(np.interp(tail[0], *np.asarray(line.get_data())) for line in inset.lines)
        inset.set(xlim=tail, ylim=(0, 1.05 * tallest), xlabel="", ylabel="")
        inset.tick_params(labelsize=7)
        inset.legend([], [])
    plots.priors(results, axes[1])
    plots.rejection_regions(results, axes[2])
    for ax, title in zip(
        axes, ["a) Marginal densities", "b) Priors", "c) Rejection regions"], strict=True
    ):
        ax.set_title(title, loc="left")
    figure.suptitle(f"{dataset.title}: n = {results[0].n_tested:,}, ν = {dataset.df:g}")
    writer.figure(name, figure, _panel_numbers(dataset, top))


def _series(panel: str, series: str, x: Any, y: Any, **more: Any) -> pd.DataFrame:
    return pd.DataFrame({"panel": panel, "series": series, "x": x, "y": y, **more})


def _panel_numbers(dataset: Dataset, top: float | None) -> pd.DataFrame:
    """Every curve of the three panels in long form. Bins are given by their centres."""
    results = list(dataset.results.values())
    edges, density = numbers.variance_density(results[0], top)
    s2_edges, z_edges, counts = numbers.joint_counts(results[0])
    i, j = counts.nonzero()
    s2_centres, z_centres = np.sqrt(s2_edges[:-1] * s2_edges[1:]), (z_edges[:-1] + z_edges[1:]) / 2
    parts = [
        _series("a", "histogram", (edges[:-1] + edges[1:]) / 2, density),
        _series("c", "histogram", s2_centres[i], z_centres[j], count=counts[i, j]),
    ]
    for method, result in dataset.results.items():
        if result.prior is not None:
            curve, discrete = numbers.prior_shape(result.prior, *numbers.prior_range(results))
            parts.append(_series("a", method, *numbers.marginal(result, result.prior, edges[-1])))
            parts.append(_series("b", f"{method} {'mass' if discrete else 'density'}", *curve))
        levels = {"BH": numbers.discovery_threshold(result), "unadjusted": numbers.UNADJUSTED_LEVEL}
        for rule, level in levels.items():
            curve = numbers.boundary(result, level, s2_edges[0], s2_edges[-1])
            parts.append(_series("c", f"{method} {rule}", *curve))
    return pd.concat(parts).sort_values("panel", kind="stable")


def pvalue_histograms(name: str, dataset: Dataset, writer: Writer, remark: str = "") -> None:
    results = [dataset.results[method] for method in ("ttest", "npmle")]
    figure = Figure(figsize=(8, 4.4), layout="constrained")
    plots.pvalue_strata(results, figure.subplots(2, 3))
    # On one scale, so that the methods can be compared by eye.
    top = max(ax.get_ylim()[1] for ax in figure.axes)
    for ax in figure.axes:
        ax.set_ylim(0, top)
    figure.suptitle(dataset.title + remark)
    parts = []
    for result in results:
        edges, densities = numbers.stratum_densities(result)
        for stratum, density in zip(("all", "lowest 10%", "highest 10%"), densities, strict=True):
            parts.append(_series(stratum, result.method, (edges[:-1] + edges[1:]) / 2, density))
    writer.figure(name, figure, pd.concat(parts))


def discoveries(datasets: Iterable[Dataset]) -> pd.DataFrame:
    """The table of discoveries and fitted priors."""
    rows = []
    for dataset in datasets:
        npmle, limma = fitted_priors(dataset)
        counts = [result.n_rejected for result in dataset.results.values()]
        n = dataset.results["npmle"].n_tested
        rows.append([dataset.title, n, dataset.df, *counts, limma.df, limma.s2, npmle.support.size])
    columns = ["data", "n", "df", "npmle", "limma", "ttest", "prior_df", "prior_s2", "npmle_atoms"]
    return pd.DataFrame(rows, columns=columns)


def shown_discoveries(table: pd.DataFrame) -> pd.DataFrame:
    shown = table.assign(
        n=table["n"].map("{:,}".format),
        prior_df=table["prior_df"].map("{:.4g}".format),
        prior_s2=table["prior_s2"].map("{:.4g}".format),
    )
    headings = [
        "Data",
        "n",
        "ν",
        "NPMLE",
        "limma",
        "t-test",
        "limma ν₀",
        "limma s₀²",
        "NPMLE atoms",
    ]
    return shown.set_axis(headings, axis=1)
