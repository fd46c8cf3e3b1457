"""A sample sheet or design matrix, made to go with the samples that a table has."""

import re

import numpy as np
import pandas as pd

from epb._support.checks import listing
from epb.errors import Caution, Kind, caution, warn
from epb.omics.formats.table import Table, key
from epb.omics.tables import conventions, rivals, sheets
from epb.omics.tables.matching import Naming
from epb.omics.tables.mismatch import other_spellings, probable_labels, require_complete
from epb.omics.tables.options import Reading
from epb.omics.tables.placing import place
from epb.omics.tables.searching import Placement, Search

# A column with more rows than this for each name holds groups, not libraries.
_MOST_LANES = 8


class Pairing:
    def __init__(self, path: str, reading: Reading, is_design: bool = False) -> None:
        self._reading, self._is_design = reading.of_sheet(), is_design
        self.sheet = sheets.read_sheet_table(path, self._reading)
        self.namings = list(sheets.namings(self.sheet, reading).values())
        if is_design and not reading.sample_column:
            self.namings = [next(filter(self._is_no_coefficient, self.namings), self.namings[0])]

    def _is_no_coefficient(self, naming: Naming) -> bool:
        is_titled = key(naming.title) in (*conventions.SAMPLE_COLUMNS, *conventions.NAME_WORDS)
        return is_titled or not naming.are_numbers or naming.column == 0

    def settle(self, table: Table, placement: Placement) -> tuple[Placement, pd.DataFrame]:
        """A complete placement and its sheet, whose `attrs` keep what only the design can judge."""
        sheet, reading, naming = self.sheet, self._reading, placement.naming
        column, notes = naming.column, self._about_choice(naming)
        sheets.sample_names(sheets.without_types(sheet), column)
        may_skip = reading.skip_absent and (placement.finds_most or placement.is_evident)
        if may_skip and (absent := placement.absent) and not other_spellings(table, placement):
            if doubt := probable_labels(table, placement):
                caution(f"A sample was left out, but {doubt}.")
            names = listing(absent, len(absent))
            reading.remark(f"Left out the samples that {table.source} lacks: {names}.")
            sheet = sheet.keep(~np.isin(sheet.text(column).to_numpy(), absent))
            notes["emptied"] = self._emptied_levels(sheet)
            present = [name for name in naming.names if name in placement.found]
            rest = Naming(naming.title, present, naming.pattern, counts_rows=naming.counts_rows)
            if placement.is_exact and not placement.repeated:
                # Without the other columns, a new search could end under one of their titles.
                placement = placement._replace(naming=rest)
                rivals.caution_about(placement, [rest], Search(table, [rest], reading))
            else:
                placement = place(table, [rest], reading)
        require_complete(table, placement, has_sheet=True)
        as_frame = sheets.as_design_matrix if self._is_design else sheets.as_sheet
        samples = as_frame(sheet, column, reading)
        if notes:
            samples.attrs["epb"] = notes
        return placement, samples

    def _about_choice(self, chosen: Naming) -> dict[str, object]:
        """If the sheet's own column repeats, several columns of the matrix may be one sample."""
        own, reading = self.namings[0], self._reading
        is_shared = len(own.names) / _MOST_LANES < len(own.samples) < len(chosen.samples)
        if not is_shared or key(own.title) not in conventions.SAMPLE_COLUMNS:
            return {}
        if reading.variables is None and all(re.search(conventions.LANE, n) for n in chosen.names):
            text = f"Several lanes share one {own.title!r}, so they are not replicates"
            warn([Caution(Kind.DATA, f"{text}; sum them, as in docs/recipes.md.")])
        return {"shared": self._title(own.column)}

    def _emptied_levels(self, rest: Table) -> dict[str, list[str]]:
        emptied = {}
        for column in filter(rest.is_flat, range(len(rest.names))):
            before, after = (set(table.text(column).to_pylist()) for table in (self.sheet, rest))
            emptied[self._title(column)] = sorted(before - after - {"", "NA"})
        return emptied

    def _title(self, column: int) -> str:
        return sheets.title_in_design(self.sheet, column, self._reading) or self.sheet.names[column]
