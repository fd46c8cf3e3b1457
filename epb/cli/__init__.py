"""The `epb` command: its flags, and the way from files through the library to the outputs."""

import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module, util

from epb._support.exits import ends_in_one_line


def main(argv: Sequence[str] | None = None) -> int:
    """Exit with 0 on success, 2 on bad or too large input, 1 if the NPMLE fails, 130 on Ctrl-C."""
    return ends_in_one_line(lambda: _run(list(sys.argv[1:] if argv is None else argv)), "epb: ")


def _run(words: list[str]) -> None:
    from epb.cli.parser import build_parser

    options = build_parser().parse_args(words)
    if "numpy" not in sys.modules:  # Only now, so that --help need not wait for it.
        _load_libraries()
    from epb.cli import commands

    commands.run(options, words)


def _load_libraries() -> None:
    """Set them up for a process that does nothing else."""
    # Arrow's own allocator reserves gigabytes of address space, and keeps what it has freed.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # The products here are too thin for BLAS's threads, which would only spin and take memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Looking for garbage among the libraries' objects would take a tenth of a small run.
    gc.disable()
    _defer("numpy", ["f2py", "testing"])
    import_module("epb.cli.commands")
    gc.freeze()
    gc.enable()


def _defer(package: str, names: list[str]) -> None:
    """Load these submodules at first use. SciPy touches all of NumPy's, needed or not."""
    parent = import_module(package)
    for name in names:
        spec = None if f"{package}.{name}" in sys.modules else util.find_spec(f"{package}.{name}")
        if spec and spec.loader:
            spec.loader = util.LazyLoader(spec.loader)
            sys.modules[spec.name] = module = util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(parent, name, module)
