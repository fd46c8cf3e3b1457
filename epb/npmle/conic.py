"""The NPMLE as an exponential cone program, solved through cvxpy: an independent check."""

import warnings
from collections.abc import Iterator

import numpy as np

from epb._support.arrays import Floats, Indices
from epb.errors import ConvergenceError, InputError
from epb.npmle.likelihood import Likelihood

_OPTIONS = {
    "ecos": {"max_iters": 500, "abstol": 1e-10, "reltol": 1e-10, "feastol": 1e-10},
    "clarabel": {"max_iter": 500, "max_step_fraction": 0.8},
}
# Interior-point solvers stall on these nearly collinear columns now and then, but seldom at two
# scalings of the objective.
_SCALINGS = (100.0, 1.0, 3000.0, 10.0)
_GOOD_CERTIFICATE = 1e-6


def solve(likelihood: Likelihood, solver: str) -> tuple[Indices, Floats]:
    """Grid positions and weights, judged by their certificate whatever the solver claims."""
    found = []
    for atoms, weights in _attempts(likelihood, solver):
        found.append((likelihood.certificate(atoms, weights), atoms, weights))
        if found[-1][0] <= _GOOD_CERTIFICATE:
            break
    if not found:
        raise ConvergenceError(f'{solver} failed to solve the NPMLE; use solver="newton"')
    return min(found, key=lambda attempt: attempt[0])[1:]


def _attempts(likelihood: Likelihood, solver: str) -> Iterator[tuple[Indices, Floats]]:
    import cvxpy as cp  # Slow to import, and rarely needed.

    if solver.upper() not in cp.installed_solvers():
        raise InputError(f"the solver {solver} is not installed; run: pip install {solver}")
    matrix = likelihood.at(np.arange(likelihood.grid.size)).T
    matrix[matrix < 1e-14] = 0
    for scaling in _SCALINGS:
        weights = cp.Variable(likelihood.grid.size, nonneg=True)
        objective = cp.Maximize(scaling * likelihood.rows.share @ cp.log(matrix @ weights))
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")
                cp.Problem(objective, [cp.sum(weights) == 1]).solve(
                    solver.upper(), **_OPTIONS[solver]
                )
        except cp.SolverError:
            continue
        if weights.value is not None and weights.value.max() > 0:
            atoms = np.flatnonzero(weights.value > 0)
            yield atoms, weights.value[atoms] / weights.value[atoms].sum()
