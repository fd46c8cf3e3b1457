"""Repeated measures, with each feature's own variances and with one correlation for all."""

import itertools
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from omegaconf import DictConfig

from epb._support.arrays import Floats, Indices, collapse
from epb.analysis import run_test
from epb.errors import collected
from epb.inference import Evidence, FitInput, Summaries, TestOptions
from epb.omics.matrix.counts import log_cpm
from epb.omics.matrix.fit import fit_matrix
from epb.omics.matrix.linear import Generalised, coordinates
from epb.omics.matrix.models import weights_and_correlation
from epb.omics.matrix.prepare import MatrixOptions, Prepared
from epb.omics.matrix.repeated import Blocks
from epb.omics.matrix.trend import fit_trend

from ..engine.downloads import PinnedFile
from ..engine.runner import Task
from . import pools
from .splits import thinned_by
from .tallies import TallyPlan, make_plan, make_task, tally

METHODS = ("limma", "npmle", "guarded", "ttest")
ANALYSES = ("one correlation", *METHODS, "guarded, empirical null")
GENES = 3000
# "shuffled" draws the people anew for each gene. That keeps each gene's own distribution, and
# removes what the genes share.
_SOURCES = [("simulated", "trend"), *(("dendritic", r) for r in ("trend", "counts", "shuffled"))]
# `between` tells the mock groups apart. `within` is their interaction with the treatment.
_DESIGNS = {"between": ["between", "treatment"], "within": ["between", "treatment", "within"]}
_BALANCED = [
    (*source, *rest) for source, *rest in itertools.product(_SOURCES, _DESIGNS, (6, 3), (0, 0.25))
]
# In "uneven", a subject has from one sample up to this many, by the subjects in a group.
_MOST_SAMPLES = {20: 20, 3: 6}
_UNEVEN = [("simulated", "uneven", c, subjects, 0) for c in _DESIGNS for subjects in _MOST_SAMPLES]
# In "gaps", subjects have two samples, and it is single values that are dropped. The contrast
# `treatment` ignores the groups, so that it has six plain pairs.
_GAPS = [("simulated", "gaps", c, subjects, 0.35) for c in _DESIGNS for subjects in (6, 3)]
_GAPS.append(("simulated", "gaps", "treatment", 3, 0.35))


def build_tasks(config: DictConfig, files: Mapping[str, PinnedFile]) -> list[Task]:
    names = ("source", "route", "contrast", "subjects", "dropped")
    settings = (dict(zip(names, row, strict=True)) for row in _BALANCED + _UNEVEN + _GAPS)
    folder = Path(config.out) / "repeated"
    return [
        make_task(make_plan(config, files, own), run_split, folder, config.replicates)
        for own in settings
    ]


def _samples_each(plan: TallyPlan) -> int:
    if plan.setting["route"] == "uneven":
        return _MOST_SAMPLES[plan.setting["subjects"]]
    return 4 if (plan.setting["source"], plan.setting["route"]) == ("simulated", "trend") else 2


