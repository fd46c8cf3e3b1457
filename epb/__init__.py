"""Empirical partially Bayes multiple testing: nonparametric limma, after Ignatiadis & Sen.

This folder holds the method, from `analysis.py` on. What reads and fits matrices is in `omics/`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "1.4.0"

# Names load at first use, so that the command line starts without NumPy.
_HOMES = {
    "analysis": ["analyze"],
    "omics.matrix.compare": ["compare"],
    "omics.design.contrasts": ["Anova"],
    "errors": [
        "ConvergenceError",
        "DataWarning",
        "EpbWarning",
        "GridWarning",
        "GuaranteeWarning",
        "InputError",
    ],
    "omics.matrix.example": ["load_example"],
    "limma": ["fit_limma"],
    "multitest": ["bh", "storey"],
    "npmle": ["NPMLEPrior", "fit_npmle"],
    "priors": ["DiscretePrior", "PointMass", "Prior", "ScaledInvChi2", "load_prior", "save_prior"],
    "omics.report.page": ["write_report"],
    "result": ["Result"],
    "omics.tables.loading": ["load_tables"],
}
_SUBMODULES = ("plots", "simulate", "theory")
__all__ = sorted(name for names in _HOMES.values() for name in names)

if TYPE_CHECKING:
    from epb import plots as plots
    from epb import simulate as simulate
    from epb import theory as theory
    from epb.analysis import analyze as analyze
    from epb.errors import ConvergenceError as ConvergenceError
    from epb.errors import DataWarning as DataWarning
    from epb.errors import EpbWarning as EpbWarning
    from epb.errors import GridWarning as GridWarning
    from epb.errors import GuaranteeWarning as GuaranteeWarning
    from epb.errors import InputError as InputError
    from epb.limma import fit_limma as fit_limma
    from epb.multitest import bh as bh
    from epb.multitest import storey as storey
    from epb.npmle import NPMLEPrior as NPMLEPrior
    from epb.npmle import fit_npmle as fit_npmle
    from epb.omics.design.contrasts import Anova as Anova
    from epb.omics.matrix.compare import compare as compare
    from epb.omics.matrix.example import load_example as load_example
    from epb.omics.report.page import write_report as write_report
    from epb.omics.tables.loading import load_tables as load_tables
    from epb.priors import DiscretePrior as DiscretePrior
    from epb.priors import PointMass as PointMass
    from epb.priors import Prior as Prior
    from epb.priors import ScaledInvChi2 as ScaledInvChi2
    from epb.priors import load_prior as load_prior
    from epb.priors import save_prior as save_prior
    from epb.result import Result as Result


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"epb.{name}")
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"epb.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'epb' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_SUBMODULES, "__version__"]
