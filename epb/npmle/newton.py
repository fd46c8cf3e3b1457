"""Constrained Newton method on a working set of atoms (Wang 2007).

It maximises mean(log f) − Σw over w ≥ 0, where f = wᵀL. At the maximum Σw = 1, so this is the
NPMLE, and each step is a non-negative least-squares problem.
"""

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import nnls

from epb._support.arrays import Floats, Indices
from epb.npmle.compression import resolution
from epb.npmle.likelihood import Likelihood

TOLERANCE = 1e-8
MAX_ROUNDS = 200
_START_SPACING = 0.7
_EM_STEPS = 8
_RIDGE = 1e-13
_LARGEST_FALL = 0.9
# While no density halves, the quadratic model is close enough for its full step to be a gain.
_SAFE_GROWTH = 0.5


def solve(
    likelihood: Likelihood, guess: tuple[Indices, Floats] | None = None
) -> tuple[Indices, Floats]:
    """Grid positions and weights, once the gradient is 1 at the atoms and nowhere above 1."""
    share = likelihood.rows.share
    root_share = np.sqrt(share)
    atoms, start = guess or _coarse_fit(likelihood)
    weights = np.zeros(likelihood.grid.size)
    weights[atoms] = start
    density = start @ likelihood.at(atoms)
    padded = np.zeros(weights.size + 2)
    left, gradient, right = padded[:-2], padded[1:-1], padded[2:]
    for _ in range(MAX_ROUNDS):
        gradient[:] = likelihood.gradient(density)
        peaks = gradient >= np.maximum(np.maximum(left, right), 1.0)
        atoms = np.logical_or(peaks, weights).nonzero()[0]
        current, slope = weights[atoms], gradient[atoms] - 1
        # The working set holds the whole grid's largest gradient.
        if np.abs(slope).max() <= TOLERANCE:
            break
        ratios = likelihood.at(atoms)
        ratios /= density
        target = _model_maximum(ratios * root_share, slope, current)
        growth = target @ ratios
        if growth.min() < _SAFE_GROWTH:
            direction = target - current
            step = _step_length(growth - 1, share, direction.sum(), float(direction @ slope))
            target, growth = current + step * direction, 1 + step * (growth - 1)
        weights[atoms] = target
        density *= growth
    atoms = weights.nonzero()[0]
    return atoms, weights[atoms] / weights.sum()


def _coarse_fit(likelihood: Likelihood) -> tuple[Indices, Floats]:
    """A few EM steps on atoms under a likelihood width apart, so that every row is covered."""
    grid, rows = likelihood.grid, likelihood.rows
    cell = np.floor(np.log(grid / grid[0]) / (_START_SPACING * resolution(rows.df.max())))
    first_in_cell = np.ones(grid.size, dtype=bool)
    first_in_cell[1:-1] = cell[1:-1] != cell[:-2]
    atoms = first_in_cell.nonzero()[0]
    matrix = likelihood.at(atoms)
    weights = np.ones(atoms.size)
    for _ in range(_EM_STEPS):
        weights *= matrix @ (rows.share / (weights @ matrix))
    useful = weights > 1e-6 * rows.share.min()
    return atoms[useful], weights[useful]


def _model_maximum(root: Floats, slope: Floats, current: Floats) -> Floats:
    """The w ≥ 0 that maximises slope·d − dᵀHd/2, where d = w − current and H = root·rootᵀ."""
    hessian = root @ root.T
    # Neighbouring atoms are nearly collinear. Damping the step does not move the optimum.
    hessian.ravel()[:: current.size + 1] *= 1 + _RIDGE * current.size
    factor, _ = lapack.dpotrf(hessian)
    offset, _ = lapack.dtrtrs(factor, slope, trans=1)
    return nnls(factor, factor @ current + offset, maxiter=30 * current.size)[0]


def _step_length(change: Floats, share: Floats, mass_change: float, slope: float) -> float:
    """Backtrack until the gain is a fair part of what the slope promises.

    `change` is the relative change of each row's density at a full step. A density that falls
    far takes many rounds to recover, so the fall is capped.
    """
    step = _LARGEST_FALL / max(_LARGEST_FALL, -change.min())
    while step > 1e-12:
        gain = share @ np.log1p(step * change) - step * mass_change
        if gain >= 0.01 * step * slope - 1e-15:
            break
        step /= 2
    return step
