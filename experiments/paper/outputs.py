"""Writing figures and tables, the same to the byte from one run to the next."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from epb._support.files import atomic_path, write_text

CHECKSUMS = "checksums.json"
_LATEX = {"ν₀": r"$\nu_0$", "s₀²": r"$s_0^2$", "χ²": r"$\chi^2$", "ν": r"$\nu$", "±": r"$\pm$"}


@dataclass
class Writer:
    """Writes into `folder`, marks everything with `preview` if that is set, and lists the files."""

    folder: Path
    preview: str = ""
    written: list[Path] = field(default_factory=list)

    def text(self, name: str, text: str) -> None:
        write_text(self.folder / name, text)
        self.written.append(self.folder / name)

    def numbers(self, name: str, table: pd.DataFrame) -> None:
        marked = table.assign(preview=True) if self.preview else table
        self.text(f"{name}.csv", as_csv(marked))

    def figure(self, name: str, figure: Figure, table: pd.DataFrame) -> None:
        self.picture(name, figure)
        self.numbers(name, table)

    def picture(self, name: str, figure: Figure) -> None:
        if self.preview:
            figure.supxlabel(self.preview, color="#B00020", fontweight="bold")
        _round_drawn(figure)
        for suffix, metadata in [("pdf", {"CreationDate": None}), ("png", {})]:
            with atomic_path(self.folder / f"{name}.{suffix}") as temporary:
                figure.savefig(temporary, dpi=200 if suffix == "png" else 300, metadata=metadata)
            self.written.append(self.folder / f"{name}.{suffix}")

    def table(self, name: str, numbers: pd.DataFrame, shown: pd.DataFrame) -> None:
        """`numbers` as CSV, and the cells of `shown` as Markdown and LaTeX."""
        self.numbers(name, numbers)
        self.text(
            f"{name}.md", (f"**{self.preview}**\n\n" if self.preview else "") + markdown(shown)
        )
        self.text(f"{name}.tex", (f"{self.preview}\n\n" if self.preview else "") + _latex(shown))


def as_csv(table: pd.DataFrame) -> str:
    return table.to_csv(index=False, float_format="%.8g", lineterminator="\n")


def _round_drawn(figure: Figure) -> None:
    """A PDF keeps ten decimals of a position, and in the last, fits differ between processors."""

    def rounded(values: Any) -> Any:
        return np.char.mod("%.6g", np.asarray(values, dtype=float)).astype(float)

    for ax in figure.findobj(Axes):
        ax.set(xlim=rounded(ax.get_xlim()), ylim=rounded(ax.get_ylim()))
        for line in ax.lines:
            line.set_data(*map(rounded, line.get_data()))
        for stems in ax.collections:
            if isinstance(stems, LineCollection):
                stems.set_segments([rounded(s).reshape(-1, 2) for s in stems.get_segments()])


def checksum(path: Path) -> str | None:
    """Of a table, whatever its line ends. A figure's bytes depend on fonts, so it has none."""
    if path.suffix in (".pdf", ".png"):
        return None
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()


def read_checksums(folder: Path) -> dict[str, str | None]:
    try:
        return dict(json.loads((folder / CHECKSUMS).read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return {}


def record_checksums(folder: Path, files: Iterable[Path]) -> None:
    known = read_checksums(folder) | {path.name: checksum(path) for path in files}
    write_text(folder / CHECKSUMS, json.dumps(known, indent=1, sort_keys=True) + "\n")


def markdown(table: pd.DataFrame) -> str:
    rows = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
    return "".join("| " + " | ".join(map(str, row)) + " |\n" for row in rows)


def _latex(table: pd.DataFrame) -> str:
    header, *rows = (
        " & ".join(map(str, row)) + r" \\" for row in [table.columns, *table.to_numpy()]
    )
    start = rf"\begin{{tabular}}{{l{'r' * (table.shape[1] - 1)}}}"
    text = "\n".join([start, r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}", ""])
    for symbol, command in _LATEX.items():
        text = text.replace(symbol, command)
    return text
