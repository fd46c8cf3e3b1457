"""Run a contestant of scripts/bench.py in a process of its own, and measure it."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

SCRIPTS = Path(__file__).parent
TIME_LIMIT = 240
ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")

# A small parent reports its child's peak memory: a child of this process would inherit its peak.
_WATCHER = f"""
import resource, subprocess, sys, time
start = time.perf_counter()
try:
    code = subprocess.run(sys.argv[1:], timeout={TIME_LIMIT}).returncode
except subprocess.TimeoutExpired:
    sys.exit("over {TIME_LIMIT} s")
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(code)
"""


class Measurement(NamedTuple):
    seconds: float = np.nan
    megabytes: float = np.nan
    cpu_seconds: float = np.nan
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
    return watch(command, ONE_THREAD)


def watch(command: list[Any], threads: dict[str, str]) -> Measurement:
    """The seconds that the command prints, or else those that it takes, and its peak memory."""
    # Users' Python keeps its compiled modules.
    hidden = {*ONE_THREAD, "PYTHONDONTWRITEBYTECODE"}
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    done = subprocess.run(
        [sys.executable, "-c", _WATCHER, *command],
        capture_output=True,
        text=True,
        env=environment | threads,
    )
    if done.returncode:
        if re.search(
            "No such file|No module named|no package called|is not installed", done.stderr
        ):
            return Measurement(problem="not installed")
        last_line = (done.stderr.strip().splitlines() or ["killed"])[-1]
        return Measurement(problem=f"failed: {last_line.partition(':')[0][-40:]}")
    *own, wall, cpu, peak = map(float, done.stdout.split()[-4:])
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return Measurement(own[0] if own else wall, megabytes, cpu)


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def ratio(value: float) -> str:
    return "" if np.isnan(value) else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
