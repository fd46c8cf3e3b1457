"""epb beside its peers: python scripts/bench.py [fit] [study] [summaries] [matrices] [startup]

Every measurement is a process of its own with one thread, reading the same input files. The time
is the median of as many runs as fit in two seconds, at least one and at most 50.
"""

import os
import platform
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, NamedTuple

import hydra
import numpy as np
import pandas as pd
from epb.experiments.engine.job import build_job
from epb.experiments.engine.launch import expand
from epb.experiments.paper.outputs import markdown

import epb
from epb._support.files import write_text
from epb.npmle.likelihood import Likelihood, Rows

SCRIPTS = Path(__file__).parent
TIME_LIMIT = 240
PRIOR, DF = epb.ScaledInvChi2(6, 1), 4
ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")
Row = dict[str, str]

# A small parent reports its child's peak memory: a child of this process would inherit its peak.
_WATCHER = f"""
import resource, subprocess, sys
try:
    code = subprocess.run(sys.argv[1:], timeout={TIME_LIMIT}).returncode
except subprocess.TimeoutExpired:
    sys.exit("over {TIME_LIMIT} s")
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(code)
"""


class Measurement(NamedTuple):
    seconds: float = np.nan
    megabytes: float = np.nan
    problem: str = ""


def measure(case: str, folder: Path) -> Measurement:
    """Run a case of bench_python.py or, with the prefix R:, of bench_peers.R."""
    print(f"  {case}", file=sys.stderr)
    command: list[Any] = [sys.executable, SCRIPTS / "bench_python.py", case, folder]
    if case.startswith("R:"):
        if not shutil.which("Rscript"):
            return Measurement(problem="not installed")
        command = ["Rscript", SCRIPTS / "bench_peers.R", case[2:], folder]
    (folder / "weights").unlink(missing_ok=True)
    done = subprocess.run(
        [sys.executable, "-c", _WATCHER, *command],
        capture_output=True,
        text=True,
        env=os.environ | ONE_THREAD,
    )
    if done.returncode:
        if re.search("No module named|no package called|is not installed", done.stderr):
            return Measurement(problem="not installed")
        last_line = (done.stderr.strip().splitlines() or ["killed"])[-1]
        return Measurement(problem=f"failed: {last_line.partition(':')[0][-40:]}")
    seconds, peak = map(float, done.stdout.split()[-2:])
    return Measurement(seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))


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


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def ratio(value: float) -> str:
    return "" if np.isnan(value) else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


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
        (folder / "prior").write_text(plan.prior_name)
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
        yield from contest(f"{n:,}", _limma_cases("summaries"), folder)


def matrices(folder: Path) -> Iterator[Row]:
    rng = np.random.default_rng(1)
    for n, width, missing in [
        (450_000, 12, 0),
        (4_500_000, 12, 0),
        (10_000, 30, 0.2),
        (100_000, 30, 0.2),
    ]:
        group = np.arange(width) % 2
        values = rng.normal(8, np.sqrt(PRIOR.sample(n, rng))[:, None], (n, width))
        values[: n // 10] += rng.normal(0, 2, (n // 10, 1)) * group
        values[rng.random(values.shape) < missing] = np.nan
        save(folder, values=values, group=group)
        size = f"{n:,} × {width}" + (f", {missing:.0%} missing" if missing else "")
        yield from contest(size, _limma_cases("matrix"), folder)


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


SECTIONS = {section.__name__: section for section in (fit, study, summaries, matrices, startup)}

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
