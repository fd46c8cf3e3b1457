"""Checks of the samples: do they group as the design says, and is any unlike the rest?"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy.linalg import eigh

from epb._support.arrays import Floats, thinned
from epb.omics.matrix.counts import Curve
from epb.omics.matrix.profile import Profile
from epb.omics.report.images import FULL_WIDTH, Image, image
from epb.plots.style import DATA_COLOR, STYLES

_COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#222222", "#8C6D31")
_MARKERS = "os^Dv<>P"
_MOST_COLUMNS, _MOST_LEVELS, _MOST_NAMED = 6, 16, 60


def sample_images(profile: Profile) -> list[Image]:
    sheet, values, libraries = profile.sheet, profile.values, profile.libraries
    ordered = list(dict.fromkeys([*profile.tested, *profile.factors, *sheet]))[:_MOST_COLUMNS]
    main = sheet[ordered[0]] if profile.factors else pd.Series(0, sheet.index, "category")
    images, fitted, columns = [], profile.fitted, [sheet[name] for name in ordered] or [main]
    scores, shares, n_used = principal_components(values)
    if n_used > 1:
        for column in columns:
            coloured = f", coloured by {column.name}" if column.name else ""
            caption = (
                f"Principal components of {n_used:,} features{coloured}. A sample far from its "
                "group may be mislabelled or poor."
            )
            images.append(image(partial(_components, scores, shares, column), caption))

    wide = (FULL_WIDTH, 2.8)
    caption = "Each sample's values as fitted: median, quartiles, and 5% to 95%. They should agree."
    images.append(image(partial(_distributions, values, main), caption, wide))
    if profile.observed.missing.any():
        percent = 100 * profile.observed.missing / profile.observed.n_features
        bars = partial(_bars, percent, "Missing values (%)", main)
        images.append(image(bars, "The share of each sample's values that is missing.", wide))
    if libraries is not None:
        bars = partial(_bars, libraries.sizes / 1e6, "Reads (millions)", main)
        images.append(image(bars, "Library sizes, over the genes that were kept."))
    if fitted.curve is not None:
        caption = "The mean-variance curve that weights each count. It should fall smoothly."
        images.append(image(partial(_mean_variance, fitted.curve), caption))
    if fitted.correlations is not None and not np.isnan(fitted.correlations[1]).all():
        caption = "The features' own correlations within blocks; the common one weights samples."
        images.append(image(partial(_correlations, *fitted.correlations), caption))
    if (found := fitted.structure) is not None:
        caption = "The noise that decorrelation ascribes to each sample, through its group."
        bars = partial(_bars, found.noise / found.noise.min(), "Relative noise", main)
        images.append(image(bars, caption, wide))
        for number, loading in enumerate(found.loadings.T[:2], 1):
            bars = partial(_bars, loading, f"Factor {number}", main)
            caption = (
                f"How the samples carry hidden factor {number}, which has "
                f"{found.shares[number - 1]:.0%} of the residual variance."
            )
            images.append(image(bars, caption, wide))
    return images


def group_sizes(profile: Profile) -> dict[str, str]:
    sizes = {}
    for name, column in profile.sheet[profile.factors].items():
        counts = [f"{level}: {n:,}" for level, n in column.value_counts(sort=False).items()]
        more = f", and {len(counts) - 40:,} more levels" if len(counts) > 40 else ""
        sizes[str(name)] = ", ".join(counts[:40]) + more
    return sizes


def principal_components(values: Floats) -> tuple[Floats, Floats, int]:
    """The samples' first two scores, their shares of the variance, and the features used.

    Those are the complete features, or if they are few all, with gaps at the feature's mean.
    """
    seen = ~np.isnan(values)
    complete = seen.all(axis=1)
    rows = values[complete if complete.sum() >= 50 else seen.sum(axis=1) > 1]
    centred = np.nan_to_num(rows - np.nanmean(rows, axis=1, keepdims=True))
    if len(rows) < 2 or not centred.any():
        return np.empty((0, 2)), np.empty(2), 0
    by_sample = centred.shape[1] <= len(centred)
    gram = centred.T @ centred if by_sample else centred @ centred.T
    variances, vectors = eigh(gram, subset_by_index=[len(gram) - 2, len(gram) - 1])
    scores = vectors * np.sqrt(np.maximum(variances, 0)) if by_sample else centred.T @ vectors
    return scores[:, ::-1], variances[::-1] / np.trace(gram), len(rows)


def _short(label: object) -> str:
    """The end of a long name, which is where paths differ. Dollars must not start mathematics."""
    text = str(label)
    return (text if len(text) <= 22 else "…" + text[-21:]).replace("$", r"\$")


def _colors(column: pd.Series) -> Any:
    return np.array(_COLORS)[column.cat.codes.to_numpy() % len(_COLORS)]


def _legend(ax: Axes, column: pd.Series) -> None:
    levels = column.cat.categories
    if column.name and len(levels) <= _MOST_LEVELS:
        handles = [
            Line2D([], [], color=_COLORS[i % len(_COLORS)], marker=_marker(i), linestyle="none")
            for i in range(len(levels))
        ]
        labels = [f" {_short(level)}" for level in levels]
        place: Any = {"loc": "upper left", "bbox_to_anchor": (1, 1), "handletextpad": 0}
        ax.legend(handles, labels, title=_short(column.name), **place)


def _marker(code: int) -> str:
    return _MARKERS[(code + code // len(_COLORS)) % len(_MARKERS)]


def _components(scores: Floats, shares: Floats, column: pd.Series, ax: Axes) -> None:
    x, y = scores.T
    size = 28 if len(scores) <= 200 else 4
    if column.dtype == "category":
        markers = np.array(list(map(_marker, column.cat.codes.astype(int))))
        for marker in np.unique(markers):
            own = markers == marker
            ax.scatter(x[own], y[own], s=size, c=_colors(column)[own], marker=marker)
        _legend(ax, column)
    else:
        points = ax.scatter(x, y, s=size, c=column.to_numpy(float))
        ax.figure.colorbar(points, ax=ax, label=_short(column.name))
    ax.margins(0.08)
    ax.set(xlabel=f"PC1 ({shares[0]:.0%})", ylabel=f"PC2 ({shares[1]:.0%})")
    if len(scores) > 24:
        return
    middle = x.min() + np.ptp(x) / 2
    named: list[Floats] = []
    span = np.ptp(scores, axis=0) + 1e-300
    for name, point in zip(column.index, scores, strict=True):
        # Samples that huddle together need no names; those that stand apart do.
        if all((np.abs(point - other) > span * (0.25, 0.06)).any() for other in named):
            named.append(point)
            side = "right" if point[0] > middle else "left"
            style: Any = {"xytext": (0, 5), "textcoords": "offset points", "color": "#444444"}
            ax.annotate(_short(name), tuple(point), fontsize=6.5, ha=side, **style)


def _distributions(values: Floats, column: pd.Series, ax: Axes) -> None:
    present = ~np.isnan(values).all(axis=0)
    x, colors = np.flatnonzero(present), _colors(column)[present]
    quantile = np.nanquantile if np.isnan(values).any() else np.quantile
    low, first, median, third, high = quantile(values[:, present], [0.05, 0.25, 0.5, 0.75, 0.95], 0)
    width = min(14, 350 / len(column))
    ax.vlines(x, low, high, colors, linewidth=min(1, width))
    ax.vlines(x, first, third, colors, linewidth=width)
    ax.plot(x, median, "_", color="white" if width > 2 else "black", markersize=max(width, 1))
    ax.set_ylabel("Value")
    _name_samples(ax, column)


def _bars(heights: Floats, label: str, column: pd.Series, ax: Axes) -> None:
    if len(column) <= 500:
        ax.bar(range(len(column)), heights, color=_colors(column))
    else:
        ax.vlines(range(len(column)), 0, heights, _colors(column), linewidth=0.3)
    ax.set_ylabel(label)
    _name_samples(ax, column)


def _name_samples(ax: Axes, column: pd.Series) -> None:
    width = ax.bbox.width / ax.figure.dpi
    if len(column) <= _MOST_NAMED * width / 7.4:
        ax.set_xticks(range(len(column)), map(_short, column.index), rotation=90, fontsize=7)
    else:
        ax.set_xlabel("Samples, in the order of the sheet")
    ax.set_xlim(-0.7, len(column) - 0.3)
    _legend(ax, column)


def _mean_variance(curve: Curve, ax: Axes) -> None:
    x, y = (thinned(values, 30_000) for values in curve.points)
    ax.plot(x, y, ".", color=DATA_COLOR, markersize=2)
    ax.plot(*curve.corners, color=STYLES["npmle"].color, linewidth=1.8)
    ax.set(xlabel="Mean log2 count", ylabel="√(residual standard deviation)")


def _correlations(common: float, own: Floats, ax: Axes) -> None:
    ax.hist(own[~np.isnan(own)], bins=40, color=DATA_COLOR)
    ax.axvline(common, color=STYLES["npmle"].color, label=f"Common: {common:.2f}")
    ax.set(xlabel="Correlation within blocks", ylabel="Features")
    ax.legend()
