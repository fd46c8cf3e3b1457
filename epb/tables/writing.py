"""Result tables as files."""

from pathlib import Path

import pandas as pd

from epb._support.files import atomic_path
from epb.errors import InputError

SUFFIXES = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".txt.gz", ".xlsx", ".parquet")
_WORKSHEET_ROWS = 1_048_576


def check_format(path: Path) -> None:
    if path.suffix and not path.name.lower().endswith(SUFFIXES):
        raise InputError(f"cannot write {path}: the name must end in one of {', '.join(SUFFIXES)}")


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write atomically, in the format that the name's ending asks for; CSV if it has none."""
    name = path.name.lower()
    with atomic_path(path) as temporary:
        if name.endswith(".xlsx"):
            _write_workbook(table, temporary)
        elif name.endswith(".parquet"):
            table.to_parquet(temporary, index=False)
        else:
            table.to_csv(
                temporary,
                sep="\t" if name.removesuffix(".gz").endswith((".tsv", ".txt")) else ",",
                index=False,
                lineterminator="\n",
                compression="gzip" if name.endswith(".gz") else None,
            )


def _write_workbook(table: pd.DataFrame, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if len(table) >= _WORKSHEET_ROWS:
        raise InputError(f"{len(table):,} rows do not fit in a worksheet; write CSV or Parquet")
    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("results")
    sheet.freeze_panes = "B2"

    def cell(value: object) -> object:
        if value == "" or value != value:
            return None
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        # Otherwise "=1+1" is stored as a formula and "#N/A" as an error.
        text.data_type, text.number_format = "s", "@"
        return text

    sheet.append(list(table.columns))
    for row in table.itertuples(index=False):
        sheet.append([cell(value) for value in row])
    workbook.save(path)
