"""Two figures beyond the paper: rates of convergence, and where the guarantee thins out."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from omegaconf import DictConfig

from epb import theory
from epb.plots.style import REFERENCE_LINE, STYLES, Style

from ..engine.job import build, build_prior, plain_config
from ..paper.outputs import Writer
from ..paper.simulations import add_legend, draw_curves

# Each measure's label, and the power of log n in its theorem's bound, (log n)^power / √n.
_RATES = {"hellinger": ("Hellinger distance", 1.0), "pvalue_error": ("Mean p-value error", 2.5)}
_SETTING_STYLES = {
    "hierarchical": STYLES["npmle"]._replace(label="Hierarchical"),
    "compound": Style("Compound", "#5A2A00", ">"),
}


def limiting_powers(configs: Sequence[DictConfig]) -> dict[str, float]:
    """The limit of Section 3.3.1 for each prior of the rates experiment."""
    limits = {}
    for config in configs:
        raw = plain_config(config, tuple(map(str, config)))
        (signal,) = raw["signal"].values()
        limits[raw["prior"]["name"]] = theory.limiting_power(
            build_prior(raw["prior"]),
            raw["df"],
            signal=build(signal, "the signal"),
            null_share=raw["null_share"],
            alpha=raw["alpha"],
        ).power
    return limits


def log_slope(n: pd.Series, values: pd.Series) -> float:
    return float(np.polyfit(np.log(n), np.log(values), 1)[0])


def rates(name: str, table: pd.DataFrame, limits: dict[str, float], writer: Writer) -> None:
    table = table.drop(columns="run").assign(limiting_power=table["prior"].map(limits))
    figure = Figure(figsize=(10, 0.9 + 2.9 * len(limits)), layout="constrained")
    axes = figure.subplots(len(limits), 3, sharex=True, squeeze=False)
    for row, (prior, rows) in zip(axes, table.groupby("prior", sort=False), strict=True):
        for ax, (measure, (label, power)) in zip(row, _RATES.items(), strict=False):
            for setting, curve in rows.groupby("setting", sort=False):
                n, style = curve["n"], _SETTING_STYLES[setting]
                slope = table.loc[curve.index, f"{measure}_slope"] = log_slope(n, curve[measure])
                line = style.line(label=f"{style.label}, slope {slope:.2f}")
                ax.errorbar(n, curve[measure], 2 * curve[f"{measure}_se"], **line)
            bound = np.log(n) ** power / np.sqrt(n)
            slope = table.loc[rows.index, f"{measure}_bound_slope"] = log_slope(n, bound)
            logs = r"\log n" if power == 1 else rf"(\log n)^{{{power}}}"
            rate = rf"Bound ${logs}/\sqrt{{n}}$, slope {slope:.2f}"
            ax.plot(
                n,
                bound / bound.iloc[0] * 1.5 * rows[measure].max(),
                "--",
                label=rate,
                **REFERENCE_LINE,
            )
            ax.set(xscale="log", yscale="log", ylabel=label)
            ax.set_ylim(bottom=rows[measure].min() / 3)
            ax.legend(loc="lower left")
        drawn = rows[rows["setting"] == "hierarchical"]
        for method, column, shift in [("npmle", "power", 0.94), ("oracle", "oracle_power", 1.06)]:
            row[2].errorbar(
                drawn["n"] * shift,
                drawn[column],
                2 * drawn[f"{column}_se"],
                **STYLES[method].line(),
            )
        row[2].axhline(
            limits[prior], linestyle="--", label=f"Limit, {limits[prior]:.4f}", **REFERENCE_LINE
        )
        row[2].set_ylabel("Power, hierarchical")
        row[2].legend()
        row[1].set_title(
            f"{prior.replace('_', '-').capitalize()} prior, ν = {rows['df'].iloc[0]:g}"
        )
    for ax in axes[-1]:
        ax.set_xlabel("Units n")
    figure.supxlabel(
        "Bars: ±2 Monte Carlo standard errors. The bounds' constants are arbitrary.",
        fontsize=7.5,
        color="#555555",
    )
    writer.figure(name, figure, table)


def guarantee(name: str, summary: pd.DataFrame, writer: Writer) -> None:
    signals = summary["n"] - (summary["n"] * summary["null_share"]).round()
    table = summary.assign(
        non_null_percent=(100 * (1 - summary["null_share"])).round(6), signals=signals
    )
    table = table.sort_values(["df", "n", "non_null_percent", "method"])
    alpha = table["alpha"].iloc[0]
    figure = Figure(figsize=(9, 7.4), layout="constrained")
    axes = figure.subplots(table["df"].nunique(), table["n"].nunique(), sharex=True, sharey=True)
    for ax, ((df, n), rows) in zip(axes.flat, table.groupby(["df", "n"]), strict=True):
        draw_curves(ax, rows, "non_null_percent", "fdr", "method", STYLES)
        ax.axhline(alpha, linestyle="--", **REFERENCE_LINE)
        ax.set(title=f"ν = {df:g}, n = {n:,}", xlabel="Non-null units (%)", ylabel="FDR")
        ax.label_outer()
    axes[0, 0].set_ylim(bottom=0)
    add_legend(figure, f"False discovery rate at a target of {alpha:g}, scaled inverse χ² prior")
    columns = ["df", "n", "non_null_percent", "signals", "method", "replicates"]
    writer.figure(name, figure, table[[*columns, "fdr", "fdr_se", "power", "power_se"]])
