"""The targets behind `make figures`, `make extras` and `make verify`."""

import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
import pandas as pd
from omegaconf import DictConfig
from threadpoolctl import threadpool_limits

from epb._support import checks
from epb.errors import InputError
from epb.plots.style import RC_PARAMS

from ..engine import provenance
from ..engine.job import as_list, plain_config, worker_count
from ..extras import figures as extras
from . import applications, page, simulations
from .claims.data import data_claims
from .claims.study import study_claims
from .claims.subgroups import subgroup_claims
from .claims.theory import theory_claims
from .claims.verdicts import DIFFERS, NOT_CHECKED, Claim
from .datasets import Dataset
from .outputs import Writer
from .sources import Sources
from .stamps import Stamp

PAPER_REPLICATES = 3000
_KEYS = ("targets", "out", "results", "replicates", "seed", "n_jobs", "strict", "data")


class Target(NamedTuple):
    """`uses` names experiments, or "data" for whichever data sets are there."""

    make: Callable[[str, Sources, Writer], None]
    uses: tuple[str, ...] = ("study",)
    dataset: str | None = None


def _real_data(draw: Callable[[str, Dataset, Writer], None], dataset: str) -> Target:
    return Target(lambda name, s, w: draw(name, s.datasets[dataset], w), (), dataset)


def _simulated(draw: Callable[..., None], **options: Any) -> Target:
    return Target(lambda name, s, w: draw(name, s.summary, w, **options))


def _grid(ordering: str, signal: str, with_dirac: bool) -> Target:
    priors = [prior for prior in simulations.PRIOR_LABELS if with_dirac or prior != "dirac"]
    return _simulated(simulations.metric_grid, ordering=ordering, signal=signal, priors=priors)


def _discoveries(sources: Sources) -> tuple[pd.DataFrame, pd.DataFrame]:
    return applications.discoveries(d for d in sources.datasets.values() if d.available)


def _summary(name: str, sources: Sources, writer: Writer) -> None:
    writer.numbers(name, sources.summary)
    writer.numbers("support_differences", sources.support_differences)


def _page(_: str, sources: Sources, writer: Writer) -> None:
    job = sources.paper_jobs[0]
    tables = {
        "§6.1": ("**Discoveries and fitted priors**", _discoveries(sources)[1]),
        "§H.1": (
            "**Table S1**: the settings where our powers differ by more than 0.005. The paper "
            "lists ν = 64 and ν = 32; the latter is at the threshold, and can fall either way.",
            simulations.power_sensitivity(sources.summary)[1],
        ),
    }
    about = (
        f"The study has {job.replicates:,} replicates of each setting, from seed {sources.seed}, "
        f"with {sources.summary['failed'].sum()} failed fits; "
        "[summary.csv](summary.csv) holds it all."
    )
    not_made = {
        name: f"its [data file]({dataset.address}) was not at hand."
        for name, target in PAPER.items()
        if target.dataset and not (dataset := sources.datasets[target.dataset]).available
    }
    claims = _claims(sources, sources.summary, sources.support_differences)
    writer.text("REPRODUCTION.md", page.render(claims, about, not_made, tables, writer.preview))


PAPER = {
    "figure1": _real_data(applications.three_panels, "methylation"),
    "figure2": _real_data(applications.pvalue_histograms, "methylation"),
    "figure3": _real_data(applications.three_panels, "ibrutinib"),
    "figure4": _real_data(applications.three_panels, "proteomics"),
    "discoveries": Target(lambda name, s, w: w.table(name, *_discoveries(s)), ("data",)),
    "summary": Target(_summary),
    "figure5": _grid("random", "conjugate", with_dirac=True),
    "figure6": _grid("adversarial", "conjugate", with_dirac=False),
    "figureS1": _simulated(simulations.support_sensitivity),
    "figureS2": _grid("random", "normal", with_dirac=False),
    "figureS3": _grid("random", "dirac", with_dirac=True),
    "tableS1": Target(lambda name, s, w: w.table(name, *simulations.power_sensitivity(s.summary))),
    "reproduction": Target(_page, ("data", "study")),
}
EXTRAS = {
    "rates": Target(
        lambda name, s, w: extras.rates(name, s.rates, extras.limiting_powers(s.rate_configs), w),
        ("rates",),
    ),
    "guarantee": Target(lambda name, s, w: extras.guarantee(name, s.guarantee, w), ("guarantee",)),
}
TARGETS = PAPER | EXTRAS
_GROUPS = {"paper": list(PAPER), "extras": list(EXTRAS), "data": [], "verify": []}


def run(config: DictConfig) -> None:
    raw = plain_config(config, _KEYS)
    asked = [
        checks.one_of(name, "a target", [*_GROUPS, *TARGETS]) for name in as_list(raw["targets"])
    ]
    names = [name for group in asked for name in _GROUPS.get(group, [group])]
    shared = {key: value for key, value in raw["data"].items() if key != "sets"}
    sources = Sources(
        {name: Dataset(**spec, **shared) for name, spec in raw["data"]["sets"].items()},
        Path(str(raw["results"])),
        None
        if raw["replicates"] is None
        else checks.whole_number(raw["replicates"], "replicates", 2),
        checks.whole_number(raw["seed"], "seed", 0),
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
    if not agreed or (absent and raw["strict"]):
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
    if stamp.is_current():
        _say(f"{name} is up to date")
        return
    writer = Writer(out, preview)
    target.make(name, sources, writer)
    stamp.save(writer.written)
    _say(f"{name}: wrote {', '.join(map(str, writer.written))}")


def _claims(sources: Sources, summary: pd.DataFrame, differences: pd.DataFrame) -> list[Claim]:
    simulated = study_claims(summary, differences)
    simulated += subgroup_claims([job.plan for job in sources.paper_jobs])
    if summary["replicates"].max() < PAPER_REPLICATES:
        simulated = [
            replace(claim, verdict=NOT_CHECKED, ours=f"{claim.ours}; too few replicates")
            if claim.verdict == DIFFERS
            else claim
            for claim in simulated
        ]
    return [*data_claims(sources.datasets), *theory_claims(sources.seed), *simulated]


def _verify(sources: Sources, out: Path) -> bool:
    """Judge the study's tables as they stand in `out`, and the real data afresh."""
    try:
        tables = [pd.read_csv(out / f"{name}.csv") for name in ("summary", "support_differences")]
        claims = _claims(sources, *tables)
    except (FileNotFoundError, LookupError) as error:
        raise InputError(f"{out} lacks the full study ({error}); run make figures") from None
    for claim in claims:
        if claim.verdict == DIFFERS:
            _say(
                f"{'UNEXPLAINED' if claim.unexplained else 'Explained'}: {claim.where}, "
                f"{claim.statement}. Paper: {claim.paper}. Ours: {claim.ours}. {claim.explanation}"
            )
    _say(page.tally(claims))
    return not any(claim.unexplained for claim in claims)


def _report_absent(dataset: Dataset, targets: list[str]) -> None:
    _say(
        f"\nNo data for {dataset.title}: {dataset.location}."
        + (f"\n  Not made: {', '.join(targets)}" if targets else "")
        + f"\n  Get {dataset.address}\n  and save it as {dataset.folders[0] / dataset.file_name}"
    )


def _say(text: str) -> None:
    print(text, file=sys.stderr)
