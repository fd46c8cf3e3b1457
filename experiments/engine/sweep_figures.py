"""Figures of a study's summary, against each key that varies in it."""

import itertools
import logging
import re
import textwrap
from pathlib import Path

import matplotlib as mpl
import pandas as pd

from epb._support.files import atomic_path
from epb.plots.style import RC_PARAMS, STYLES, Style

from .drawing import add_legend, metric_grid

_PREFIX = "study-by-"
_PANELS_TO_A_PAGE, _MOST_PAGES = 6, 10
_COMPONENTS = ["ordering", "signal", "prior", "noise", "compound"]
# Rows that no swept number shows are drawn along the first of these that varies.
_FALLBACKS = ("prior", "noise", "compound", "signal", "ordering")
_UNSAID = {"noise": "normal", "compound": "false"}
_NUMBERS = ["df", "n", "null_share", "alpha", "seed"]
_SPARE_COLORS = ("#56B4E9", "#5A2A00", "#7F3C8D", "#8C6D31", "#B00020", "#777777", "#11A579")


def draw_summary(summary: pd.DataFrame, out: Path) -> list[Path]:
    """Write OUT/study-by-KEY.png and .pdf, in place of any earlier ones. Gives the former."""
    table, written = _with_parameters(summary), []
    logging.getLogger("fontTools").setLevel(logging.WARNING)  # It logs every table of a font.
    with mpl.rc_context(RC_PARAMS):
        for x, panels in _views(table):
            shown = pd.concat(panels.values())
            styles = _styles(shown, sorted(set(table["method"]) - set(STYLES)))
            starts = range(0, len(panels), _PANELS_TO_A_PAGE)[:_MOST_PAGES]
            for page, start in enumerate(starts, 1):
                own = dict(list(panels.items())[start : start + _PANELS_TO_A_PAGE])
                figure = metric_grid(
                    own, x, "Degrees of freedom ν" if x == "df" else x, "curve", styles
                )
                note = " Dotted: α·n₀/n."
                if len(panels) > _PANELS_TO_A_PAGE * _MOST_PAGES:
                    note += " Further settings are in summary.csv only."
                if shown["failed"].any():
                    note += " Failed fits are left out."
                add_legend(figure, _shared(shown, x), note)
                name = _PREFIX + re.sub(r"[^\w.]", "_", x)
                if page > 1:
                    name += f"-{page}"
                for suffix, metadata in [("png", {}), ("pdf", {"CreationDate": None})]:
                    with atomic_path(out / f"{name}.{suffix}") as temporary:
                        figure.savefig(temporary, dpi=130, metadata=metadata)
                    figure.set_layout_engine("none")
                    written.append(out / f"{name}.{suffix}")
    for old in {*out.glob(f"{_PREFIX}*.png"), *out.glob(f"{_PREFIX}*.pdf")} - set(written):
        old.unlink(missing_ok=True)
    return written[::2]


def _with_parameters(summary: pd.DataFrame) -> pd.DataFrame:
    """A column for each parameter that varies within one of the components."""
    table = summary.reset_index(drop=True)
    table["compound"] = table["compound"].map({False: "false", True: "true"})
    pairs = (re.findall(r"(\S+?)=(\S*)", text) for text in table["parameters"])
    parameters = pd.DataFrame(map(dict, pairs), table.index)
    for name, column in parameters.items():
        owner = table[name.partition(".")[0]]
        numbers = pd.to_numeric(column, errors="coerce")
        column = numbers if numbers.count() == column.count() else column
        varies = column.groupby(owner).transform(lambda own: own.nunique(dropna=False)) > 1
        # One that merely follows a key of the job, as in n: ${n}, was not swept.
        follows = any((column == table[key])[varies].all() for key in _NUMBERS)
        if varies.any() and not follows:
            table[name] = column.where(varies)
    return table


def _keys(table: pd.DataFrame) -> list[str]:
    return [*_COMPONENTS, *_NUMBERS, *(name for name in table if "." in name)]


