"""Figures beyond the paper: rates of convergence, the guard, and real replicates."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from omegaconf import DictConfig

from epb import theory
from epb.plots.style import REFERENCE_LINE, STYLES, Style

from ..engine.components import build, build_prior
from ..engine.drawing import add_legend, draw_curves
from ..engine.job import plain_config
from ..paper.outputs import Writer

# Each measure's label, and the power of log n in its theorem's bound, (log n)^power / √n.
_RATES = {"hellinger": ("Hellinger distance", 1.0), "pvalue_error": ("Mean p-value error", 2.5)}
_PRIOR_LABELS = {
    "inv_chi2": "Inverse χ², 6 df",
    "heavy_tail": "Inverse χ², 3 df",
    "log_normal": "Log-normal",
    "two_point": "Two-point",
    "three_outliers": "Three at 20",
}
# Whether each measure is shown with shifts added, and its title.
_MOCK_PANELS = {
    "any_false": (False, "No shifts: any false discovery"),
    "fdr": (True, "Shifts: FDR"),
    "quarter_false": (True, "Shifts: over a quarter false"),
    "power": (True, "Shifts: power"),
}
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
        for method, column, size in [("npmle", "power", 3.5), ("oracle", "oracle_power", 6)]:
            row[2].errorbar(
                drawn["n"],
                drawn[column],
                2 * drawn[f"{column}_se"],
                **STYLES[method].line(markersize=size),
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
    cell = ["prior", "df", "n", "non_null_percent"]
    table = summary.assign(non_null_percent=(100 * (1 - summary["null_share"])).round(6))
    table = table.sort_values([*cell, "method"])
    of_npmle = table["power"].where(table["method"] == "npmle")
    table["power_kept"] = table["power"] / of_npmle.groupby([table[key] for key in cell]).transform(
        "max"
    )
    alpha, priors = table["alpha"].iloc[0], list(dict.fromkeys(summary["prior"]))
    figure = Figure(figsize=(10.5, 1.3 + 1.9 * len(priors)), layout="constrained")
    axes = figure.subplots(len(priors), 4, sharex=True, squeeze=False)
    # The four ν of each n stand side by side, and a gap parts them from the next n's.
    sizes, dfs = sorted(set(table["n"])), sorted(set(table["df"]))
    places = [place for n in sizes for place in (*((n, df) for df in dfs), (n, 0))][:-1]
    table["place"] = list(map(places.index, zip(table["n"], table["df"], strict=True)))
    panels = {f"FDR, {share:g}% signals": ("fdr", share) for share in sorted(set(table[cell[3]]))}
    panels["Power ÷ the NPMLE's, 10% signals"] = ("power_kept", 10)
    for row, prior in zip(axes, priors, strict=True):
        for ax, (title, (metric, share)) in zip(row, panels.items(), strict=True):
            rows = table[(table["prior"] == prior) & (table[cell[3]] == share)]
            for _, part in rows.groupby("n"):
                draw_curves(ax, part, "place", metric, "method", STYLES, range(len(places)))
            if metric == "fdr":
                ax.axhline(alpha, linestyle="--", **REFERENCE_LINE)
            ax.set_ylim(
                0, 1.15 * table["fdr"][table["prior"] == prior].max() if metric == "fdr" else 1.15
            )
            ax.set_title(title if prior == priors[0] else "", fontsize=8.5)
        row[0].set_ylabel(_PRIOR_LABELS.get(prior, prior))
    for ax in axes[-1]:
        ticks = [position for position, (_, df) in enumerate(places) if df]
        ax.set_xticks(ticks, [f"{places[tick][1]:g}" for tick in ticks], fontsize=7.5)
        ax.set_xlabel("ν, for n = " + " | ".join(f"{n:,}" for n in sizes))
    add_legend(figure, f"False discovery rate at a target of {alpha:g}, and the price in power")
    columns = [*cell, "method", "replicates", "fdr", "fdr_se", "power", "power_se", "power_kept"]
    writer.figure(name, figure, table[columns])


def replicates(name: str, table: pd.DataFrame, writer: Writer) -> None:
    alpha = table["alpha"].iloc[0]
    figure = Figure(figsize=(10.5, 11), layout="constrained")
    *mock, price = figure.subplots(5, 4)

    def draw(ax: Axes, rows: pd.DataFrame, x: str, metric: str, title: str) -> None:
        for null, part in rows.groupby("null", sort=False):
            look = {"linestyle": ":", "markerfacecolor": None} if null == "empirical" else {}
            suffix = ", empirical null" if look else ""
            styles = {key: s._replace(label=s.label + suffix) for key, s in STYLES.items()}
            draw_curves(ax, part, x, metric, "method", styles, **look)
        if metric in ("any_false", "fdr"):
            ax.axhline(alpha, linestyle="--", **REFERENCE_LINE)
        ax.set_title(title, fontsize=8.5)
        ax.set_ylim(bottom=0)
        ax.set_xlabel("Samples in each group" if x == "size" else "Higher dose (fmol)", fontsize=8)

    settings = itertools.product(("yeast", "pickrell"), ("trend", "counts"))
    for row, (comparison, route) in zip(mock, settings, strict=True):
        rows = table[(table["comparison"] == comparison) & (table["route"] == route)]
        for ax, (metric, (shifted, title)) in zip(row, _MOCK_PANELS.items(), strict=True):
            draw(ax, rows[rows["shifted"] == shifted], "size", metric, title)
        row[0].set_ylabel(f"{comparison.capitalize()}, --{route}")
    for ax, route in zip(price, ("trend", "counts"), strict=False):
        rows = table[(table["comparison"] == "snf2") & (table["route"] == route)]
        draw(ax, rows, "size", "discoveries", f"Δsnf2: discoveries, --{route}")
    price[0].set_ylabel("Groups that truly differ")
    pairs = table[table["comparison"].str.startswith("ups1 ")]
    pairs = pairs.assign(dose=[int(text.split()[1]) / 1000 for text in pairs["comparison"]])
    draw(price[2], pairs, "dose", "fdr", "UPS1: false share of the list")
    draw(price[3], pairs, "dose", "power", "UPS1: power")
    for ax in price[2:]:
        ax.tick_params(axis="x", labelsize=6.5, rotation=45)
    note = " The splits share their samples, so the bars hold for these samples only."
    add_legend(figure, f"Real replicates, at a target FDR of {alpha:g}", note, n_columns=4)
    writer.figure(name, figure, table)
