"""Which code produced a result."""

import ast
import hashlib
import importlib.util
import json
import os
import platform
import subprocess
import sysconfig
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

NUMERICAL_LIBRARIES = ("numpy", "scipy")


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


def with_files(code: str, specs: list[Any]) -> str:
    """CODE, or CODE-FILES with a hash of the content of the files that these components name."""
    contents = []
    # Unlike Path's, these functions take any text without raising.
    for name in filter(os.path.isfile, map(os.path.expanduser, text_arguments(specs))):
        with Path(name).open("rb") as file:
            contents.append(hashlib.file_digest(file, "sha256").hexdigest())
    return f"{code}-{digest(contents)}" if contents else code


def text_arguments(specs: Iterable[Any]) -> list[str]:
    """Whatever in these components' arguments could be a file's name."""
    return _texts([arguments(spec) for spec in specs])


def arguments(spec: dict[str, Any]) -> dict[str, Any]:
    """A component's config without the keys that are the study's to read."""
    return {key: value for key, value in spec.items() if key not in ("name", "adjust")}


def _texts(value: Any) -> list[str]:
    if isinstance(value, dict):
        value = [item for key, item in value.items() if key != "_target_"]
    if isinstance(value, list):
        return [text for item in value for text in _texts(item)]
    return [value] if isinstance(value, str) else []


@cache
def code_fingerprint(modules: frozenset[str]) -> str:
    """A hash of these modules, of the project and user code that they import, and of the
    numerical libraries' versions. Comments, docstrings and layout do not count."""
    packages = {name.partition(".")[0] for name in modules}
    sources: dict[str, str] = {}
    pending = set(modules)
    while pending:
        name = pending.pop()
        sources[name], imported = _read_module(name)
        pending |= {other for other in imported - set(sources) if _is_ours(other, packages)}
    code = {name: source for name, source in sources.items() if source}
    return digest([code, [version(name) for name in NUMERICAL_LIBRARIES]])


@cache
def environment() -> dict[str, Any]:
    """Package versions and, in a checkout, the commit."""
    versions = {name: version(name) for name in ("epb", *NUMERICAL_LIBRARIES, "hydra-core")}
    return {"versions": versions | {"python": platform.python_version()}, "commit": _commit()}


def _commit() -> str | None:
    root = Path(__file__).parents[2]
    if not (root / ".git").exists():
        return None
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    try:
        return subprocess.check_output(
            command, cwd=root, text=True, stderr=subprocess.DEVNULL
        ).strip()
    except (OSError, subprocess.CalledProcessError):
        return None


def _source_file(name: str) -> Path | None:
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):  # The name is a function or class, not a module.
        return None
    return Path(spec.origin) if spec and spec.origin and spec.origin.endswith(".py") else None


def _is_ours(name: str, packages: set[str]) -> bool:
    # epb's own __init__ only lists names, among them those of plots and file readers.
    if name == "epb":
        return False
    top = name.partition(".")[0]
    if top in packages:
        return True
    path = _source_file(top)
    libraries = (sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib"))
    return path is not None and not any(map(path.is_relative_to, libraries))


@cache
def _read_module(name: str) -> tuple[str, set[str]]:
    """A module's normalised source, and the names that it imports."""
    path = _source_file(name)
    if path is None:
        return "", set()
    package = name if path.name == "__init__.py" else name.rpartition(".")[0]
    tree, imported = ast.parse(path.read_bytes()), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imported |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            imported |= {base, *(f"{base}.{alias.name}" for alias in node.names)}
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""
    return ast.unparse(tree), imported
