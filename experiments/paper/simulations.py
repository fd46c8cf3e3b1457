"""Figures 5, 6 and S1 to S3, and Table S1: the simulation study."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epb.npmle.grid import DEFAULT_LOWER_QUANTILE
from epb.plots.style import REFERENCE_LINE, STYLES, Style
from epb.simulate import MIN_SVAR_LEVEL

from ..summary import SETTING
from .outputs import Writer

PRIOR_LABELS = {"dirac": "Dirac", "inv_chi2": "Scaled inverse χ²", "two_point": "Two-point"}
METRIC_LABELS = {"fdr": "FDR", "power": "Power", "min_svar_fp": "MinSVarFP(≤ 0.2)"}
SIGNAL_LABELS = {"conjugate": "N(0, 16σ²)", "normal": "N(0, 16)", "dirac": "all equal to 4"}
QUANTILE_STYLES = {
    0.0: Style("NPMLE (min)", "#E69F00", "<"),
    0.01: STYLES["npmle"]._replace(label="NPMLE (0.01)"),
    0.1: Style("NPMLE (0.1)", "#5A2A00", ">"),
}
# Supplement H.1 tabulates the settings where the lower quantile moves the power by more.
POWER_RULE = 0.005
_FOOTNOTE = (
    "Bars: ±2 Monte Carlo standard errors. Dashed: the nominal level.{} "
    "Points are set apart sideways to stay visible."
)


def default_methods(summary: pd.DataFrame) -> pd.DataFrame:
    """The rows of the main text, where the NPMLE has one lower quantile."""
    return summary[
        summary["lower_quantile"].isna() | (summary["lower_quantile"] == DEFAULT_LOWER_QUANTILE)
    ]


def main_settings(summary: pd.DataFrame) -> pd.DataFrame:
    """The rows of Figures 5 and 6. With the Dirac prior the two orderings are the same."""
    return summary.query("signal == 'conjugate' and (ordering == 'random' or prior != 'dirac')")


def draw_curves(
    ax: Axes, rows: pd.DataFrame, x: str, metric: str, by: str, styles: Mapping[Any, Style]
) -> None:
    """One curve with error bars for each value of `by`, over the evenly spaced values of `x`."""
    values = list(dict.fromkeys(rows[x]))
    present = [key for key in styles if (rows[by] == key).any()]
    for rank, key in enumerate(present):
        curve = rows[rows[by] == key]
        offset = 0.1 * (rank - (len(present) - 1) / 2)
        ax.errorbar(
            curve[x].map(values.index) + offset,
            curve[metric],
            2 * curve[f"{metric}_se"],
            **styles[key].line(linewidth=1, elinewidth=0.8, zorder=10 - rank),
        )
    ax.set_xticks(range(len(values)), [f"{value:g}" for value in values])


def add_legend(figure: Figure, title: str, note: str = "") -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(
        handles,
        labels,
        loc="outside upper center",
        ncols=len(labels),
        title=title,
        title_fontsize=10,
    )
    figure.supxlabel(_FOOTNOTE.format(note), fontsize=7.5, color="#555555")


def metric_grid(
    name: str,
    summary: pd.DataFrame,
    writer: Writer,
    ordering: str,
    signal: str,
    priors: Sequence[str],
) -> None:
    """A row for each prior and a column for each metric."""
    chosen = (summary["ordering"] == ordering) & (summary["signal"] == signal)
    rows = default_methods(summary[chosen & summary["prior"].isin(priors)])
    alpha, null_share = rows[["alpha", "null_share"]].iloc[0]
    figure = Figure(figsize=(9, 1.1 + 2.2 * len(priors)), layout="constrained")
    axes = figure.subplots(len(priors), 3, sharex=True, sharey="col", squeeze=False)
    for row, prior in zip(axes, priors, strict=True):
        for ax, (metric, label) in zip(row, METRIC_LABELS.items(), strict=True):
            draw_curves(ax, rows[rows["prior"] == prior], "df", metric, "method", STYLES)
            ax.set_ylabel(label)
        row[0].axhline(alpha, linestyle="--", **REFERENCE_LINE)
        row[0].axhline(alpha * null_share, linestyle=":", **REFERENCE_LINE)
        row[2].axhline(MIN_SVAR_LEVEL, linestyle="--", **REFERENCE_LINE)
        row[1].set_title(f"{PRIOR_LABELS[prior]} prior")
    for ax in axes[-1]:
        ax.set_xlabel("Degrees of freedom ν")
    for ax in axes[-1, 1:]:
        ax.set_ylim(bottom=-0.03 * ax.get_ylim()[1])
    add_legend(figure, f"Signals {SIGNAL_LABELS[signal]}, {ordering} ordering", " Dotted: α·n₀/n.")
    writer.figure(name, figure, _numbers(rows, list(METRIC_LABELS)))


def support_sensitivity(name: str, summary: pd.DataFrame, writer: Writer) -> None:
    for panel, ordering in [("a", "random"), ("b", "adversarial")]:
        rows = main_settings(summary).query(f"method == 'npmle' and ordering == '{ordering}'")
        figure = Figure(figsize=(9, 3.3), layout="constrained")
        groups = rows.groupby("prior")
        for ax, (prior, group) in zip(
            figure.subplots(1, len(groups), sharey=True), groups, strict=True
        ):
            draw_curves(ax, group, "df", "min_svar_fp", "lower_quantile", QUANTILE_STYLES)
            ax.axhline(MIN_SVAR_LEVEL, linestyle="--", **REFERENCE_LINE)
            ax.set(title=f"{PRIOR_LABELS[prior]} prior", xlabel="Degrees of freedom ν")
        figure.axes[0].set(ylabel=METRIC_LABELS["min_svar_fp"], ylim=(0, None))
        add_legend(figure, f"{panel}) Lower end of the support, {ordering} ordering")
        writer.figure(name + panel, figure, _numbers(rows, ["min_svar_fp"]))


def power_sensitivity(summary: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Table S1, as numbers and as shown."""
    wide = (
        main_settings(summary)
        .query("method == 'npmle'")
        .pivot(
            index=["prior", "df", "ordering"],
            columns="lower_quantile",
            values=["power", "power_se"],
        )
    )
    spread = np.ptp(wide["power"].to_numpy(), axis=1)
    wide = wide.iloc[np.argsort(-spread, kind="stable")[: np.sum(spread > POWER_RULE)]]
    table = wide.set_axis([f"{name}_{q:g}" for name, q in wide.columns], axis=1).reset_index()
    shown = pd.DataFrame(
        {
            "Prior": table["prior"].map(PRIOR_LABELS),
            "ν": table["df"].map("{:g}".format),
            "Ordering": table["ordering"],
        }
    )
    for quantile, style in QUANTILE_STYLES.items():
        pairs = zip(wide["power", quantile], wide["power_se", quantile], strict=True)
        shown[f"Power, {style.label}"] = [f"{power:.4f} ± {se:.4f}" for power, se in pairs]
    return table, shown


def _numbers(rows: pd.DataFrame, metrics: list[str]) -> pd.DataFrame:
    return rows[[*SETTING, "replicates", *(m + suffix for m in metrics for suffix in ("", "_se"))]]
