"""Plots of the estimates, with the discoveries marked."""

import numpy as np
from matplotlib.axes import Axes

from epb._support.arrays import Floats
from epb.errors import InputError
from epb.plots import numbers
from epb.plots.style import DATA_COLOR, REFERENCE_LINE, STYLES, axes_or_new
from epb.result import Result, view

_NAMED_HITS = 5
_LABEL_POINTS, _LINE_POINTS = 7, 9.5


def volcano(result: Result, ax: Axes | None = None) -> Axes:
    """−log10 p against the estimate, with discoveries marked and the strongest named."""
    result, ax = numbers.single_contrast(result), axes_or_new(ax)
    x, y = result.estimate, -result.log_pvalue / np.log(10)
    _scatter(result, x, y, ax)
    ax.axhline(-np.log10(numbers.discovery_threshold(result)), linestyle="--", **REFERENCE_LINE)
    ax.set(xlabel="Estimate", ylabel=r"$-\log_{10} p$", ylim=(0, None))
    ids = view(result).units.index
    if ids is not None and result.n_rejected:
        hits = np.argsort(-y)[: min(_NAMED_HITS, result.n_rejected)]
        _name([str(ids[hit]) for hit in hits], x[hits], y[hits], ax)
    return ax


def ma(result: Result, ax: Axes | None = None) -> Axes:
    """The estimate against each feature's mean, after `compare`, with the discoveries marked."""
    mean = view(numbers.single_contrast(result)).units.mean
    if mean is None:
        raise InputError("an MA plot needs a result of compare")
    ax = axes_or_new(ax)
    _scatter(result, mean, result.estimate, ax)
    ax.axhline(0, **REFERENCE_LINE | {"zorder": 3})
    ax.set(xlabel="Mean", ylabel="Estimate")
    return ax


def _scatter(result: Result, x: Floats, y: Floats, ax: Axes) -> None:
    style, rejected = STYLES[result.method], result.rejected
    ax.plot(x[~rejected], y[~rejected], ".", color=DATA_COLOR, markersize=3, rasterized=True)
    up = np.count_nonzero(result.estimate[rejected] > 0)
    label = f"{style.label} discoveries: {up:,} up, {result.n_rejected - up:,} down"
    size = 3.5 if result.n_rejected < 500 else 1.5
    marks = style.line(linestyle="none", markersize=size, label=label, rasterized=True)
    ax.plot(x[rejected], y[rejected], **marks)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), borderaxespad=0, markerscale=3.5 / size)


def _name(names: list[str], x: Floats, y: Floats, ax: Axes) -> None:
    """Give each name a line of its own, in a band above every point."""
    line = _LINE_POINTS / (72 * ax.bbox.height / ax.figure.dpi)
    floor = max(1 - line * len(names), 0.3)
    ax.set_ylim(0, ax.get_ylim()[1] / floor)
    middle = np.mean(ax.get_xlim())
    # Names point inwards and the outermost is highest, so each passes above the others' leaders.
    for row, hit in enumerate(np.argsort(np.abs(x - middle))):
        on_right, name = bool(x[hit] > middle), names[hit]
        ax.annotate(
            name if len(name) <= 18 else name[:17] + "…",
            (x[hit], y[hit]),
            (x[hit], floor + line * (row + 0.5)),
            textcoords=("data", "axes fraction"),
            horizontalalignment="right" if on_right else "left",
            verticalalignment="center",
            fontsize=_LABEL_POINTS,
            parse_math=False,
            arrowprops={
                "arrowstyle": "-",
                "linewidth": 0.4,
                "relpos": (int(on_right), 0),
                "shrinkA": 0,
            },
        )
