"""Imports run one way: experiments, the edge, matrix, the method, support."""

import ast
from pathlib import Path

ROOT = Path(__file__).parent.parent
# Whatever is in none of these folders is the method.
FOLDERS = {"_support": -1, "matrix": 1, "experiments": 3, "configs": 3}
FOLDERS |= dict.fromkeys(["tables", "plots", "report", "cli"], 2)


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_module_imports_from_a_later_layer():
    package = ROOT / "epb"
    doors = {package / "__init__.py", package / "__main__.py"}
    upward = [
        (path.name, name)
        for path in set(package.rglob("*.py")) - doors
        for name in imported_names(path)
        # Every layer raises the public errors.
        if name.startswith("epb.") and not name.startswith("epb.errors.")
        if FOLDERS.get(name.split(".")[1], 0) > FOLDERS.get(path.relative_to(package).parts[0], 0)
    ]
    assert upward == []


def test_the_top_folders_stay_easy_to_survey():
    assert len(list((ROOT / "epb").glob("*.py"))) <= 10
    assert len(list((ROOT / "experiments").glob("*.py"))) <= 6
