"""One measurement for scripts/bench.py: python bench_python.py CASE FOLDER

Each case loads its input and returns the work to time. Imports stay inside the cases, so that a
contestant's peak memory is its own.
"""

import statistics
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

Work = Callable[[], Any]


def _df(folder: Path) -> float:
    return float(np.fromfile(folder / "df")[0])


def epb_fit(solver: str, folder: Path) -> Work:
    from epb import fit_npmle

    s2, df = np.fromfile(folder / "s2"), _df(folder)
    fit_npmle(s2[:100], df, solver=solver)  # Loads the solver.
    return lambda: fit_npmle(s2, df, solver=solver)


def plain_ecos(folder: Path) -> Work:
    import cvxpy as cp

    ratio = np.fromfile(folder / "s2")[:, None] / np.fromfile(folder / "grid")
    logs = _df(folder) / 2 * (np.log(ratio) - ratio)
    matrix = np.exp(logs - logs.max(axis=1, keepdims=True))

    def work() -> None:
        weights = cp.Variable(matrix.shape[1], nonneg=True)
        cp.Problem(cp.Maximize(cp.sum(cp.log(matrix @ weights))), [cp.sum(weights) == 1]).solve(
            "ECOS"
        )
        np.maximum(np.asarray(weights.value, dtype=float), 0).tofile(folder / "weights")

    return work


def epb_summaries(method: str, folder: Path) -> Work:
    from epb import analyze

    return partial(
        analyze, np.fromfile(folder / "z"), np.fromfile(folder / "s2"), _df(folder), method
    )


def pylimma_summaries(folder: Path) -> Work:
    from pylimma import squeeze_var
    from scipy import stats

    z, s2, df = np.fromfile(folder / "z"), np.fromfile(folder / "s2"), _df(folder)

    def work() -> Any:
        squeezed = squeeze_var(s2, df)
        p = 2 * stats.t.sf(np.abs(z) / np.sqrt(squeezed["var_post"]), df + squeezed["df_prior"])
        return stats.false_discovery_control(p)

    return work


def _matrix(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    group = np.fromfile(folder / "group")
    design = np.column_stack([np.ones(group.size), group])
    return np.fromfile(folder / "values").reshape(-1, group.size), design


def epb_matrix(method: str, folder: Path, counts: bool = False) -> Work:
    import pandas as pd

    from epb import compare

    values, design = (pd.DataFrame(array, copy=False) for array in _matrix(folder))
    return partial(compare, values, None, design, [0, 1], method=method, counts=counts)


def epb_formula(design: str, folder: Path, **options: Any) -> Work:
    import pandas as pd

    from epb import compare

    values, columns = _matrix(folder)
    sheet = pd.DataFrame({"group": np.where(columns[:, 1], "b", "a")})
    if "block" in design:
        sheet["block"] = np.fromfile(folder / "block")
    matrix = pd.DataFrame(values, copy=False)
    work = partial(compare, matrix, sheet, design, ("group", "b", "a"), **options)
    compare(matrix[-2000:], *work.args[1:], **options)  # Loads what a formula needs.
    return work


def pylimma_matrix(folder: Path) -> Work:
    from pylimma import e_bayes, lm_fit
    from scipy import stats

    values, design = _matrix(folder)

    def work() -> Any:
        p = np.asarray(e_bayes(lm_fit(values, design), legacy=True)["p_value"])[:, 1]
        return stats.false_discovery_control(p[~np.isnan(p)])

    return work


def _plan(folder: Path) -> Any:
    import hydra
    from epb.experiments.engine.job import build_job

    with hydra.initialize_config_module("epb.configs", version_base="1.3"):
        return build_job(hydra.compose("study", (folder / "job").read_text().split())).plan


def study(folder: Path) -> Work:
    from epb.experiments.engine.replicate import run_replicate

    plan, numbers = _plan(folder), count()
    return lambda: run_replicate(plan, next(numbers))


def plain_loop(folder: Path) -> Work:
    """The same data, settings and methods as `study`, with one call of `analyze` for each."""
    from epb.experiments.engine.draw import Draw

    import epb

    plan, numbers = _plan(folder), count()

    def work() -> None:
        draw = Draw(plan, next(numbers))
        for data in map(draw.sample, range(len(plan.settings))):
            for name, quantile, _, adjust, *_ in plan.procedures:
                method = draw.truth if name.startswith("oracle") else name
                if name == "npmle":
                    method = partial(epb.fit_npmle, lower_quantile=quantile)
                result = epb.analyze(data.z, data.s2, data.df, method, plan.alpha, adjust)
                epb.simulate.error_metrics(data, result)

    return work


CASES: dict[str, Callable[[Path], Work]] = {
    "fit": partial(epb_fit, "newton"),
    "fit-ecos": partial(epb_fit, "ecos"),
    "plain-ecos": plain_ecos,
    "summaries-npmle": partial(epb_summaries, "npmle"),
    "summaries-limma": partial(epb_summaries, "limma"),
    "summaries-guarded": partial(epb_summaries, "guarded"),
    "summaries-pylimma": pylimma_summaries,
    "matrix-npmle": partial(epb_matrix, "npmle"),
    "matrix-limma": partial(epb_matrix, "limma"),
    "matrix-pylimma": pylimma_matrix,
    "counts-npmle": partial(epb_matrix, "npmle", counts=True),
    "counts-limma": partial(epb_matrix, "limma", counts=True),
    "repeated-logs": partial(epb_formula, "~ group + (1|block)"),
    "repeated-counts": partial(epb_formula, "~ group + (1|block)", counts=True),
    "formula-plain": partial(epb_formula, "~ group"),
    "formula-decorrelated": partial(epb_formula, "~ group", decorrelate=True),
    "study": study,
    "plain-loop": plain_loop,
}


def main(case: str, folder: Path) -> None:
    warnings.simplefilter("ignore")
    work = CASES[case](folder)
    times: list[float] = []
    while sum(times) < 2 and len(times) < 50:
        result: Any = None  # The last result must not count towards the next run's memory.
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    if case.startswith("fit"):
        weights = np.zeros(result.grid.size)
        weights[np.searchsorted(result.grid, result.support)] = result.weights
        weights.tofile(folder / "weights")
    print(statistics.median(times))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
