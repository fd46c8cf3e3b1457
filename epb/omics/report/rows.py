"""The rows of the report's tables, as many as there is room for."""

import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epb._support.arrays import Indices
from epb.omics.report.findings import ranking, shown_adjusted
from epb.result import Result, table_columns, view

_BLOCK_ROWS = 5000
_LONGEST_TEXT = 120
_MOST_UNASKED_COLUMNS = 4
_USUAL_COLUMNS = 9
_ESCAPES = str.maketrans({"<": "\\u003c", ">": "\\u003e", "&": "\\u0026"})


class Column(NamedTuple):
    heading: str
    values: Any
    is_text: bool = False


class ResultRows:
    """A result's table, in the order of `ranking`."""

    def __init__(self, result: Result, level: float, annotate: bool | Sequence[str]) -> None:
        self.result, self._order = result, ranking(result)
        table = table_columns(result, level, annotate or True)
        added = dict(list(table.items())[_USUAL_COLUMNS:])
        texts = [name for name, values in added.items() if not isinstance(values, np.ndarray)]
        numbers = [name for name in added if name not in texts]
        if isinstance(annotate, bool):
            # Symbols and names say most in the least room.
            telling = ("symbol", "gene", "name", "descr")
            texts.sort(key=lambda name: [word not in name.casefold() for word in telling])
            texts = texts[:_MOST_UNASKED_COLUMNS]
            counts = [name for name in numbers[1:9] if np.ptp(added[name])]
            numbers = numbers[:1] + counts
        ids, interval = view(result).units.index, f"{100 * level:g}%"
        self.columns = [Column("ID", np.arange(result.pvalue.size) if ids is None else ids, True)]
        self.columns += [Column(name, added[name], True) for name in texts[:1]]
        if view(result).units.coefficients == 1:
            effect = {
                "Estimate": "estimate",
                f"{interval} low": "ci_low",
                f"{interval} high": "ci_high",
            }
            self.columns += [Column(heading, table[name]) for heading, name in effect.items()]
        self._adjusted_at = len(self.columns) + 1
        self.columns += [
            Column("p-value", result.pvalue),
            Column("Adjusted", result.adjusted_pvalue),
            Column("Discovery", np.where(result.rejected, "yes", "no"), True),
            *(Column(name, added[name]) for name in numbers),
        ]
        notes = pd.Series(table["note"]).str.replace(r"(; )?several coefficients.*", "", regex=True)
        if (notes != "").any():
            self.columns.append(Column("Note", notes.array, True))
        self.columns += [Column(name, added[name], True) for name in texts[1:]]

    def cells(self, start: int, count: int) -> list[tuple[str, ...]]:
        rows = self._order[start : start + count]
        texts = [_texts(column, rows) for column in self.columns]
        adjusted = self.result.adjusted_pvalue[rows]
        for close in np.flatnonzero(np.abs(adjusted / self.result.alpha - 1) < 0.01):
            texts[self._adjusted_at][close] = shown_adjusted(adjusted[close], self.result.alpha)
        return list(zip(*texts, strict=True))

    def encoded(self) -> Iterator[str]:
        """Each row as a JSON string of tab-separated cells, safe inside a script element."""
        for start in range(0, self._order.size, _BLOCK_ROWS):
            for cells in self.cells(start, _BLOCK_ROWS):
                yield json.dumps("\t".join(cells)).translate(_ESCAPES)


def _texts(column: Column, rows: Indices) -> list[str]:
    values = column.values[rows]
    if column.is_text:
        texts = ("" if pd.isna(cell) is True else str(cell).replace("\t", " ") for cell in values)
        return [own if len(own) <= _LONGEST_TEXT else own[:_LONGEST_TEXT] + "…" for own in texts]
    form = "{:d}" if values.dtype.kind in "iu" else "{:.3g}"
    return ["" if value != value else form.format(value) for value in values.tolist()]


def within_budget(tables: Sequence[ResultRows], n_bytes: int) -> list[list[str]]:
    """Each table's encoded rows: all its discoveries, and then others in turn while they fit."""
    streams = [table.encoded() for table in tables]
    kept = [
        [next(stream) for _ in range(table.result.n_rejected)]
        for table, stream in zip(tables, streams, strict=True)
    ]
    n_bytes -= sum(len(row) + 1 for rows in kept for row in rows)
    open_streams = dict(enumerate(streams))
    while open_streams:
        for position, stream in list(open_streams.items()):
            row = next(stream, None)
            if row is None or len(row) >= n_bytes:
                del open_streams[position]
            else:
                kept[position].append(row)
                n_bytes -= len(row) + 1
    return kept
