"""A matrix and its sample sheet from files: the one way in, for the command and for Python."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from epb._support import checks
from epb._support.checks import listing
from epb._support.files import PathLike
from epb.errors import InputError, caution, collected, warn
from epb.omics.formats.h5ad import is_h5ad, read_h5ad
from epb.omics.formats.reading import open_file, worksheet_count
from epb.omics.formats.table import key, text_table
from epb.omics.matrix import annotated, history
from epb.omics.tables import conventions, mismatch, sheets
from epb.omics.tables.embedded import own_sheet
from epb.omics.tables.matching import Naming
from epb.omics.tables.matrices import as_matrix, find_samples, what_was_matched
from epb.omics.tables.options import Reading
from epb.omics.tables.pairing import Pairing
from epb.omics.tables.placing import place
from epb.omics.tables.searching import Search

Tables = tuple[pd.DataFrame, pd.DataFrame]


def load_tables(
    matrix_path: PathLike,
    sheet_path: PathLike | None = None,
    *,
    id: str | None = None,
    sample_column: str | None = None,
    columns: str | None = None,
    values: str | None = None,
    layer: str | None = None,
    worksheet: str | None = None,
    samples_worksheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: str | float | Sequence[str | float] = (),
    keep_contaminants: bool = False,
    drop_site_only: bool = False,
    annotate: bool | str | Sequence[str] = True,
    skip_absent: bool = False,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A matrix and its sample sheet, read as `epb compare` reads them, and ready for `compare`.

    The matrix has a column for each sample, in the sheet's order, and the sheet is indexed by
    sample. Without `sheet_path`, the sheet is what the file says of its own samples. The keywords
    are the command's reading flags. `annotate` adds the file's text columns, or the named ones of
    any kind, such as a peptide count for the trend. `skip_absent` leaves out the sheet's samples
    that the matrix lacks.

    What was decided on the way is in `matrix.attrs["epb"]`, from where it reaches
    `Result.remarks` and the report. What is suspect is also raised as a warning.
    """
    if decimal is not None:
        checks.one_of(decimal, "decimal", ".,")
    remarks: list[str] = []
    if isinstance(annotate, str):
        annotate = [annotate]
    named = [] if isinstance(annotate, bool) else list(annotate)
    reading = Reading(
        remarks.append,
        worksheet,
        encoding,
        decimal,
        missing=tuple(map(str, [missing] if isinstance(missing, str | int | float) else missing)),
        keep_contaminants=keep_contaminants,
        drop_site_only=drop_site_only,
        id=id,
        pattern=columns,
        values=values,
        layer=layer,
        sample_column=sample_column,
        samples_worksheet=samples_worksheet,
        carry=named if annotate else None,
        skip_absent=skip_absent,
    )
    paths = os.fspath(matrix_path), None if sheet_path is None else os.fspath(sheet_path)
    with collected() as found:
        matrix, sheet = read_tables(*paths, reading)
    for name in named:
        matrix[name] = _as_numbers(matrix[name])
    history.remember(matrix, sheet.index, remarks, found)
    warn(found)
    return matrix, sheet


def _as_numbers(column: pd.Series) -> pd.Series:
    """If it holds nothing else. An ID such as 007 is no number."""
    text = column.astype(str).str.lower()
    gaps = text.isin(conventions.MISSING)
    numbers = pd.to_numeric(column.mask(gaps), errors="coerce")
    return numbers if (gaps | numbers.notna() & ~text.str.match(r"0\d")).all() else column


def read_tables(matrix_path: str, sheet_path: str | None, reading: Reading) -> Tables:
    if sheet_path is not None and _is_same_table(matrix_path, sheet_path, reading):
        sheet_path = None
    elif sheet_path is None and reading.samples_worksheet is not None:
        if matrix_path != "-" and worksheet_count(matrix_path):
            sheet_path = matrix_path
        else:
            caution("--samples-worksheet has no effect without a workbook.")
    if sheet_path is None:
        if reading.skip_absent:
            caution("--skip-absent has no effect without a sample sheet.")
        return (_from_h5ad if is_h5ad(matrix_path) else _alone)(matrix_path, reading)
    return with_sheet(matrix_path, Pairing(sheet_path, reading), reading)


