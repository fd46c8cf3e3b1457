"""The package's exceptions and warnings."""

import sys
import warnings
from pathlib import Path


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


def warn(warning: EpbWarning) -> None:
    """Attribute the warning to the first caller outside the package."""
    package = Path(__file__).parent
    frame, level = sys._getframe(), 1
    while frame.f_back and Path(frame.f_code.co_filename).is_relative_to(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)
