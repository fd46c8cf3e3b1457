"""The targets behind `make figures`, `make extras` and `make verify`."""

import sys
from pathlib import Path

import matplotlib as mpl
from omegaconf import DictConfig
from threadpoolctl import threadpool_limits

from epb._support import checks
from epb.plots.style import RC_PARAMS

from ..engine import provenance
from ..engine.job import as_list, count, plain_config, replicate_count, worker_count
from . import page
from .claims.verdicts import DIFFERS
from .datasets import Dataset
from .outputs import Writer, record_checksums
from .sources import Sources
from .stamps import Stamp
from .targets import EXTRAS, PAPER, PAPER_REPLICATES, TARGETS
from .verify import verify

_KEYS = ("targets", "out", "results", "replicates", "seed", "n_jobs", "strict", "data")
_GROUPS = {"paper": list(PAPER), "extras": list(EXTRAS), "data": [], "verify": []}
_GROUPS["replicates"] = ["replicates", "decorrelation"]


def run(config: DictConfig) -> None:
    raw = plain_config(config, _KEYS)
    asked = [checks.one_of(name, "a target", _GROUPS | TARGETS) for name in as_list(raw["targets"])]
    names = [name for group in asked for name in _GROUPS.get(group, [group])]
    shared = {key: value for key, value in raw["data"].items() if key != "sets"}
    sources = Sources(
        {name: Dataset(**spec, **shared) for name, spec in raw["data"]["sets"].items()},
        Path(str(raw["results"])),
        None
        if raw["replicates"] is None
        else count(replicate_count(raw["replicates"]), "replicates", 2),
        count(raw["seed"], "seed", 0),
        worker_count(raw["n_jobs"]) or -1,
    )
    needs_all_data = {"data", "verify"} & set(asked) or any(
        "data" in TARGETS[n].uses for n in names
    )
    wanted = [
        n for n in sources.datasets if needs_all_data or any(TARGETS[t].dataset == n for t in names)
    ]
    # Data come first, so that a wrong checksum does not wait for the study.
    absent = [name for name in wanted if not sources.datasets[name].available]

    out = Path(str(raw["out"]))
    with mpl.rc_context(RC_PARAMS), threadpool_limits(1):
        for name in names:
            if TARGETS[name].dataset not in absent:
                _make(name, sources, out)
        agreed = "verify" not in asked or _verify(sources, out)
    for name in absent:
        _report_absent(sources.datasets[name], [t for t in names if TARGETS[t].dataset == name])
    others = [
        file for file in sources.split_files.values() if "data" in asked and not file.available
    ]
    for file in others:
        _say(f"\nNo {file.file_name}: {file.location}.\n  {file.remedy}")
    if not agreed or others or (absent and (raw["strict"] or "data" in asked)):
        raise SystemExit(1)


def _make(name: str, sources: Sources, out: Path) -> None:
    target, preview = TARGETS[name], ""
    if sources.replicates and sources.replicates < PAPER_REPLICATES:
        preview = (
            f"PREVIEW from {sources.replicates} replicates; the paper has {PAPER_REPLICATES:,}"
        )
    used = [d for n, d in sources.datasets.items() if "data" in target.uses or n == target.dataset]
    inputs = [
        provenance.code_fingerprint(frozenset({__name__})),
        mpl.__version__,
        preview,
        [[repr(dataset), dataset.available] for dataset in used],
        [sources.identity(experiment) for experiment in target.uses if experiment != "data"],
    ]
    stamp = Stamp(sources.results, out, name, inputs)
    if files := stamp.current_files():
        record_checksums(out, files)
        _say(f"{name} is up to date")
        return
    writer = Writer(out, preview)
    target.make(name, sources, writer)
    record_checksums(out, writer.written)
    stamp.save(writer.written)
    _say(f"{name}: wrote {', '.join(map(str, writer.written))}")


def _verify(sources: Sources, out: Path) -> bool:
    problems, claims = verify(sources, out)
    for claim in claims:
        if claim.verdict == DIFFERS:
            _say(
                f"{'UNEXPLAINED' if claim.unexplained else 'Explained'}: {claim.where}, "
                f"{claim.statement}. Paper: {claim.expected}. Ours: {claim.ours}. "
                f"{claim.explanation}"
            )
    _say(page.tally(claims))
    for problem in problems:
        _say(f"FAULT: {problem}")
    return not problems and not any(claim.unexplained for claim in claims)


def _report_absent(dataset: Dataset, targets: list[str]) -> None:
    _say(
        f"\nNo data for {dataset.title}: {dataset.location}."
        + (f"\n  Not made: {', '.join(targets)}" if targets else "")
        + f"\n  {dataset.remedy}"
    )


def _say(text: str) -> None:
    print(text, file=sys.stderr)