def _sheet(plan: TallyPlan, rng: np.random.Generator) -> pd.DataFrame:
    """Indexed by position among the subjects' samples. Both contrasts keep some replication."""
    subjects, each = plan.setting["subjects"], _samples_each(plan)
    subject, visit = np.divmod(np.arange(2 * subjects * each), each)
    sheet = pd.DataFrame(
        {"subject": subject, "between": subject // subjects, "treatment": visit % 2}
    )
    sheet["within"] = sheet["between"] ^ sheet["treatment"]
    if plan.setting["route"] == "gaps":
        return sheet
    while True:
        if plan.setting["route"] == "uneven":
            # Log-uniform sizes: most subjects have few samples, and some have many.
            sizes = np.exp(rng.uniform(0, np.log(each + 1), 2 * subjects)).astype(int)
            kept = sheet[visit < sizes[subject]]
        else:
            kept = sheet.sample(frac=1 - plan.setting["dropped"], random_state=rng).sort_index()
        whole = kept.groupby(["between", "subject"])["treatment"].nunique() == 2
        counts = whole.groupby("between").agg(["sum", "size"])
        if len(counts) == 2 and (counts.min() >= [1, 2]).all() and whole.sum() >= 3:
            return kept


def _draw(plan: TallyPlan, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Genes × all samples of the subjects, and the variance of each gene's estimate."""
    subjects, is_between = plan.setting["subjects"], plan.setting["contrast"] == "between"
    if plan.setting["source"] == "simulated":
        rho, variance = rng.beta(1.2, 1.8, (GENES, 1)), 0.5 / rng.chisquare(6, (GENES, 1))
        if plan.setting["route"] == "uneven":
            # A tenth of the genes are far from the common correlation.
            rho = np.where(rng.random((GENES, 1)) < 0.1, 0.9, 0.1)
        each = _samples_each(plan)
        shared = rng.standard_normal((GENES, 2 * subjects)).repeat(each, axis=1)
        noise = np.sqrt(rho) * shared + np.sqrt(1 - rho) * rng.standard_normal(shared.shape)
        of_subject = rho + (1 - rho) / each if is_between else (1 - rho) / each
        values = rng.normal(6, 2, (GENES, 1)) + np.sqrt(variance) * noise
        return values, (variance * of_subject)[:, 0] * 2 / subjects
    pool = pools.dendritic(*plan.paths)
    genes = rng.choice(len(pool.logs), GENES, replace=False)
    people = np.arange(pool.logs.shape[1] // 2)
    n_orders = GENES if plan.setting["route"] == "shuffled" else 1
    people = rng.permuted(np.tile(people, (n_orders, 1)), axis=1)[:, : 2 * subjects]
    values = logs = pool.logs[genes]
    if plan.setting["route"] == "counts":
        values = pool.counts[np.flatnonzero(pool.expressed)[genes]]
    columns = 2 * people.repeat(2, axis=1) + np.tile([0, 1], 2 * subjects)
    of_subject = (logs[:, ::2] + (1 if is_between else -1) * logs[:, 1::2]) / 2
    return np.take_along_axis(values, columns, 1), of_subject.var(axis=1, ddof=1) * 2 / subjects


def run_split(plan: TallyPlan, replicate: int) -> tuple[Floats, dict[int, str]]:
    rng, contrast = plan.generator(replicate), plan.setting["contrast"]
    sheet, (values, variance) = _sheet(plan, rng), _draw(plan, rng)
    values, shifts = values[:, sheet.index], plan.shifts(variance, rng)
    is_counts, moved = plan.setting["route"] == "counts", sheet[contrast].to_numpy(float)
    if is_counts:
        values = thinned_by(values, shifts[:, None], moved, rng)
    else:
        values = values + np.outer(shifts, moved)
    if plan.setting["route"] == "gaps":
        values[rng.random(values.shape) < plan.setting["dropped"]] = np.nan
    terms = _DESIGNS.get(contrast, [contrast])
    options = MatrixOptions(trend=not is_counts, counts=is_counts)
    matrix = pd.DataFrame(values, columns=sheet.index)
    formula = f"~ {' + '.join(terms)} + (1|subject)"
    evidence = fit_matrix(matrix, sheet, formula, {"": contrast}, options)[""]
    tallies = np.full((2, len(ANALYSES), 3), np.nan)
    tests = [TestOptions(method, plan.alpha) for method in METHODS]
    tests.append(TestOptions("guarded", plan.alpha, null="empirical"))
    for row, test in zip(tallies[1, 1:], tests, strict=True):
        result = run_test(evidence, test, to_count=True)
        row[:] = tally(result.rejected, shifts != 0)

    design = sheet[terms].assign(mean=1.0).astype(float)
    codes, weights, kept = pd.factorize(sheet["subject"])[0], None, np.ones(GENES, dtype=bool)
    if is_counts:
        with collected():
            values, libraries = log_cpm(values, design)
        blocks, kept = Blocks(design.to_numpy(), codes), libraries.kept
        weights = weights_and_correlation(Prepared(values, None, libraries), blocks)[0]
    rho, rejected = evidence.profile.fitted.correlations[0], np.zeros(GENES, dtype=bool)
    common = one_correlation(values, weights, design.to_numpy(), codes, rho, terms.index(contrast))
    rejected[kept] = run_test(common, TestOptions("limma", plan.alpha), to_count=True).rejected
    tallies[1, 0] = tally(rejected, shifts != 0)
    return tallies, {}


def one_correlation(
    values: Floats, weights: Floats | None, design: Floats, codes: Indices, rho: float, column: int
) -> Evidence:
    """limma's model for blocks: every feature has the correlation ρ. Without weights, a trend."""
    correlation = np.where(codes[:, None] == codes, rho, 0) + (1 - rho) * np.eye(codes.size)
    basis, (target,) = coordinates(design, [np.eye(design.shape[1])[column]])
    roots = np.ones((1, codes.size)) if weights is None else np.sqrt(weights)
    if (gaps := np.isnan(values)).any():
        roots, values = np.where(gaps, 0, roots), np.where(gaps, 0, values)
        correlation = np.where(gaps[:, None] | gaps[:, :, None], np.eye(codes.size), correlation)
    precision, scaled = np.linalg.inv(correlation), roots[:, :, None] * basis

    def weigh(rows: Floats) -> Floats:
        if precision.ndim == 2:
            return (rows * roots) @ precision * roots
        return np.einsum("ij,ijk->ik", rows * roots, precision) * roots

    fit = Generalised(values, roots > 0, basis, weigh, scaled.mT @ precision @ scaled)
    (estimate, scale), df = fit.test(target), collapse(fit.df)
    notes = np.zeros(len(values), dtype=np.uint16)
    units = Summaries(estimate, fit.variance, df, scale, notes, covariate=("mean", fit.mean))
    trend = partial(fit_trend, fit.mean) if weights is None else None
    return Evidence(units, FitInput(fit.variance, df, trend))
