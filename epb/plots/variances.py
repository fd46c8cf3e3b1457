"""Plots of the variances and their fitted distribution."""

import numpy as np
from matplotlib.axes import Axes

from epb.errors import InputError
from epb.plots import numbers
from epb.plots.numbers import Results
from epb.plots.style import DATA_COLOR, STYLES, axes_or_new
from epb.result import Result, view


def variance_histogram(results: Results, ax: Axes | None = None) -> Axes:
    """The histogram of S², up to its 98% quantile, with the density that each prior implies."""
    return histogram_up_to(None, numbers.as_list(results), axes_or_new(ax))


def histogram_up_to(top: float | None, results: list[Result], ax: Axes) -> Axes:
    edges, density = numbers.variance_density(results[0], top)
    ax.stairs(density, edges, fill=True, color=DATA_COLOR, label="Data")
    for result in results:
        if result.prior is not None:
            style = STYLES[result.method].curve()
            ax.plot(*numbers.marginal(result, result.prior, edges[-1]), **style)
    ax.set(xlabel=numbers.variance_label(results[0]), ylabel="Density", xlim=(0, edges[-1]))
    ax.set_ylim(0, min(ax.get_ylim()[1], 1.5 * density.max()))
    ax.locator_params(axis="x", nbins=5)
    ax.legend()
    return ax


def priors(results: Results, ax: Axes | None = None) -> Axes:
    """The priors on a log axis: limma's as a density of log10 σ², and atoms as stems.

    Beside a density the atoms' masses are magnified, by the factor in the legend. Atoms that
    would hide each other are drawn as one stem with their total mass.
    """
    results, ax = numbers.as_list(results), axes_or_new(ax)
    low, high = numbers.prior_range(results)
    shapes = [
        (STYLES[result.method], *numbers.prior_shape(result.prior, low, high))
        for result in results
        if result.prior is not None
    ]
    tallest = max((height.max() for _, (_, height), _ in shapes), default=1)
    for style, (sigma2, height), discrete in shapes:
        if discrete:
            factor = int(tallest / height.max())
            label = f"{style.label} (mass × {factor})" if factor > 1 else f"{style.label} (mass)"
            ax.vlines(sigma2, 0, factor * height, color=style.color)
            marks = style.line(linestyle="none", label=label, clip_on=False)
            ax.plot(sigma2, factor * height, **marks)
        else:
            ax.plot(sigma2, height, **style.curve(label=f"{style.label} (density)"))
    ax.set(xscale="log", xlim=(low, high), xlabel=r"Variance $\sigma^2$")
    ax.set(ylabel=r"Mass, or density of $\log_{10}\sigma^2$", ylim=(0, 1.25 * tallest))
    if ax.lines:
        ax.legend()
    return ax


def trend(result: Result, ax: Axes | None = None) -> Axes:
    """Residual variance against mean intensity or the trend's covariate, after `compare`."""
    data = view(numbers.one(result)).units
    if data.covariate is None:
        raise InputError("a trend plot needs a result of compare")
    ax = axes_or_new(ax)
    name, covariate = data.covariate
    shown = np.flatnonzero(numbers.with_variance(result) & ~np.isnan(covariate))
    shown = shown[np.argsort(covariate[shown])]
    x, level = covariate[shown], 1 if data.trend is None else data.trend[shown]
    variance = data.s2[shown] * level
    ax.plot(x, variance, ".", color=DATA_COLOR, markersize=2, rasterized=True)
    groups = np.array_split(np.arange(x.size), np.clip(x.size // 50, 1, 25))
    medians = [[np.median(values[group]) for group in groups] for values in (x, variance)]
    ax.plot(*medians, "--", color="#222222", label="Running median")
    if data.trend is not None:
        ax.plot(x, level, color=STYLES[result.method].color, linewidth=1.8, label="Fitted trend")
    ax.set(yscale="log", ylabel="Residual variance")
    ax.set_xlabel(name, parse_math=False)
    ax.legend(loc="lower right")
    return ax
