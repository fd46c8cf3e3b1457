"""Install epb in a new environment outside the checkout, and run each of its commands.

Without arguments this builds the wheel and installs it with the pinned versions. Arguments go to
`pip install` instead, as in: python scripts/check_install.py git+file:///path/to/epb
"""

import csv
import os
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DESIGN = ["--samples", "in/samples.csv", "--design", "~ lineage", "--contrast", "lineage", "T", "B"]


def build_wheel(folder: Path) -> Path:
    # Through the source distribution, so that leftovers in build/ cannot hide a missing file.
    subprocess.run(
        [sys.executable, "-m", "build", "-q", "-o", folder, ROOT], check=True, cwd=folder
    )
    (wheel,) = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    top_level = {name.partition("/")[0] for name in names if ".dist-info/" not in name}
    require(top_level == {"epb"}, f"the wheel's top level is {top_level}")
    require("epb/py.typed" in names, "the wheel lacks py.typed")
    return wheel


def require(condition: bool, problem: str) -> None:
    if not condition:
        raise SystemExit(f"install check failed: {problem}")


def rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def check(folder: Path, pip_arguments: list[str]) -> None:
    venv.create(folder / "env", with_pip=True)
    environment = {
        k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE")
    }

    def run(program: str, *arguments: str) -> None:
        command = [str(folder / "env" / "bin" / program), *arguments]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        require(done.returncode == 0, f"{program} {' '.join(arguments)}\n{done.stderr}")

    run("pip", "install", "--no-compile", *pip_arguments)
    run("epb", "example", "--write", "in", "-o", "example.csv", "--report", "example.html")
    run("epb", "compare", "in/matrix.csv", *DESIGN, "-o", "compare.csv")
    run("epb", "analyze", "compare.csv", "-o", "analyze.csv")
    for name in ("example.csv", "compare.csv", "analyze.csv"):
        found = sum(row["rejected"] == "True" for row in rows(folder / name))
        require(found == 26, f"{name} has {found} discoveries, not 26")
    sweep = ["prior=dirac,two_point", "noise=student", "signal=normal", "replicates=3", "n_jobs=2"]
    run("epb-study", "-m", *sweep, "out=study")
    require(any((folder / "study").glob("*.png")), "the sweep drew no figure")
    require(len(rows(folder / "study" / "summary.csv")) == 2 * 2 * 7, "the summary is incomplete")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        pinned = ["--constraint", str(ROOT / "constraints.txt")]
        check(Path(temporary), sys.argv[1:] or [*pinned, str(build_wheel(Path(temporary)))])
    print("The installed package runs epb example, compare, analyze and an epb-study sweep.")
