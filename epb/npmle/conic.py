"""The NPMLE as an exponential cone program, solved through cvxpy: an independent check."""

import warnings

import numpy as np

from epb.arrays import Floats, Indices
from epb.errors import ConvergenceError
from epb.npmle.likelihood import Likelihood

_OPTIONS = {
    "ecos": {"max_iters": 500, "abstol": 1e-10, "reltol": 1e-10, "feastol": 1e-10},
    "clarabel": {"max_iter": 500, "max_step_fraction": 0.8},
}


def solve(likelihood: Likelihood, solver: str) -> tuple[Indices, Floats]:
    """Grid positions and weights. The caller must check them, whatever the solver claimed."""
    import cvxpy as cp  # Slow to import, and rarely needed.

    matrix = likelihood.at(np.arange(likelihood.grid.size)).T
    matrix[matrix < 1e-14] = 0
    share = likelihood.rows.share
    weights = cp.Variable(likelihood.grid.size, nonneg=True)
    objective = cp.Maximize((share / share.mean()) @ cp.log(matrix @ weights))
    problem = cp.Problem(objective, [cp.sum(weights) == 1])
    remedy = 'use solver="newton"'
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(solver=solver.upper(), **_OPTIONS[solver])
    except cp.SolverError as error:
        raise ConvergenceError(f"{solver} failed to solve the NPMLE; {remedy}") from error
    if weights.value is None or not weights.value.max() > 0:
        raise ConvergenceError(f"{solver} ended with the status {problem.status}; {remedy}")
    atoms = np.flatnonzero(weights.value > 0)
    return atoms, weights.value[atoms] / weights.value[atoms].sum()
