"""Natural cubic splines."""

import numpy as np

from epb._support.arrays import Floats


def natural_basis(x: Floats, knots: Floats, *, intercept: bool = True) -> Floats:
    """Cubic splines that are linear beyond the first and last knot, in the basis of R's `ns`.

    The knots ascend, and each repeat of one gives up a degree of smoothness there. Repeats of
    the last, on which R fails, are dropped.
    """
    from scipy.interpolate import BSpline  # Slow to import, and most runs have no trend.

    knots = np.append(knots[knots < knots[-1]], knots[-1])
    padded = np.concatenate([knots[[0] * 3], knots, knots[[-1] * 3]])
    coefficients = np.eye(knots.size + 2)[:, 1 - intercept :]
    curvature = BSpline(padded, coefficients, 3)(knots[[0, -1]], 2)
    straight_ends = np.linalg.qr(curvature.T, mode="complete")[0][:, 2:]
    splines = BSpline(padded, coefficients @ straight_ends, 3)
    inside = np.clip(x, knots[0], knots[-1])
    basis = splines(inside)
    outside = x != inside
    basis[outside] += splines(inside[outside], 1) * (x - inside)[outside, None]
    return basis