def _views(table: pd.DataFrame) -> list[tuple[str, dict[str, pd.DataFrame]]]:
    """The panels along each number that was swept, and along one other key for the rows left."""
    swept = [key for key in _keys(table) if key not in _COMPONENTS and table[key].nunique() > 1]
    if table["lower_quantile"].nunique() > table.groupby("run")["lower_quantile"].nunique().max():
        swept.append("lower_quantile")
    views = [(x, panels) for x in swept if (panels := _panels(table, x, 2))]
    shown = {row for _, panels in views for rows in panels.values() for row in rows.index}
    if len(left := table.drop(index=list(shown))):
        varied = (key for key in _FALLBACKS if left[key].nunique() > 1)
        x = next(varied, "prior" if views else "df")
        views.append((x, _panels(table, x, 1, left.index)))
    return views


def _panels(
    table: pd.DataFrame, x: str, fewest: int, wanted: pd.Index | None = None
) -> dict[str, pd.DataFrame]:
    """The panels with at least so many values of x, and with one of the `wanted` rows if given."""
    others = [key for key in [*_keys(table), "lower_quantile"] if key != x]
    of_method = [key for key in others if key.startswith(("method.", "lower_quantile"))]
    of_panel = [key for key in others if key not in of_method]
    table = table.assign(curve=table["method"].map(_label))
    for key in of_method:
        if key == "lower_quantile" and table[key].nunique() < 2:
            continue
        name = "" if key == "lower_quantile" else f"{key.partition('.')[2]}="
        table["curve"] += [f" ({name}{_text(v)})" if pd.notna(v) else "" for v in table[key]]
    titled = [key for key in of_panel if table[key].nunique(dropna=False) > 1]
    panels = {}
    for _, rows in table.groupby(of_panel, dropna=False):
        if rows[x].nunique() >= fewest and (wanted is None or rows.index.isin(wanted).any()):
            # A method without the swept parameter has one value along all of it.
            flat = rows[rows[x].isna()]
            rows = pd.concat(
                [rows.drop(flat.index), *(flat.assign(**{x: v}) for v in rows[x].dropna().unique())]
            )
            panels[_describe(rows, titled)] = rows
    return panels


def _text(value: object) -> str:
    return f"{value:.7g}" if isinstance(value, float) else str(value)


def _describe(rows: pd.DataFrame, keys: list[str]) -> str:
    first = rows.iloc[0]
    parts = [f"{key}={_text(first[key])}" for key in keys if pd.notna(first[key])]
    return "\n".join(", ".join(parts[start : start + 3]) for start in range(0, len(parts), 3))


def _shared(rows: pd.DataFrame, x: str) -> str:
    same = [key for key in _keys(rows) if key != x and rows[key].nunique(dropna=False) == 1]
    said = [key for key in same if rows[key].iloc[0] != _UNSAID.get(key)]
    return textwrap.fill(_describe(rows, said).replace("\n", ", "), 110).replace("$", r"\$")


def _label(method: str) -> str:
    return STYLES[method].label if method in STYLES else method.replace("$", r"\$").lstrip("_")


def _styles(rows: pd.DataFrame, own_methods: list[str]) -> dict[str, Style]:
    """A method's first curve has one look in all figures, and every other curve a spare one."""
    spare = zip(itertools.cycle(_SPARE_COLORS), itertools.cycle("<>Xph*"))
    usual = STYLES | {method: Style(method, *next(spare)) for method in own_methods}
    rank = {method: position for position, method in enumerate(usual)}
    curves = rows.assign(rank=rows["method"].map(rank), unusual=rows["lower_quantile"] != 0.01)
    curves = curves.sort_values(["rank", "unusual", "curve"]).drop_duplicates("curve")
    is_first = ~curves["method"].duplicated()
    return {
        curve: usual[method]._replace(label=curve) if first else Style(curve, *next(spare))
        for curve, method, first in zip(curves["curve"], curves["method"], is_first, strict=True)
    }
