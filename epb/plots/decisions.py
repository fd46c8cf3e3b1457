"""Plots of p-values and of what was rejected."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.lines import Line2D

from epb.errors import InputError
from epb.plots import numbers
from epb.plots.numbers import Results
from epb.plots.style import REFERENCE_LINE, STYLES, axes_or_new
from epb.result import view

# Light enough throughout for the boundaries to stand out on it.
_COUNT_COLORS = LinearSegmentedColormap.from_list("counts", ["#CFE3D0", "#3F7F58"])


def rejection_regions(results: Results, ax: Axes | None = None) -> Axes:
    """The 2-D histogram of (S², Z) with each method's boundaries.

    Solid lines bound the discoveries, and dashed ones p ≤ 0.05. If the degrees of freedom vary,
    the lines are those of the median.
    """
    results = list(map(numbers.single_contrast, numbers.as_list(results)))
    if any(view(result).options.threshold for result in results):
        raise InputError("a test against a threshold has no single boundary in Z and S²")
    first, ax = results[0], axes_or_new(ax)
    s2_edges, z_edges, counts = numbers.joint_counts(first)
    mesh = ax.pcolormesh(
        s2_edges,
        z_edges,
        np.ma.masked_equal(counts.T, 0),
        cmap=_COUNT_COLORS,
        norm=LogNorm(1, max(counts.max(), 10)),
        rasterized=True,
    )
    ax.figure.colorbar(mesh, ax=ax, label="Units", pad=0.02, aspect=30)
    for result in results:
        levels = {"-": numbers.discovery_threshold(result), "--": numbers.UNADJUSTED_LEVEL}
        for linestyle, level in levels.items():
            s2, z = numbers.boundary(result, level, s2_edges[0], s2_edges[-1])
            style = STYLES[result.method].curve(linestyle=linestyle)
            ax.plot(np.r_[s2, np.nan, s2], np.r_[z, np.nan, -z], **style)
    z_label = "Estimate $Z$, rescaled" if np.any(view(first).units.scale != 1) else "Estimate $Z$"
    ax.set(xscale="log", xlim=s2_edges[[0, -1]], ylim=z_edges[[0, -1]])
    ax.set(xlabel=numbers.variance_label(first), ylabel=z_label)

    methods = [Line2D([], [], **STYLES[result.method].curve()) for result in results]
    rules = [
        Line2D([], [], color="#666666", label=f"FDR {first.alpha:g}"),
        Line2D([], [], color="#666666", linestyle="--", label=f"p = {numbers.UNADJUSTED_LEVEL:g}"),
    ]
    varies = np.ptp(first.df[numbers.with_variance(first)]) > 0
    title = f"at {numbers.typical_df(first):g} df" if varies else None
    ax.add_artist(ax.legend(handles=methods, loc="upper left"))
    ax.legend(handles=rules, loc="lower left", title=title, title_fontsize="small")
    return ax


def pvalue_strata(results: Results, axes: Any = None) -> Any:
    """P-value histograms of all units and of those with the lowest and the highest 10% of S².

    `axes` is an array of Axes with a row of three for each result; that array is returned.
    """
    results = numbers.as_list(results)
    if axes is None:
        from matplotlib import pyplot

        size = (8, 2.2 * len(results))
        axes = pyplot.subplots(len(results), 3, figsize=size, layout="constrained")[1]
    if np.size(axes) != 3 * len(results):
        raise InputError(f"the plot needs {len(results)} × 3 Axes, not {np.size(axes)}")
    axes = np.reshape(axes, (len(results), 3))
    for row, result in zip(axes, results, strict=True):
        style = STYLES[result.method]
        edges, densities = numbers.stratum_densities(result)
        for ax, density in zip(row, densities, strict=True):
            ax.stairs(density, edges, fill=True, color=style.color, alpha=0.6)
            ax.axhline(1, linestyle=":", **REFERENCE_LINE)
            ax.set(xlim=(0, 1), ylim=(0, 1.1 * max(np.max(densities), 1)))
        row[0].set_ylabel(f"{style.label}\nDensity")
    for top, bottom, title in zip(axes[0], axes[-1], numbers.STRATA, strict=True):
        top.set_title(title)
        bottom.set_xlabel("p-value")
    return axes
