"""What the user has said about the files."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

from epb.omics.formats.table import Decoding


@dataclass(frozen=True)
class Reading(Decoding):
    """The reading flags. `pattern` is the form of the samples' labels, with {} for the sample.

    `carry` names the annotation to keep, and without names keeps all that is text. `numbers` are
    the other columns to read as numbers. If the design is known, `variables` holds the sheet's
    columns that it may use, with "." for all, and `labels` those that it takes as written.
    `sheet` is the one that came in a file of its own.
    """

    missing: Sequence[str] = ()
    keep_contaminants: bool = False
    drop_site_only: bool = False
    id: str | None = None
    pattern: str | None = None
    values: str | None = None
    layer: str | None = None
    sample_column: str | None = None
    samples_worksheet: str | None = None
    carry: Sequence[str] | None = None
    numbers: Sequence[str] = ()
    skip_absent: bool = False
    sheet: Any = None
    variables: Collection[str] | None = None
    labels: Collection[str] = ()

    def of_sheet(self) -> "Reading":
        flag = "--samples-worksheet"
        return replace(self, worksheet=self.samples_worksheet, worksheet_flag=flag, missing=())
