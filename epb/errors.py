"""The package's exceptions, warnings and cautions."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple


class InputError(ValueError):
    """The input cannot be used. The message names the cause."""


class ConvergenceError(RuntimeError):
    """The NPMLE could not be certified as optimal."""


class EpbWarning(UserWarning):
    """Base class of every warning that epb gives."""


class DataWarning(EpbWarning):
    """Some units, or the design, needed special treatment."""


class GridWarning(EpbWarning):
    """The NPMLE's grid is too coarse for the data."""


class GuaranteeWarning(EpbWarning):
    """The result lies where false discovery rate control is not assured."""


class Kind(Enum):
    """What a caution is about."""

    DATA = auto()
    UNIT_COUNTS = auto()
    GRID = auto()
    GUARANTEE = auto()
    ADJUSTMENT = auto()
    INFLATION = auto()
    READING = auto()
    """Already raised by `load_tables`."""


class Caution(NamedTuple):
    kind: Kind
    text: str


# The other kinds are listed in a result, but not raised as warnings.
_WARNINGS = {
    Kind.DATA: DataWarning,
    Kind.UNIT_COUNTS: DataWarning,
    Kind.GRID: GridWarning,
    Kind.GUARANTEE: GuaranteeWarning,
}
_collector: ContextVar[list[Caution] | None] = ContextVar("cautions", default=None)


def caution(text: str, kind: Kind = Kind.DATA) -> None:
    """Add to the cautions that are being `collected`, or else warn at once."""
    found = _collector.get()
    if found is None:
        warn([Caution(kind, text)])
    else:
        found.append(Caution(kind, text))


@contextmanager
def collected() -> Iterator[list[Caution]]:
    """Gather the block's cautions in place of warning of them."""
    found: list[Caution] = []
    token = _collector.set(found)
    try:
        yield found
    finally:
        _collector.reset(token)


def warn(cautions: Iterable[Caution]) -> None:
    """Warn of each once, in the name of the first caller outside the package."""
    package = Path(__file__).parent
    frame, level = sys._getframe(), 1
    while frame.f_back and Path(frame.f_code.co_filename).is_relative_to(package):
        frame, level = frame.f_back, level + 1
    for kind, text in dict.fromkeys(cautions):
        if kind in _WARNINGS:
            warnings.warn(text, _WARNINGS[kind], stacklevel=level)
