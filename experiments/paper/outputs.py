"""Writing figures and tables, the same to the byte from one run to the next."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from epb._support.files import atomic_path, write_text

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
        self.text(
            f"{name}.csv", marked.to_csv(index=False, float_format="%.8g", lineterminator="\n")
        )

    def figure(self, name: str, figure: Figure, table: pd.DataFrame) -> None:
        if self.preview:
            figure.supxlabel(self.preview, color="#B00020", fontweight="bold")
        for suffix, metadata in [("pdf", {"CreationDate": None}), ("png", {})]:
            with atomic_path(self.folder / f"{name}.{suffix}") as temporary:
                figure.savefig(temporary, dpi=200 if suffix == "png" else 300, metadata=metadata)
            self.written.append(self.folder / f"{name}.{suffix}")
        self.numbers(name, table)

    def table(self, name: str, numbers: pd.DataFrame, shown: pd.DataFrame) -> None:
        """`numbers` as CSV, and the cells of `shown` as Markdown and LaTeX."""
        self.numbers(name, numbers)
        self.text(
            f"{name}.md", (f"**{self.preview}**\n\n" if self.preview else "") + markdown(shown)
        )
        self.text(f"{name}.tex", (f"{self.preview}\n\n" if self.preview else "") + _latex(shown))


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
