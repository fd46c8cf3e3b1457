"""What went wrong in a researcher's code, in one line."""

import inspect
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import epb
from epb._support import checks
from epb._support.arrays import Floats
from epb.errors import InputError

_OURS = (Path(epb.__file__).parent, Path(__file__).parents[1])
_LIBRARIES = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib"))


@contextmanager
def blaming(what: str, component: Any) -> Iterator[None]:
    """Any error within becomes an `InputError` that starts with `what`."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(f"{what}: {describe(error, component)}") from None


def describe(error: BaseException, component: Any = None) -> str:
    """The error, and the line of the user's file that raised it or else defines the component."""
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    called = [
        (Path(frame.filename), frame.lineno) for frame in traceback.extract_tb(error.__traceback__)
    ]
    defined = _definition(component)
    own_files = {path for path, _ in defined}
    for path, line in reversed(defined + called):
        is_library = any(map(path.is_relative_to, _LIBRARIES)) and path not in own_files
        if path.is_file() and not is_library and not any(map(path.is_relative_to, _OURS)):
            text += f" ({path.name}, line {line})"
            break
    return " ".join(text.split())


def _definition(component: Any) -> list[tuple[Path, int | None]]:
    while isinstance(component, partial):
        component = component.func
    if callable(component) and not inspect.isroutine(component):
        component = component.__call__
    code = getattr(component, "__code__", None)
    return [(Path(code.co_filename), code.co_firstlineno)] if code else []


def one_each(values: Any, name: str, n: int) -> Floats:
    """A copy of the n finite numbers that a component returned."""
    if values is None:
        raise InputError(f"it must return {name}, but returned None")
    array = np.array(checks.as_floats(values, name))
    if array.shape != (n,):
        raise InputError(f"{name} must have shape ({n},), not {array.shape}")
    if not (finite := np.isfinite(array)).all():
        first = int(finite.argmin())
        raise InputError(f"{name} must be finite, but is {array[first]} at position {first}")
    return array
