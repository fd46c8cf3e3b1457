"""Imports run one way and never in a circle. Those that are only for types count too."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parent.parent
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
    names = set()
    for node in ast.walk(ast.parse(MODULES[module].read_bytes())):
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


def test_no_imports_run_in_a_circle():
    order = TopologicalSorter({module: imports(module) for module in MODULES}).static_order()
    assert set(order) == set(MODULES)


def test_the_top_folders_stay_easy_to_survey():
    assert len(list((ROOT / "epb").glob("*.py"))) <= 10
    assert len(list((ROOT / "experiments").glob("*.py"))) <= 7
