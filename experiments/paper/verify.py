"""`make verify`: are the outputs whole, unaltered, in step, and true to the paper?"""

import io
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from epb.errors import InputError

from ..summary import METRICS, SETTING
from . import applications
from .claims.findings import study_findings
from .claims.study import study_claims
from .claims.verdicts import Claim
from .outputs import CHECKSUMS, Writer, checksum, read_checksums
from .sources import Sources
from .targets import EXTRAS, PAPER, all_claims

_RATES = (*METRICS, "any_false", "quarter_false", "burst", "oracle_power")
_SIGNATURES = {".png": (b"\x89PNG", b"IEND"), ".pdf": (b"%PDF", b"%%EOF")}


@dataclass
class _Rehearsal(Writer):
    """Keeps what would be written. A figure is only named."""

    files: dict[str, str] = field(default_factory=dict)

    def text(self, name: str, text: str) -> None:
        self.files[name] = text

    def picture(self, name: str, figure: Figure) -> None:
        self.files |= {f"{name}{suffix}": "" for suffix in _SIGNATURES}


def verify(sources: Sources, out: Path) -> tuple[list[str], list[Claim]]:
    """What is wrong with the files, and the claims: the study's from `out`, the data's afresh."""
    summary, differences = (
        _study_table(out / f"{n}.csv") for n in ("summary", "support_differences")
    )
    sources.summary, sources.support_differences = summary, differences
    try:
        problems = [*_altered(out), *_impossible(out), *_out_of_step(sources, out)]
        return list(dict.fromkeys(problems)), all_claims(sources)
    except (LookupError, pd.errors.UndefinedVariableError) as error:
        raise InputError(f"{out} lacks the full study ({error}); run make figures") from None


def _read(path: Path) -> pd.DataFrame:
    try:
        return pd.read_csv(path)
    except FileNotFoundError:
        raise InputError(f"{path} is missing; run make figures") from None
    except ValueError as error:
        raise InputError(f"{path} is not a table: {str(error).strip()}") from None


def _study_table(path: Path) -> pd.DataFrame:
    table = _read(path)
    for name, column in table.items():
        bad = pd.to_numeric(column, errors="coerce").isna() & (column.notna() | (name in METRICS))
        if name not in ("prior", "ordering", "signal", "method", "noise") and bad.any():
            row = int(bad.argmax())
            raise InputError(f"{path}, line {row + 2}: {name} is {column[row]!r}, not a number")
    return table


def _altered(out: Path) -> Iterator[str]:
    recorded = read_checksums(out)
    for name, expected in recorded.items():
        if problem := _unusable(out / name):
            yield problem
        elif checksum(out / name) != expected:
            yield f"{out / name} was altered after it was made"
    tables = (path for path in sorted(out.iterdir()) if path.suffix in (".csv", ".md", ".tex"))
    for path in tables:
        if path.name not in recorded and path.stem.startswith(
            (*PAPER, *EXTRAS, "REPRO", "support")
        ):
            yield f"{path} has no checksum in {CHECKSUMS}"


def _unusable(path: Path) -> str:
    if not path.is_file():
        return f"{path} is missing"
    start, end = _SIGNATURES.get(path.suffix, (b"", b""))
    content = path.read_bytes()
    return "" if content.startswith(start) and end in content[-20:] else f"{path} is damaged"


def _impossible(out: Path) -> Iterator[str]:
    for path in (out / f"{name}.csv" for name in ("summary", *EXTRAS)):
        if not path.is_file():
            continue
        for name, column in _read(path).items():
            values = pd.to_numeric(column, errors="coerce")
            if name.removesuffix("_se") in _RATES and (bad := (values < 0) | (values > 1)).any():
                yield f"{path}, line {bad.argmax() + 2}: {name} is {values[bad].iloc[0]:g}"


