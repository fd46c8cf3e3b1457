"""Figures of the two models for samples that are not independent."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epb.plots.style import REFERENCE_LINE, STYLES, Style

from ..engine.drawing import add_legend, draw_curves
from ..paper.outputs import Writer

_SOURCES = {"yeast": "Yeast", "pickrell": "Women", "simulated": "Simulated, independent"}
# Each panel's source, the size of its groups, and what it counts.
_CONTRASTS = {
    "Dendritic cells, infection,\n20 people": ("dendritic", 20, "discoveries"),
    "Dendritic cells, infection,\n5 people": ("dendritic", 5, "discoveries"),
    "Δsnf2,\n5 each": ("snf2", 5, "discoveries"),
    "Men against women,\n10 each": ("sex", 10, "discoveries"),
    "UPS1,\n3 each: true": ("ups1", 3, "true"),
    "UPS1,\n3 each: false": ("ups1", 3, "false"),
    "Simulated response,\n8 subjects: true, of 500": ("response", 8, "true"),
    "Simulated response,\n8 subjects: false": ("response", 8, "false"),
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
    styles["forced guarded"] = STYLES["oracle_storey"]._replace(label="Forced, without the check")
    noisy = table["noise"].map(lambda noise: "" if noise == 1 else f"\nnoise ×{noise}")
    shown = table.assign(
        setting=table["first"].astype(str) + " : " + table["second"].astype(str) + noisy,
        true=table["discoveries"] - table["false"],
    )
    figure = Figure(figsize=(10.5, 11.5), layout="constrained")
    grid = figure.add_gridspec(2, 1, height_ratios=[2, 3])
    contrasts, mock = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    axes = contrasts.subplots(2, 4)
    for ax, (title, (source, size, metric)) in zip(axes.flat, _CONTRASTS.items(), strict=True):
        rows = shown[(shown["source"] == source) & (shown["first"] == size)]
        heights = rows.set_index("analysis").loc[list(styles), metric]
        colors = [style.color for style in styles.values()]
        bars = ax.bar(["limma", "Guarded", "Decorr.", "Forced"], heights, color=colors)
        ax.bar_label(bars, fmt="{:,.0f}", fontsize=8)
        ax.margins(y=0.15)
        ax.tick_params(axis="x", labelsize=7.5)
        ax.set_title(title)
    for ax in axes[:, 0]:
        ax.set_ylabel("Mean discoveries")
    panels = {
        "Mock groups, no shifts: any false discovery": (False, "fdr"),
        "With shifts: FDR": (True, "fdr"),
        "With shifts: power": (True, "power"),
    }
    axes = mock.subplots(3, 3)
    for row, (source, label) in zip(axes, _SOURCES.items(), strict=True):
        for ax, (shifted, metric) in zip(row, panels.values(), strict=True):
            rows = shown[(shown["source"] == source) & (shown["shifted"] == shifted)]
            _panel(ax, rows, metric, styles)
        row[0].set_ylabel(label)
    for ax, title in zip(axes[0], panels, strict=True):
        ax.set_title(title)
    note = " The second group is the noisier. The splits share their samples."
    add_legend(figure, f"Decorrelation, at a target FDR of {table['alpha'].iloc[0]:g}", note)
    writer.figure(name, figure, table)


def repeated(name: str, table: pd.DataFrame, writer: Writer) -> None:
    styles = {"one correlation": STYLES["oracle_storey"]._replace(label="One correlation, limma")}
    for method in ("ttest", "limma", "guarded"):
        styles[method] = STYLES[method]._replace(label=f"(1|subject), {STYLES[method].label}")
    dropped = table["dropped"].map(lambda share: f"\n−{share:.0%}" if share else "")
    is_paired = table["contrast"] == "treatment"
    shown = table.assign(
        setting=table["subjects"].astype(str).mask(is_paired, "6 pairs") + dropped,
        contrast=table["contrast"].mask(is_paired, "within"),
    )
    by_data = shown.groupby(["source", "route"], sort=False)
    figure = Figure(figsize=(10.5, 2.2 * len(by_data)), layout="constrained")
    axes = figure.subplots(len(by_data), 4)
    for row, ((source, route), rows) in zip(axes, by_data, strict=True):
        panels = [(c, m) for c in ("between", "within") for m in ("fdr", "power")]
        for ax, (contrast, metric) in zip(row, panels, strict=True):
            _panel(ax, rows[rows["contrast"] == contrast], metric, styles)
            ax.set_title(f"{contrast.capitalize()} subjects: {metric.replace('fdr', 'FDR')}")
        row[0].set_ylabel(f"{source.capitalize()}, {route}")
    for ax in axes[-1]:
        ax.set_xlabel("Subjects a group; share dropped", fontsize=8)
    add_legend(figure, f"Repeated measures, at a target FDR of {table['alpha'].iloc[0]:g}")
    writer.figure(name, figure, table)
