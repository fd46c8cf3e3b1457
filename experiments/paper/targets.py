"""Every output of `make figures` and `make extras`, and what it is made from."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from ..extras import assumptions, dependent_figures
from ..extras import figures as extras
from . import applications, page, simulations
from .claims.data import data_claims
from .claims.findings import study_findings
from .claims.study import study_claims
from .claims.subgroups import subgroup_claims
from .claims.theory import theory_claims
from .claims.uniformity import uniformity_claims
from .claims.verdicts import DIFFERS, NOT_CHECKED, Claim
from .datasets import Dataset
from .outputs import Writer
from .sources import Sources

PAPER_REPLICATES = 3000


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
    return _simulated(simulations.by_prior, ordering=ordering, signal=signal, priors=priors)


def discoveries(sources: Sources) -> tuple[pd.DataFrame, pd.DataFrame]:
    table = applications.discoveries(d for d in sources.datasets.values() if d.available)
    return table, applications.shown_discoveries(table)


def _summary(name: str, sources: Sources, writer: Writer) -> None:
    writer.numbers(name, sources.summary)
    writer.numbers("support_differences", sources.support_differences)


def all_claims(sources: Sources) -> list[Claim]:
    simulated = study_claims(sources.summary, sources.support_differences)
    simulated += subgroup_claims([job.plan for job in sources.paper_jobs])
    if sources.summary["replicates"].max() < PAPER_REPLICATES:
        simulated = [
            replace(claim, verdict=NOT_CHECKED, ours=f"{claim.ours}; too few replicates")
            if claim.verdict == DIFFERS
            else claim
            for claim in simulated
        ]
    theoretical = [*uniformity_claims(sources.seed), *theory_claims(sources.seed)]
    return [*data_claims(sources.datasets), *theoretical, *simulated]


def _page(_: str, sources: Sources, writer: Writer) -> None:
    job = sources.paper_jobs[0]
    tables = {
        "§6.1": ("**Discoveries and fitted priors**", discoveries(sources)[1]),
        "§H.1": (
            "**Table S1**: the paper's two settings, and any other in which our powers differ by "
            "more than 0.005, which is the paper's rule for a row.",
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
    findings = study_findings(sources.summary, sources.support_differences)
    text = page.render(all_claims(sources), findings, about, not_made, tables, writer.preview)
    writer.text("REPRODUCTION.md", text)


PAPER = {
    "figure1": _real_data(applications.three_panels, "methylation"),
    "figure2": _real_data(applications.pvalue_histograms, "methylation"),
    "figure3": _real_data(partial(applications.three_panels, tail=(0.02, 0.05)), "ibrutinib"),
    "figure4": _real_data(applications.three_panels, "proteomics"),
    "ibrutinib_strata": _real_data(
        partial(applications.pvalue_histograms, remark=": not a figure of the paper"), "ibrutinib"
    ),
    "discoveries": Target(lambda name, s, w: w.table(name, *discoveries(s)), ("data",)),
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
    "compound": Target(lambda name, s, w: assumptions.compound(name, s.compound, w), ("compound",)),
    "robustness": Target(
        lambda name, s, w: assumptions.robustness(name, s.robustness, w), ("robustness",)
    ),
    "replicates": Target(lambda name, s, w: extras.replicates(name, s.splits, w), ("replicates",)),
    "decorrelation": Target(
        lambda name, s, w: dependent_figures.decorrelation(name, s.decorrelated, w),
        ("decorrelation",),
    ),
    "repeated": Target(
        lambda name, s, w: dependent_figures.repeated(name, s.repeated_measures, w), ("repeated",)
    ),
}
TARGETS = PAPER | EXTRAS