def with_sheet(path: str, pairing: Pairing, reading: Reading) -> Tables:
    if is_h5ad(path):
        matrix, obs = _from_h5ad(path, replace(reading, sample_column=None))
        header = text_table(path, [(name, [""]) for name in obs.index], "row")
        placement, samples = pairing.settle(header, place(header, pairing.namings, reading))
        reading.remark(what_was_matched(header, placement, "obs"))
        names = {obs.index[placement.found[name][0]]: name for name in samples.index}
        return matrix[[*names, *matrix.columns[len(obs) :]]].rename(columns=names), samples
    with open_file(path, reading) as read:
        table, placement = find_samples(read, pairing.namings, reading)
        placement, samples = pairing.settle(table, placement)
        reading = replace(reading, sheet=samples)
        return as_matrix(table, placement, reading, pairing.sheet.names), samples


def _is_same_table(matrix_path: str, sheet_path: str, reading: Reading) -> bool:
    matrix, sheet = Path(matrix_path), Path(sheet_path)
    if not (matrix.is_file() and sheet.is_file() and matrix.samefile(sheet)):
        return False
    same_worksheet = reading.worksheet == reading.samples_worksheet is not None
    return same_worksheet or worksheet_count(matrix_path) < 2


def _alone(path: str, reading: Reading) -> Tables:
    if reading.pattern is not None:
        raise InputError("--columns matches the names of a sample sheet, so give one")
    keys = {*conventions.SAMPLE_COLUMNS, *conventions.ID_COLUMNS, key(reading.sample_column or "")}

    def marks_header(cell: str) -> bool:
        """No sample's name is known, so the first full row is the header, unless one starts so."""
        return cell.startswith("#") and (key(cell) in keys - {""} or key(cell).endswith("id"))

    with open_file(path, reading) as read:
        table = read(marks_header, lambda _: False)
        sheet, column = own_sheet(table, reading)
        naming = Naming(sheet.names[0], list(sheets.sample_names(sheet, 0)), None)
        search = Search(table, [naming], reading)
        placement = search.in_header(naming) if column is None else search.in_column(naming, column)
        mismatch.require_complete(table, placement)
        reading.remark(f"Took the sheet from {table.source} itself: {listing(sheet.names[1:])}.")
        samples = sheets.as_sheet(sheet, 0, reading.of_sheet())
        return as_matrix(table, placement, reading, sheet.names), samples


def _from_h5ad(path: str, reading: Reading) -> Tables:
    if reading.pattern or reading.values or reading.missing:
        raise InputError("--columns, --values and --missing do not apply to an h5ad file")
    for name in ("worksheet", "keep_contaminants", "drop_site_only", "sample_column"):
        if getattr(reading, name):
            caution(f"--{name.replace('_', '-')} has no effect on an h5ad file.")
    if reading.encoding or reading.decimal:
        reading.remark(f"--encoding and --decimal do not apply to {path}, which is not text.")
    matrix, sheet = annotated.unpack(read_h5ad(path), reading.layer)
    about = matrix.columns[len(sheet) :]
    for name in filter(None, [reading.id, *(reading.carry or ())]):
        if name not in about:
            raise InputError(f"var has no column {name!r}; it has {listing(about) or 'none'}")
    if reading.id is not None:
        matrix = matrix.set_index(reading.id, drop=reading.id not in (reading.carry or ()))
    if reading.carry is None:
        matrix = matrix.drop(columns=[c for c in about if c not in (reading.id, *reading.numbers)])
    where = f"layer {reading.layer!r}" if reading.layer else "X"
    ids = matrix.index.map(str)
    ends = f", from {ids[0]!r} to {ids[-1]!r}" if len(ids) else ""
    reading.remark(
        f"Read {len(ids):,} features and {len(sheet):,} samples of {path}: {where}{ends}."
    )
    return matrix.set_axis(ids), sheet
