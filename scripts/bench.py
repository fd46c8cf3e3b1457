"""epb beside its peers: python scripts/bench.py [SECTION ...]

Every measurement is a process of its own with one thread, reading the same input files. The time
is the median of as many runs as fit in two seconds, at least one and at most 50. From file to
file it is the whole process's, as the median of runs that alternate between the contestants.
"""

import itertools
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import hydra
import numpy as np
import pandas as pd
from bench_process import ONE_THREAD, SCRIPTS, Measurement, duration, measure, ratio, watch
from epb.experiments.engine.job import build_job
from epb.experiments.engine.launch import expand
from epb.experiments.paper.outputs import markdown

import epb
from epb._support.files import write_text
from epb.npmle.likelihood import Likelihood, Rows
from epb.omics.formats.writing import write_table

PRIOR, DF = epb.ScaledInvChi2(6, 1), 4
Row = dict[str, str]


def save(folder: Path, **arrays: Any) -> None:
    for name, values in arrays.items():
        np.asarray(values, dtype=float).tofile(folder / name)


def save_summaries(folder: Path, prior: epb.Prior, n: int, df: float) -> None:
    data = epb.simulate.hierarchical(prior, n, df, rng=1)
    save(folder, z=data.z, s2=data.s2, df=df, grid=epb.fit_npmle(data.s2, df).grid)


def certificate(folder: Path) -> float:
    """Of the weights that the last contestant left, on the original rows."""
    if not (folder / "weights").exists():
        return np.nan
    s2, df, grid, weights = (np.fromfile(folder / name) for name in ("s2", "df", "grid", "weights"))
    rows, atoms = Rows(s2, df.reshape(()), np.full(s2.size, 1 / s2.size)), np.flatnonzero(weights)
    return Likelihood(rows, grid).certificate(atoms, weights[atoms] / weights.sum())


def contest(size: str, cases: dict[str, str], folder: Path, certify: bool = False) -> Iterator[Row]:
    """A row for each contestant, with its time as a multiple of the first one's."""
    print(size, file=sys.stderr)
    first = None
    for name, case in cases.items():
        result = measure(case, folder)
        first = first or result
        row = {"Size": size, "Contestant": name, "Time": result.problem or duration(result.seconds)}
        row["÷ epb's"] = ratio(result.seconds / first.seconds)
        row["Peak memory"] = "" if result.problem else f"{result.megabytes:,.0f} MB"
        if certify:
            row["Certificate"] = "" if result.problem else f"{certificate(folder):.0e}"
        yield row


def fit(folder: Path) -> Iterator[Row]:
    peers = {
        "mixsqp": ("R:mixsqp", 100_000),
        "cvxpy, ECOS, compressed rows": ("fit-ecos", 10_000),
        "cvxpy, ECOS, all rows": ("plain-ecos", 10_000),
    }
    for n in (10**power for power in range(3, 8)):
        save_summaries(folder, PRIOR, n, DF)
        cases = {name: case for name, (case, largest) in peers.items() if n <= largest}
        yield from contest(f"{n:,}", {"epb": "fit"} | cases, folder, certify=True)


def study(folder: Path) -> Iterator[Row]:
    with hydra.initialize_config_module("epb.configs", version_base="1.3"):
        plans = [build_job(config).plan for config in expand("study", ["sweep=paper"])]
    cases = {"mixsqp, one fit": "R:mixsqp", "epb, one fit": "fit", "epb, one replicate": "study"}
    found: dict[str, list[tuple[Measurement, float]]] = {name: [] for name in cases}
    for plan in plans:
        print(plan.prior_name, plan.df, file=sys.stderr)
        save_summaries(folder, plan.prior, plan.n, plan.df)
        (folder / "job").write_text(f"prior={plan.prior_name} df={plan.df}")
        for name, case in cases.items():
            found[name].append((measure(case, folder), certificate(folder)))
    means = {name: statistics.fmean(m.seconds for m, _ in pairs) for name, pairs in found.items()}
    for name, pairs in found.items():
        problem = max(measurement.problem for measurement, _ in pairs)
        worst = max(bound for _, bound in pairs)
        yield {
            "Contestant": name,
            f"Mean time, {len(plans)} pairs of prior and ν": problem or duration(means[name]),
            "mixsqp's ÷ this": ratio(means["mixsqp, one fit"] / means[name]),
            "Peak memory": "" if problem else f"{max(m.megabytes for m, _ in pairs):,.0f} MB",
            "Worst certificate": "" if np.isnan(worst) else f"{worst:.0e}",
        }


