"""`make compound` and `make robustness`: the study with fixed variances, and with other noises."""

import pandas as pd
from matplotlib.figure import Figure

from epb.plots.style import REFERENCE_LINE, STYLES

from ..engine.drawing import add_legend, draw_curves
from ..engine.store import Run
from ..paper.outputs import Writer
from ..summary import mean_and_se, replicate_table, summarize

# Each sweep is written as for `epb-study -m`.
COMPOUND_SWEEP = (
    "compound=true prior=ladder signal=normal methods=[limma,npmle,oracle,oracle_storey] "
    "lower_quantile=0.01 n=100,300,1000,3000,10000,30000,100000 df=2,4 replicates=2000"
)
_ROBUSTNESS = (
    "signal=conjugate ordering=random methods=[ttest,limma,npmle,guarded,oracle] "
    "lower_quantile=0.01 df=2,4,8,16,32 replicates=1000"
)
_NOISES = {
    "Normal": "noise=normal",
    "Student's t, 5 df": "noise=student",
    "Skewed, two groups": "noise=skewed",
    "Skewed, one group": "noise=skewed noise.groups=1",
    "Blocks of 100, ρ = 0.5": "noise=correlated",
    "One factor, ρ = 0.2": "noise=correlated noise.correlation=0.2 noise.block_size=10000",
    "Uneven ν": "noise=uneven",
}
ROBUSTNESS_SWEEPS = {label: f"{noise} {_ROBUSTNESS}" for label, noise in _NOISES.items()}
_RATES = ["method", "replicates", "fdr", "fdr_se", "power", "power_se"]
_ROBUSTNESS_PANELS = {"fdr": "FDR", "power": "Power", "burst": "Chance that the false share > 2α"}


def compound(name: str, summary: pd.DataFrame, writer: Writer) -> None:
    table = summary.sort_values(["ordering", "df", "n", "method"], ascending=[False, *[True] * 3])
    alpha, null_share = table[["alpha", "null_share"]].iloc[0]
    figure = Figure(figsize=(9, 6.4), layout="constrained")
    axes = figure.subplots(2, 2, sharex=True, sharey=True)
    panels = table.groupby(["ordering", "df"], sort=False)
    for ax, ((ordering, df), rows) in zip(axes.flat, panels, strict=True):
        draw_curves(ax, rows, "n", "fdr", "method", STYLES)
        ax.axhline(alpha, linestyle="--", label="α", **REFERENCE_LINE)
        ax.axhline(alpha * null_share, linestyle=":", label="α·n₀/n", **REFERENCE_LINE)
        ax.set(title=f"{ordering.capitalize()} ordering, ν = {df:g}", xlabel="Units n")
        ax.set_xticks(ax.get_xticks(), [f"{n:,}" for n in rows["n"].unique()])
        ax.set_ylabel("FDR")
        ax.label_outer()
    title = "Fixed variances and means (the compound setting). Not a figure of the paper"
    note = " Each n has one draw of the variances, from the ladder prior, and of the means."
    add_legend(figure, title, note, n_columns=3)
    writer.figure(name, figure, table[["ordering", "df", "n", "alpha", "null_share", *_RATES]])


def robustness_table(runs: dict[str, list[Run]], replicates: int) -> pd.DataFrame:
    """For each labelled noise, its rates, and as `burst` how often the false share exceeds 2α."""
    tables = []
    for label, own in runs.items():
        each = replicate_table(own, replicates).query("not failed")
        exceeds = (each["fdr"] > 2 * each["alpha"]).groupby([each["df"], each["method"]])
        bursts = pd.DataFrame(
            [(*key, *mean_and_se(flags.to_numpy(float))) for key, flags in exceeds],
            columns=["df", "method", "burst", "burst_se"],
        )
        rates = summarize(own, replicates)[["df", "alpha", *_RATES]]
        tables.append(rates.merge(bursts).assign(noise=label))
    return pd.concat(tables).set_index("noise").reset_index()


def robustness(name: str, table: pd.DataFrame, writer: Writer) -> None:
    alpha, noises = table["alpha"].iloc[0], table.groupby("noise", sort=False)
    figure = Figure(figsize=(9.5, 1.2 + 1.65 * len(noises)), layout="constrained")
    axes = figure.subplots(len(noises), 3, sharex=True, sharey="col")
    for row, (noise, rows) in zip(axes, noises, strict=True):
        for ax, metric in zip(row, _ROBUSTNESS_PANELS, strict=True):
            draw_curves(ax, rows, "df", metric, "method", STYLES)
        row[0].axhline(alpha, linestyle="--", **REFERENCE_LINE)
        row[0].set_ylabel(noise)
    for top, bottom, title in zip(axes[0], axes[-1], _ROBUSTNESS_PANELS.values(), strict=True):
        top.set_title(title)
        top.set_ylim(bottom=-0.03 * top.get_ylim()[1])
        bottom.set_xlabel("Degrees of freedom ν")
    title = f"Other noises, at a target FDR of α = {alpha:g}. Not a figure of the paper"
    add_legend(figure, title, " The oracle knows the prior, but takes the noise for normal.")
    writer.figure(name, figure, table)
