"""A file's cells, kept as they were written until a column's meaning is known."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from epb._support.arrays import Mask
from epb._support.checks import listing
from epb.errors import InputError

# The text of every cell of an array formula that a workbook holds no values for.
UNCOMPUTED = "{=uncomputed formula}"
NEVER_CALCULATED = "was never calculated; open the workbook in a spreadsheet program and save it"
# Some writers store any text after = as a formula, also levels such as =<50 and =50.
_FORMULA = r"^=([^<>=\d].*[(\d]|[\d.]+\s*[-+*/^])|^\{="


def key(name: str) -> str:
    """A column name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def words_of(name: str) -> list[str]:
    """The words of a name such as BodyWeights, in lower case, and also without a plural s."""
    words = map(str.lower, re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", name))
    return [stem for word in words for stem in (word, word.removesuffix("s"))]


@dataclass(frozen=True)
class Decoding:
    """How to read a file's bytes, if the user has said so, and where to tell what was decided."""

    remark: Callable[[str], None] = field(default=lambda _: None)
    worksheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    worksheet_flag: str = "--worksheet"


@dataclass(frozen=True)
class Table:
    """Named columns. `rows` holds the line or row of the file that each entry came from.

    `asides` are the cells of the lines above the header, and of the comments just below it. If
    some columns were parsed as numbers on reading, `reread` gives the whole file as text.
    """

    source: str
    names: list[str]
    columns: list[pa.ChunkedArray]
    rows: np.ndarray
    row_word: str = "line"
    delimiter: str | None = None
    asides: Sequence[list[str]] = ()
    reread: Callable[[], "Table"] | None = None
    has_formulas: bool = False

    @property
    def keys(self) -> list[str]:
        return list(map(key, self.names))

    def titled(self, keys: Iterable[str]) -> list[int]:
        """The columns with these titles, in the order of the titles."""
        ours = self.keys
        return [ours.index(name) for name in dict.fromkeys(keys) if name in ours]

    def title(self, column: int) -> str:
        """A column's name for a message, or its number if it has none."""
        return repr(self.names[column] or column + 1)

    def find(self, name: str) -> int:
        """The position of the column that the user named."""
        exact = [i for i, ours in enumerate(self.names) if ours == name.strip()]
        found = exact or [i for i, ours in enumerate(self.names) if key(ours) == key(name)]
        if len(found) != 1:
            problem = "more than one" if found else "no"
            titles = listing(filter(None, self.names), 30)
            seen = f"{self.source} has {problem} column {name!r}; it has {titles}"
            raise InputError(f"{seen}. {'Rename all but one' if found else 'Name one of those'}")
        return found[0]

    def keep(self, rows: Mask) -> "Table":
        if rows.all():
            return self
        mask = pa.array(rows)
        return replace(self, columns=[c.filter(mask) for c in self.columns], rows=self.rows[rows])

    def with_column(self, column: int, name: str, cells: pa.ChunkedArray) -> "Table":
        """A copy with one column of text replaced."""
        names, columns = list(self.names), list(self.columns)
        names[column], columns[column] = name, cells
        return replace(self, names=names, columns=columns)

    def head(self, count: int) -> list[list[str]]:
        """The text of the first rows."""
        if not count:
            return []
        table = self.as_written()
        start = replace(table, columns=[column[:count] for column in table.columns])
        columns = [[""] * min(count, self.rows.size)] * len(self.names)
        for column in filter(self.is_flat, range(len(self.names))):
            columns[column] = start.text(column).to_pylist()
        return [list(row) for row in zip(*columns, strict=True)]

    def as_written(self) -> "Table":
        if self.reread is None:
            return self
        whole = self.reread()
        return whole.keep(np.isin(whole.rows, self.rows))

    def is_flat(self, column: int) -> bool:
        """Whether the column holds text or numbers, and not Parquet's lists or raw bytes."""
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            self.columns[column][:1].cast(pa.string())
            return True
        return False

    def is_numeric(self, column: int) -> bool:
        """Whether the column is held as numbers."""
        kind = self.columns[column].type
        return pa.types.is_floating(kind) or pa.types.is_integer(kind)

    def text(self, column: int) -> pa.ChunkedArray:
        cells = (self.as_written() if self.is_numeric(column) else self).columns[column]
        try:
            return pc.utf8_trim_whitespace(cells.cast(pa.string()).fill_null(""))
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            place = f"{self.source}, column {self.title(column)}"
            raise InputError(f"{place} holds neither text nor numbers") from None

    def labels(self, column: int) -> pa.ChunkedArray:
        """The text of a column that names things."""
        text = self.text(column)
        self.refuse(pc.equal(text, UNCOMPUTED).to_numpy(), column, NEVER_CALCULATED)
        return text

    def uncalculated(self, column: int) -> Mask:
        return matches(self.text(column), _FORMULA) & self.has_formulas

    def refuse(self, bad: Mask, column: int, problem: str) -> None:
        """Raise for the first bad cell of a column, if there is one."""
        if bad.any():
            row = int(np.argmax(bad))
            place = f"{self.source}, {self.row_word} {self.rows[row]}, column {self.title(column)}"
            raise InputError(f"{place}: {self.text(column)[row].as_py()!r} {problem}")


def text_table(source: str, columns: Sequence[tuple[str, Sequence[str]]], row_word: str) -> Table:
    cells = [pa.chunked_array([own], pa.string()) for _, own in columns]
    rows = np.arange(1, len(columns[0][1]) + 1)
    return Table(source, [name for name, _ in columns], cells, rows, row_word)


def matches(text: pa.ChunkedArray, pattern: str) -> Mask:
    return pc.match_substring_regex(text, pattern).fill_null(False).to_numpy()


def encode(text: pa.ChunkedArray) -> tuple[np.ndarray, pa.Array]:
    """Each cell's position among the distinct texts, and those in order of appearance."""
    encoded = text.combine_chunks().dictionary_encode()
    return encoded.indices.to_numpy().astype(np.intp), encoded.dictionary


def combined(table: Table, columns: Sequence[int]) -> np.ndarray:
    """A code from 0 for each row's combination of these columns' cells."""
    joint, _ = encode(table.text(columns[0]))
    for column in columns[1:]:
        codes, levels = encode(table.text(column))
        joint = encode(pa.chunked_array([joint * len(levels) + codes]))[0]
    return joint


def constant_within(table: Table, groups: np.ndarray, columns: Iterable[int]) -> list[int]:
    """Those of the columns that have one text in each group. `groups` are codes from `encode`."""
    first, constant = np.unique(groups, return_index=True)[1], []
    for column in columns:
        with suppress(InputError):
            codes, _ = encode(table.text(column))
            if np.array_equal(codes[first][groups], codes):
                constant.append(column)
    return constant
