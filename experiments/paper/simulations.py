"""Figures 5, 6 and S1 to S3, and Table S1: the simulation study."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from epb.npmle.grid import DEFAULT_LOWER_QUANTILE
from epb.plots.style import REFERENCE_LINE, STYLES, Style
from epb.simulate import MIN_SVAR_LEVEL

from ..engine.drawing import METRIC_LABELS, add_legend, draw_curves, metric_grid
from ..summary import SETTING
from .outputs import Writer

PRIOR_LABELS = {"dirac": "Dirac", "inv_chi2": "Scaled inverse χ²", "two_point": "Two-point"}
SIGNAL_LABELS = {"conjugate": "N(0, 16σ²)", "normal": "N(0, 16)", "dirac": "all equal to 4"}
QUANTILE_STYLES = {
    0.0: Style("NPMLE (min)", "#E69F00", "<"),
    0.01: STYLES["npmle"]._replace(label="NPMLE (0.01)"),
    0.1: Style("NPMLE (0.1)", "#5A2A00", ">"),
}
# Supplement H.1 tabulates the settings where the lower quantile moves the power by more.
POWER_RULE = 0.005
_PAPER_ROWS = [("inv_chi2", 64, "adversarial"), ("inv_chi2", 32, "adversarial")]


def default_methods(summary: pd.DataFrame) -> pd.DataFrame:
    """The rows of the main text, where the NPMLE has one lower quantile."""
    return summary[
        summary["lower_quantile"].isna() | (summary["lower_quantile"] == DEFAULT_LOWER_QUANTILE)
    ]


def main_settings(summary: pd.DataFrame) -> pd.DataFrame:
    """The rows of Figures 5 and 6. With the Dirac prior the two orderings are the same."""
    return summary.query("signal == 'conjugate' and (ordering == 'random' or prior != 'dirac')")


def by_prior(
    name: str,
    summary: pd.DataFrame,
    writer: Writer,
    ordering: str,
    signal: str,
    priors: Sequence[str],
) -> None:
    chosen = (summary["ordering"] == ordering) & (summary["signal"] == signal)
    rows = default_methods(summary[chosen & summary["prior"].isin(priors)])
    panels = {f"{PRIOR_LABELS[prior]} prior": rows[rows["prior"] == prior] for prior in priors}
    figure = metric_grid(panels, "df", "Degrees of freedom ν", "method", STYLES)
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
    """Table S1, as numbers and as shown: the paper's rows, and any other that passes its rule."""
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
    order = np.argsort(-spread, kind="stable")
    order = order[((spread > POWER_RULE) | wide.index.isin(_PAPER_ROWS))[order]]
    wide, spread = wide.iloc[order], spread[order]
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
    table = table.assign(largest_difference=spread, passes_rule=spread > POWER_RULE)
    shown["Largest difference"] = [f"{difference:.4f}" for difference in spread]
    shown[f"Over {POWER_RULE}"] = np.where(table["passes_rule"], "yes", "no")
    return table, shown


def _numbers(rows: pd.DataFrame, metrics: list[str]) -> pd.DataFrame:
    return rows[[*SETTING, "replicates", *(m + suffix for m in metrics for suffix in ("", "_se"))]]
