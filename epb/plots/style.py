"""One look for every plot."""

from typing import Any, NamedTuple

from matplotlib.axes import Axes

from epb.result import METHOD_LABELS


class Style(NamedTuple):
    label: str
    color: str
    marker: str

    def line(self, **overrides: Any) -> dict[str, Any]:
        """Keywords for `Axes.plot`. Hollow markers stay visible on top of each other."""
        return self._asdict() | {"markerfacecolor": "none", "markersize": 4.5} | overrides

    def curve(self, **overrides: Any) -> dict[str, Any]:
        """For a smooth function, on which markers would look like data. Widths differ instead."""
        width = {"o": 1.7, "^": 0.7}.get(self.marker, 1.15)
        return {"label": self.label, "color": self.color, "linewidth": width} | overrides


# Okabe and Ito's colours suit colour-blind readers; the markers carry the difference in grey.
STYLES = {
    "npmle": Style(METHOD_LABELS["npmle"], "#D55E00", "o"),
    "limma": Style(METHOD_LABELS["limma"], "#0072B2", "s"),
    "ttest": Style(METHOD_LABELS["ttest"], "#222222", "^"),
    "guarded": Style(METHOD_LABELS["guarded"], "#E69F00", "P"),
    "oracle": Style(METHOD_LABELS["oracle"], "#009E73", "D"),
    "oracle_storey": Style("Oracle (Storey)", "#CC79A7", "v"),
}
DATA_COLOR = "#C9C9C9"
REFERENCE_LINE: dict[str, Any] = {"color": "#666666", "linewidth": 0.8, "zorder": 1}

RC_PARAMS: Any = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "pdf.fonttype": 42,
}


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot  # Only then, because importing it chooses a backend.

    return pyplot.subplots(layout="constrained")[1]
