"""Try a researcher's own code before a long run depends on it."""

import re

import numpy as np

from epb.errors import InputError

from ..methods import BUILT_IN, Oracle
from .draw import Draw
from .faults import describe
from .plan import Plan, Procedure
from .replicate import Scorer
from .screening import can_screen

_ATTEMPTS = 10


def try_methods(plan: Plan) -> None:
    """Stop if a method fails in each of the first replicates. One that works once may go on."""
    for procedure in plan.procedures:
        uses_own_prior = type(procedure.method) is Oracle and not can_screen(plan.prior)
        if uses_own_prior or type(procedure.method) not in BUILT_IN:
            _try_method(plan, procedure)


def _try_method(plan: Plan, procedure: Procedure) -> None:
    errors = []
    for replicate in range(_ATTEMPTS):
        scorer = Scorer(Draw(plan, replicate))
        try:
            scorer.apply(procedure)
            return
        except Exception as error:
            errors.append(describe(error, procedure.method))
    misfit = r"missing \d+ required positional|unexpected keyword argument '[Rr]eturns?'"
    if not procedure.returns and re.search(misfit, errors[0]):
        errors[0] += ". A method of (z, s2, df) needs returns: pvalues, or rejections, in its YAML"
    raise InputError(
        f"method {procedure.name} failed in each of the first {_ATTEMPTS} replicates of "
        f"{plan.label}: {errors[0]}"
    )


def require_repeatable(plan: Plan) -> None:
    """Stop if a component has randomness of its own, which neither compound nor replay can fix."""
    first, second = _parts(Draw(plan, 0)), _parts(Draw(plan, 0))
    for name in first:
        if not np.array_equal(first[name], second[name]):
            raise InputError(
                f"{name} gave two results for the same replicate; draw from the rng that it is "
                "given, and from nothing else"
            )


def _parts(draw: Draw) -> dict[str, np.ndarray]:
    """What each component drew, after whatever it depends on."""
    plan = draw.plan
    parts: dict[str, np.ndarray] = {f"prior {plan.prior_name}": draw.sigma2}
    parts[f"noise {plan.noise_name}"] = np.r_[draw.error, draw.s2, draw.df]
    for setting, (ordering, signal) in enumerate(plan.settings):
        parts.setdefault(f"ordering {ordering}", draw.signal_units[setting])
        parts.setdefault(f"signal {signal}", draw.mu[setting])
    return parts
