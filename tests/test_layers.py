"""Imports run one way and never in a circle. Those that are only for types count too."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter

from checkout import ROOT

METHOD = {"_support", "method"}
MAY_IMPORT = {
    "_support": set(),
    "method": METHOD,
    "design": {"_support"},
    "formats": {"_support"},
    "matrix": {*METHOD, "design"},
    "tables": {*METHOD, "formats", "matrix"},
    "plots": METHOD,
    "report": {*METHOD, "matrix", "plots"},
    "cli": {*METHOD, "design", "formats", "matrix", "tables", "report"},
}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "epb").rglob("*.py")
}


def imports(module):
    """The package's modules that this one names anywhere. Its top only lists names."""
    return imported_by(MODULES[module])


def imported_by(path):
    names = set()
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            full = (f"{node.module}.{alias.name}" for alias in node.names)
            names |= {name if name in MODULES else node.module for name in full}
    return (names & set(MODULES)) - {"epb"}


def layer(module):
    folder = module.replace("omics.", "").split(".")[1]
    return "_support" if folder == "errors" else folder if folder in MAY_IMPORT else "method"


def test_no_module_imports_from_a_later_layer():
    upward = [
        (module, other)
        for module in set(MODULES) - {"epb", "epb.__main__"}
        for other in imports(module)
        if layer(other) not in {layer(module), *MAY_IMPORT[layer(module)]}
    ]
    assert upward == []


def test_omics_has_one_door():
    doors = ("epb/omics/", "epb/__init__.py", "epb/cli/", "experiments/extras/")
    users = {
        path.relative_to(ROOT).as_posix()
        for folder in ("epb", "experiments", "configs")
        for path in (ROOT / folder).rglob("*.py")
        if any(name.startswith("epb.omics") for name in imported_by(path))
    }
    assert "epb/cli/inputs.py" in users
    assert [user for user in users if not user.startswith(doors)] == []


WITHOUT_OMICS = """
import sys
import epb
from epb.experiments.__main__ import main

data = epb.simulate.hierarchical(epb.ScaledInvChi2(6, 1), 2000, 4, rng=0)
result = epb.analyze(data.z, data.s2, 4, "guarded")
result.to_frame()
for name in set(epb.plots.__all__) - {"ma", "trend"}:
    getattr(epb.plots, name)(result)
sys.argv[1:] = "noise=student n=100 replicates=2 n_jobs=1 signal=normal ordering=random".split()
assert main() == 0
print([name for name in sys.modules if name.startswith("epb.omics")])
"""


def test_the_method_its_plots_and_the_study_never_load_omics(shell_environment, tmp_path):
    command = [sys.executable, "-c", WITHOUT_OMICS]
    assert subprocess.check_output(command, cwd=tmp_path, env=shell_environment).strip() == b"[]"


def test_each_folder_says_what_belongs_in_it():
    folders = {path.parent for top in ("epb", "experiments") for path in (ROOT / top).rglob("*.py")}
    sources = {folder: (folder / "__init__.py").read_bytes() for folder in folders}
    assert [f for f, source in sources.items() if not ast.get_docstring(ast.parse(source))] == []


def test_no_imports_run_in_a_circle():
    order = TopologicalSorter({module: imports(module) for module in MODULES}).static_order()
    assert set(order) == set(MODULES)


def test_the_top_folders_stay_easy_to_survey():
    assert len(list((ROOT / "epb").glob("*.py"))) <= 10
    assert len(list((ROOT / "experiments").glob("*.py"))) <= 7


def test_an_analysis_loads_no_heavy_libraries():
    code = (
        "import sys, epb; epb.analyze([1, 2, 3], [1, 2, 3], 4);"
        "print({'cvxpy', 'hydra', 'matplotlib', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
