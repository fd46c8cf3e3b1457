"""Imports run one way: experiments, then the edge, then analysis, then numerics."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).parent.parent / "epb"
LAYERS = [
    "arrays errors files checks units",
    "priors multitest linear design log_scale",
    "npmle limma trend",
    "cautions result analysis comparison simulate theory example",
    "tables plots report",
    "cli __main__",
    "experiments configs",
]


def test_no_module_imports_from_a_later_layer():
    layer = {name: level for level, names in enumerate(LAYERS) for name in names.split()}
    upward = []
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        own = layer[path.relative_to(PACKAGE).parts[0].removesuffix(".py")]
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "epb":
                targets = [f"{node.module}.{alias.name}".split(".")[1] for alias in node.names]
                upward += [(path.name, name) for name in targets if layer.get(name, 0) > own]
    assert upward == []
