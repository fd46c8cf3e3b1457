"""Curves of error rates, in the style of the paper's Figure 5."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.artist import setp
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epb.plots.style import REFERENCE_LINE, Style
from epb.simulate import MIN_SVAR_LEVEL

METRIC_LABELS = {"fdr": "FDR", "power": "Power", "min_svar_fp": "MinSVarFP(≤ 0.2)"}
_LETTERS_ACROSS = 36
_FOOTNOTE = "Bars: ±2 Monte Carlo standard errors. Dashed: the nominal level."


def draw_curves(
    ax: Axes,
    rows: pd.DataFrame,
    x: str,
    metric: str,
    by: str,
    styles: Mapping[Any, Style],
    values: Sequence[Any] | None = None,
    **overrides: Any,
) -> None:
    """One curve with error bars for each value of `by`, over the evenly spaced `values` of `x`.

    Markers grow from one curve to the next, so that equal values show as one inside the other.
    """
    values = list(values or dict.fromkeys(rows[x]))
    present = [key for key in styles if (rows[by] == key).any()]
    for rank, key in enumerate(present):
        curve = rows[rows[by] == key]
        size = 3 + 5 * rank / max(len(present) - 1, 3)
        look = {"linewidth": 1, "elinewidth": 0.8, "markeredgewidth": 0.8, "markersize": size}
        ax.errorbar(
            curve[x].map(values.index),
            curve[metric],
            2 * curve[f"{metric}_se"] if f"{metric}_se" in curve else None,
            **styles[key].line(zorder=50 - rank, **look | overrides),
        )
    labels = [value if isinstance(value, str) else f"{value:.7g}" for value in values]
    ax.set_xticks(range(len(values)), labels, parse_math=False)


def metric_grid(
    panels: Mapping[str, pd.DataFrame], x: str, x_label: str, by: str, styles: Mapping[Any, Style]
) -> Figure:
    """A row for each titled panel, and a column for each metric."""
    figure = Figure(figsize=(9, 1.1 + 2.2 * len(panels)), layout="constrained")
    axes = figure.subplots(len(panels), 3, sharex=True, sharey="col", squeeze=False)
    values = sorted({value for rows in panels.values() for value in rows[x]})
    for row, (title, rows) in zip(axes, panels.items(), strict=True):
        rows = rows.sort_values(x, kind="stable")
        for ax, (metric, label) in zip(row, METRIC_LABELS.items(), strict=True):
            draw_curves(ax, rows, x, metric, by, styles, values)
            ax.set_ylabel(label)
        at = rows.drop_duplicates(x)
        for level, linestyle in [(at["alpha"], "--"), (at["alpha"] * at["null_share"], ":")]:
            if level.nunique() == 1:
                row[0].axhline(level.iloc[0], linestyle=linestyle, **REFERENCE_LINE)
            else:
                row[0].plot(at[x].map(values.index), level, linestyle, **REFERENCE_LINE)
        row[2].axhline(MIN_SVAR_LEVEL, linestyle="--", **REFERENCE_LINE)
        row[1].set_title(title, parse_math=False)
    for ax in axes[-1]:
        ax.set_xlabel(x_label, parse_math=False)
        if isinstance(values[0], str) and len(values) * max(map(len, values)) > _LETTERS_ACROSS:
            setp(ax.get_xticklabels(), rotation=35, ha="right", rotation_mode="anchor")
    for ax in axes[-1, 1:]:
        ax.set_ylim(bottom=-0.03 * ax.get_ylim()[1])
    return figure


def add_legend(figure: Figure, title: str, note: str = "", n_columns: int = 5) -> None:
    entries = {
        label: handle
        for ax in figure.axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    n_columns = min(len(entries), n_columns, 130 // (8 + max(map(len, entries))) or 1)
    figure.legend(
        entries.values(),
        entries,
        loc="outside upper center",
        ncols=n_columns,
        title=title,
        title_fontsize=10,
    )
    figure.supxlabel(_FOOTNOTE + note, fontsize=7.5, color="#555555")