def noises(folder: Path) -> Iterator[Row]:
    cases = {"epb, one replicate": "study", "A plain loop around analyze": "plain-loop"}
    for noise in ("normal", "student", "skewed", "correlated", "uneven"):
        for df in (4, 32):
            (folder / "job").write_text(job := f"noise={noise} df={df}")
            yield from contest(job, cases, folder)


def _limma_cases(kind: str) -> dict[str, str]:
    return {
        "epb, NPMLE": f"{kind}-npmle",
        "epb, limma": f"{kind}-limma",
        "R's limma": f"R:{kind}",
        "pylimma": f"{kind}-pylimma",
    }


def summaries(folder: Path) -> Iterator[Row]:
    for n in (1000, 10_000, 440_000, 1_000_000, 10_000_000):
        save_summaries(folder, PRIOR, n, DF)
        cases = _limma_cases("summaries") | {"epb, guarded": "summaries-guarded"}
        yield from contest(f"{n:,}", cases, folder)


def log_matrix(n: int, width: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    group = np.arange(width) % 2
    values = rng.normal(8, np.sqrt(PRIOR.sample(n, rng))[:, None], (n, width))
    values[: n // 10] += rng.normal(0, 2, (n // 10, 1)) * group
    return values, group


def matrices(folder: Path) -> Iterator[Row]:
    rng = np.random.default_rng(1)
    for n, width, missing in [
        (450_000, 12, 0),
        (4_500_000, 12, 0),
        (10_000, 30, 0.2),
        (100_000, 30, 0.2),
    ]:
        values, group = log_matrix(n, width, rng)
        values[rng.random(values.shape) < missing] = np.nan
        save(folder, values=values, group=group)
        size = f"{n:,} × {width}" + (f", {missing:.0%} missing" if missing else "")
        yield from contest(size, _limma_cases("matrix"), folder)


def count_matrix(n: int, width: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    group = np.arange(width) % 2
    means = np.outer(rng.lognormal(3.5, 2.5, n), rng.uniform(0.6, 1.6, width))
    means[: n // 10] *= 2 ** (rng.standard_normal((n // 10, 1)) * group)
    return rng.poisson(rng.gamma(10, means / 10)), group


def counts(folder: Path) -> Iterator[Row]:
    rng, n = np.random.default_rng(1), 60_000
    for width in (12, 200):
        values, group = count_matrix(n, width, rng)
        save(folder, values=values, group=group)
        cases = {"epb, NPMLE": "counts-npmle", "epb, limma": "counts-limma"}
        yield from contest(f"{n:,} × {width}", cases | {"R's edgeR, limma": "R:counts"}, folder)


def repeated(folder: Path) -> Iterator[Row]:
    """Blocks of four samples, and a contrast between them."""
    rng = np.random.default_rng(1)
    sizes = [(20_000, 48), (80_000, 48), (20_000, 248), (20_000, 1000)]
    for (n, width), kind in itertools.product(sizes, ("logs", "counts")):
        values, group = log_matrix(n, width, rng)
        block = np.arange(width) // 8 * 2 + group
        values += rng.normal(0, 1, (n, width // 4))[:, block]
        values = rng.poisson(2 ** (values / 2 + 2)) if kind == "counts" else values
        save(folder, values=values, group=group, block=block)
        cases = {"epb": f"repeated-{kind}"}
        cases |= (
            {"R's duplicateCorrelation": f"R:repeated-{kind}"} if (n, width) == sizes[0] else {}
        )
        yield from contest(f"{n:,} × {width:,}, {kind}", cases, folder)


def decorrelation(folder: Path) -> Iterator[Row]:
    """With two hidden factors. sva takes no missing values, and is given their number."""
    rng, n = np.random.default_rng(1), 20_000
    for width, incomplete in [(24, 0), (200, n // 10)]:
        values, group = log_matrix(n, width, rng)
        values += rng.standard_normal((n, 2)) @ rng.normal(0, 0.5, (2, width))
        values[:incomplete][rng.random((incomplete, width)) < 0.1] = np.nan
        save(folder, values=values, group=group)
        cases = {"epb, decorrelated": "formula-decorrelated", "epb, plain": "formula-plain"}
        cases |= {} if incomplete else {"R's sva, limma": "R:sva"}
        size = f"{n:,} × {width}" + (", a tenth of the rows incomplete" if incomplete else "")
        yield from contest(size, cases, folder)


def files(folder: Path) -> Iterator[Row]:
    """From CSV to CSV, with intervals."""
    rng = np.random.default_rng(1)
    matrix, sheet, table, out = (folder / f"{n}.csv" for n in ("matrix", "sheet", "table", "out"))
    epb_command = [sys.executable, "-m", "epb"]
    model = ["--samples", sheet, "--design", "~ group", "--contrast", "group", "b", "a", "-o", out]
    example = epb.load_example()[0].to_numpy(), np.arange(6) // 3
    inputs: list[tuple[str, Any, int, tuple[dict[str, str], ...]]] = [
        ("logs", lambda: example, 9, ({},)),
        ("logs", lambda: log_matrix(20_000, 24, rng), 9, ({},)),
        ("counts", lambda: count_matrix(30_000, 12, rng), 9, ({},)),
        ("logs", lambda: log_matrix(450_000, 12, rng), 5, (ONE_THREAD, {})),
        ("logs", lambda: log_matrix(4_500_000, 12, rng), 1, ({},)),
    ]
    for kind, make, repeats, limits in inputs:
        values, group = make()
        columns = {f"s{position}": column for position, column in enumerate(values.T)}
        write_table(
            [{"id": np.char.add("g", np.arange(len(values)).astype(str))} | columns], matrix
        )
        pd.DataFrame({"sample": list(columns), "group": np.where(group, "b", "a")}).to_csv(
            sheet, index=False
        )
        commands: dict[str, list[Any]] = {
            "epb compare": [
                *epb_command,
                "compare",
                matrix,
                *model,
                *(["--counts"] if kind == "counts" else []),
            ],
            "R's data.table, limma": [
                "Rscript",
                SCRIPTS / "bench_peers.R",
                f"files-{kind}",
                folder,
            ],
        }
        for threads in limits:
            size = (
                f"{len(values):,} × {len(group)} {kind}, {'one thread' if threads else 'all cores'}"
            )
            yield from _race(size, commands, threads, repeats)
    df = rng.uniform(2, 30, 200_000)
    data = epb.simulate.hierarchical(PRIOR, df.size, DF, rng=rng)
    se = np.sqrt(data.sigma2 * rng.chisquare(df) / df)
    write_table([{"id": np.arange(df.size), "estimate": data.z, "se": se, "df": df}], table)
    commands = {"epb analyze": [*epb_command, "analyze", table, "-o", out]}
    yield from _race("200,000, each with its own ν", commands, {}, 5)


def _race(
    size: str, commands: dict[str, list[Any]], threads: dict[str, str], repeats: int
) -> Iterator[Row]:
    print(size, file=sys.stderr)
    rounds = [[watch(command, threads) for command in commands.values()] for _ in range(repeats)]
    medians = np.median([[result[:3] for result in results] for results in rounds], axis=0)
    for name, last, (seconds, megabytes, cpu) in zip(commands, rounds[-1], medians, strict=True):
        row = {"Size": size, "Contestant": name, "Time": last.problem or duration(seconds)}
        row["÷ epb's"] = ratio(seconds / medians[0, 0])
        row["CPU time"] = "" if last.problem else duration(cpu)
        yield row | {"Peak memory": "" if last.problem else f"{megabytes:,.0f} MB"}


def startup(_: Path) -> Iterator[Row]:
    for word in ("--help", "example"):
        times = []
        for _repeat in range(5):
            start = time.perf_counter()
            subprocess.run([sys.executable, "-m", "epb", word], check=True, capture_output=True)
            times.append(time.perf_counter() - start)
        yield {"Command": f"`epb {word}`", "Time": duration(statistics.median(times))}


def versions() -> str:
    found = [f"Python {platform.python_version()}"]
    for name in ("epb", "numpy", "scipy", "cvxpy", "pylimma"):
        try:
            found.append(f"{name} {version(name)}")
        except PackageNotFoundError:
            found.append(f"no {name}")
    if shutil.which("Rscript"):
        command: list[Any] = ["Rscript", SCRIPTS / "bench_peers.R", "versions"]
        found.append(subprocess.run(command, capture_output=True, text=True).stdout.strip())
    return ", ".join(filter(None, found))


SECTIONS = {
    section.__name__: section
    for section in (
        fit,
        study,
        noises,
        summaries,
        matrices,
        counts,
        repeated,
        decorrelation,
        files,
        startup,
    )
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        raise SystemExit(f"unknown section {min(unknown)}; the sections are {', '.join(SECTIONS)}")
    report = f"# Benchmarks\n\n{versions()}\n"
    with tempfile.TemporaryDirectory() as temporary:
        for title in sys.argv[1:] or SECTIONS:
            table = pd.DataFrame(SECTIONS[title](Path(temporary)))
            report += f"\n## {title}\n\n{markdown(table)}"
            write_text("results/benchmarks.md", report)
    print(report)
