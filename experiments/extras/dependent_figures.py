"""Figures of the two models for samples that are not independent."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epb.plots.style import REFERENCE_LINE, STYLES, Style

from ..engine.drawing import add_legend, draw_curves
from ..paper.outputs import Writer

_SOURCES = {"yeast": "Yeast", "pickrell": "Women", "simulated": "Simulated, independent"}
_REAL = {
    "Men against women, 10 each": ("sex", "discoveries"),
    "Δsnf2, 5 each": ("snf2", "discoveries"),
    "UPS1, 3 each: true": ("ups1", "true"),
    "UPS1, 3 each: false": ("ups1", "false"),
}


def _panel(ax: Axes, rows: pd.DataFrame, metric: str, styles: Mapping[str, Style]) -> None:
    draw_curves(ax, rows, "setting", metric, "analysis", styles, linestyle="none")
    if metric == "fdr":
        ax.axhline(rows["alpha"].iloc[0], linestyle="--", **REFERENCE_LINE)
    ax.set_ylim(0, None)
    ax.margins(x=0.1)
    ax.tick_params(axis="x", labelsize=7.5)


def decorrelation(name: str, table: pd.DataFrame, writer: Writer) -> None:
    styles = {key: STYLES[key] for key in ("limma", "guarded")}
    styles["decorrelated guarded"] = STYLES["oracle"]._replace(label="Decorrelated, guarded")
    noisy = table["noise"].map(lambda noise: "" if noise == 1 else f"\nnoise ×{noise}")
    shown = table.assign(
        setting=table["first"].astype(str) + " : " + table["second"].astype(str) + noisy,
        true=table["discoveries"] - table["false"],
    )
    figure = Figure(figsize=(10.5, 9.5), layout="constrained")
    grid = figure.add_gridspec(4, 12)
    panels = {
        "No shifts: any false discovery": (False, "fdr"),
        "With shifts: FDR": (True, "fdr"),
        "With shifts: power": (True, "power"),
    }
    for row, (source, label) in enumerate(_SOURCES.items()):
        for column, (title, (shifted, metric)) in enumerate(panels.items()):
            ax = figure.add_subplot(grid[row, 4 * column : 4 * column + 4])
            rows = shown[(shown["source"] == source) & (shown["shifted"] == shifted)]
            _panel(ax, rows, metric, styles)
            ax.set(title=title * (row == 0), ylabel=label * (column == 0))
    for column, (title, (source, metric)) in enumerate(_REAL.items()):
        ax = figure.add_subplot(grid[3, 3 * column : 3 * column + 3])
        rows = shown[shown["source"] == source].set_index("analysis").loc[list(styles)]
        bars = ax.bar(
            ["limma", "Guarded", "Decorr."], rows[metric], color=[s.color for s in styles.values()]
        )
        ax.bar_label(bars, fmt="{:,.1f}", fontsize=8)
        ax.margins(y=0.15)
        ax.set(title=title, ylabel="Mean discoveries" * (column == 0))
    note = " The second group is the noisier. The splits share their samples."
    add_legend(figure, f"Decorrelation, at a target FDR of {table['alpha'].iloc[0]:g}", note)
    writer.figure(name, figure, table)


def repeated(name: str, table: pd.DataFrame, writer: Writer) -> None:
    styles = {
        "one correlation": STYLES["limma"]._replace(label="One correlation, limma"),
        "guarded": STYLES["guarded"]._replace(label="(1|subject), guarded"),
    }
    dropped = table["dropped"].map(lambda share: f"\n−{share:.0%}" if share else "")
    shown = table.assign(setting=table["subjects"].astype(str) + dropped)
    figure = Figure(figsize=(10.5, 9.5), layout="constrained")
    axes = figure.subplots(4, 4, sharex=True)
    for row, ((source, route), rows) in zip(
        axes, shown.groupby(["source", "route"], sort=False), strict=True
    ):
        panels = [(c, m) for c in ("between", "within") for m in ("fdr", "power")]
        for ax, (contrast, metric) in zip(row, panels, strict=True):
            _panel(ax, rows[rows["contrast"] == contrast], metric, styles)
            ax.set_title(f"{contrast.capitalize()} subjects: {metric.replace('fdr', 'FDR')}")
        row[0].set_ylabel(f"{source.capitalize()}, {route}")
    for ax in axes[-1]:
        ax.set_xlabel("Subjects a group; samples dropped", fontsize=8)
    add_legend(figure, f"Repeated measures, at a target FDR of {table['alpha'].iloc[0]:g}")
    writer.figure(name, figure, table)
