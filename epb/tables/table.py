"""A file's cells, kept as they were written until a column's meaning is known."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from epb._support.arrays import Floats, Mask
from epb._support.checks import listing
from epb.errors import InputError

_MISSING = pa.array(["", "na", "nan", "-nan", "#n/a", "#na", "n/a", "<na>", "null", "none"])
_NUMBER = r"^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)$"
_DECIMAL_COMMA = r"^[+-]?\d*,\d+(e[+-]?\d+)?$"


def _grouped(mark: str, decimal: str = "") -> str:
    """The pattern of a number whose thousands are separated by `mark`."""
    fraction = rf"(\{decimal}\d*)?" if decimal else ""
    return rf"^[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+{fraction}$"


def key(name: str) -> str:
    """A column name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


@dataclass(frozen=True)
class Reading:
    """How to read a file, where the user has said so, and where to report what was decided."""

    remark: Callable[[str], None] = field(default=lambda _: None)
    worksheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    worksheet_flag: str = "--worksheet"


@dataclass(frozen=True)
class Table:
    """Named columns. `rows` holds the line or row of the file that each entry came from."""

    source: str
    names: list[str]
    columns: list[pa.ChunkedArray]
    rows: np.ndarray
    row_word: str = "line"
    delimiter: str | None = None

    def find(self, name: str) -> int:
        """The position of the column that the user named."""
        exact = [i for i, ours in enumerate(self.names) if ours == name.strip()]
        found = exact or [i for i, ours in enumerate(self.names) if key(ours) == key(name)]
        if len(found) != 1:
            problem = "more than one" if found else "no"
            raise InputError(
                f"{self.source} has {problem} column {name!r}; "
                f"its columns are {listing(self.names, 30)}"
            )
        return found[0]

    def keep(self, rows: Mask) -> "Table":
        return replace(self, columns=[c.filter(rows) for c in self.columns], rows=self.rows[rows])

    def text(self, column: int) -> pa.ChunkedArray:
        try:
            return pc.utf8_trim_whitespace(self.columns[column].cast(pa.string()).fill_null(""))
        except pa.ArrowException:
            raise InputError(
                f"{self.source}: column {self.names[column]!r} holds neither text nor numbers"
            ) from None

    def numbers(self, columns: Sequence[int], decimal: str | None) -> list[Floats]:
        """Finite numbers with NaN for missing. The columns share one decimal mark."""
        cells = {c: self._number_cells(c) for c in columns if not _is_numeric(self.columns[c])}
        has_comma = any(_any(pc.match_substring(text, ",")) for text in cells.values())
        if has_comma or decimal == ",":
            cells = self._with_decimal_points(cells, decimal)
        return [self._parse(column, cells.get(column, self.columns[column])) for column in columns]

    def refuse(self, bad: Mask, column: int, problem: str) -> None:
        """Raise for the first bad cell of a column, if there is one."""
        if bad.any():
            row = int(np.argmax(bad))
            raise InputError(
                f"{self.source}, {self.row_word} {self.rows[row]}, column {self.names[column]!r}: "
                f"{self.text(column)[row].as_py()!r} {problem}"
            )

    def _number_cells(self, column: int) -> pa.ChunkedArray:
        text = pc.ascii_lower(self.text(column))
        if not pc.all(pc.string_is_ascii(text)).as_py():
            text = pc.replace_substring(text, "−", "-")
        return pc.if_else(pc.is_in(text, _MISSING), None, text)

    def _with_decimal_points(
        self, cells: dict[int, pa.ChunkedArray], decimal: str | None
    ) -> dict[int, pa.ChunkedArray]:
        if decimal is None:
            evident = self.delimiter == ";" or any(
                (matches(text, _DECIMAL_COMMA) & ~matches(text, _grouped(","))).any()
                for text in cells.values()
            )
            for column, text in cells.items():
                self.refuse(
                    matches(text, r"^[-+\de,]*\.[-+\de.,]*$" if evident else r"^[-+\d.]*,[\d.,]*$"),
                    column,
                    ("has a point among decimal commas" if evident else "has a comma")
                    + "; if that separates thousands, or the comma is the decimal mark, say which "
                    "mark is decimal with --decimal . or --decimal ,",
                )
        mark, group = (".", ",") if decimal == "." else (",", ".")
        converted = {}
        for column, text in cells.items():
            stray = matches(text, re.escape(group)) & ~matches(text, _grouped(group, mark))
            self.refuse(stray, column, f"is not a number with the decimal mark {mark!r}")
            converted[column] = pc.replace_substring(
                pc.replace_substring(text, group, ""), mark, "."
            )
        return converted

    def _parse(self, column: int, cells: pa.ChunkedArray) -> Floats:
        try:
            values = cells.cast(pa.float64(), safe=False).to_numpy()
        except pa.ArrowInvalid as error:
            bad = ~matches(cells.fill_null("0"), _NUMBER)
            self.refuse(
                bad, column, "is not a number; write a missing value as NA or leave it empty"
            )
            raise InputError(f"{self.source}, column {self.names[column]!r}: {error}") from None
        self.refuse(np.isinf(values), column, "is infinite; write a missing value as NA")
        return values


def matches(text: pa.ChunkedArray, pattern: str) -> Mask:
    return pc.match_substring_regex(text, pattern).fill_null(False).to_numpy()


def _any(flags: pa.ChunkedArray) -> bool:
    return bool(pc.any(flags).as_py())


def _is_numeric(column: pa.ChunkedArray) -> bool:
    return pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