def _out_of_step(sources: Sources, out: Path) -> Iterator[str]:
    """Make the tables again from the summary and the data, and set them beside those in `out`."""
    yield from _about_study(sources, out)
    rehearsal, titles = _Rehearsal(out), set()
    origins: dict[str, str] = {}
    if not (problem := _unusable(out / "discoveries.csv")):
        table = _read(out / "discoveries.csv")
        titles = set(table.get("data", []))
        yield from _about_discoveries(table, sources, rehearsal)
        origins = dict.fromkeys(rehearsal.files, "discoveries.csv")
    else:
        yield problem
    for name, target in PAPER.items():
        dataset = sources.datasets[target.dataset] if target.dataset else None
        if dataset and dataset.title in titles and not dataset.available:
            yield from filter(None, (_unusable(out / f"{name}{s}") for s in (".csv", *_SIGNATURES)))
        elif (dataset and dataset.title in titles) or target.uses == ("study",):
            target.make(name, sources, rehearsal)
            origins = (
                dict.fromkeys(rehearsal.files, "the data" if dataset else "summary.csv") | origins
            )
    for name, text in rehearsal.files.items():
        if problem := _unusable(out / name):
            yield problem
        elif text and not _same(out / name, text):
            yield f"{out / name} is out of step with {origins[name]}"


def _about_study(sources: Sources, out: Path) -> Iterator[str]:
    summary, differences = sources.summary, sources.support_differences
    n_rows = sum(len(job.plan.procedures) * len(job.plan.settings) for job in sources.paper_jobs)
    if len(summary) != n_rows or summary.duplicated(SETTING).any():
        raise InputError(
            f"{out / 'summary.csv'} must have {n_rows} distinct rows; run make figures"
        )
    wanted = sources.paper_jobs[0].replicates
    if (summary["replicates"] != wanted).any():
        yield f"{out / 'summary.csv'} does not have {wanted:,} replicates in every row"
    rows = summary.set_index(SETTING)[list(METRICS)]
    own, default = (
        rows.reindex(pd.MultiIndex.from_frame(settings[SETTING])).to_numpy()
        for settings in (differences, differences.assign(lower_quantile=0.01))
    )
    if not np.allclose(own - default, differences[list(METRICS)], rtol=0, atol=1e-7):
        yield f"{out / 'support_differences.csv'} is out of step with summary.csv"
    if problem := _unusable(page := out / "REPRODUCTION.md"):
        yield problem
        return
    text = page.read_text(encoding="utf-8", errors="replace")
    expected = [f"| {claim.ours}" for claim in study_claims(summary, differences)]
    expected += [finding.detail for finding in study_findings(summary, differences)]
    if any(part not in text for part in expected):
        yield f"{page} is out of step with summary.csv"


def _about_discoveries(table: pd.DataFrame, sources: Sources, writer: _Rehearsal) -> Iterator[str]:
    path = writer.folder / "discoveries.csv"
    try:
        writer.table("discoveries", table, applications.shown_discoveries(table))
    except (ValueError, LookupError):
        yield f"{path} has a column missing, or text for a number"
        return
    listed = [d for d in sources.datasets.values() if d.available and d.title in set(table["data"])]
    # The number of atoms can differ between processors.
    fresh = applications.discoveries(listed).drop(columns="npmle_atoms")
    if not _agree(table[table["data"].isin(fresh["data"])][list(fresh)], fresh):
        yield f"{path} is out of step with the data"


def _same(path: Path, text: str) -> bool:
    if path.suffix != ".csv":
        return path.read_text(encoding="utf-8", errors="replace") == text
    return _agree(_read(path), pd.read_csv(io.StringIO(text)))


def _agree(ours: pd.DataFrame, fresh: pd.DataFrame) -> bool:
    """Up to the last digits, in which fits differ between processors."""
    ours, fresh = (table.reset_index(drop=True) for table in (ours, fresh))
    try:
        pd.testing.assert_frame_equal(ours, fresh, check_dtype=False, rtol=1e-5, atol=1e-7)
    except (AssertionError, TypeError):
        return False
    return True
