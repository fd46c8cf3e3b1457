"""Replace many variance estimates by a few weighted ones with the same likelihood.

The likelihood is smooth in S². Within a narrow bin, the three weighted points that match the
bin's count and first five moments (its Gauss rule) reproduce the mean of any smooth function,
with an error that falls as the sixth power of the bin's width.
"""

import numpy as np

from epb._support.arrays import Floats, Indices, take
from epb.npmle.likelihood import Rows

BIN_WIDTH = 0.25
_POINTS = 3


def resolution(df: Floats) -> Floats:
    """The distance in log variance over which the likelihood changes."""
    return np.sqrt(2 / np.maximum(df, 2))


def compress(s2: Floats, df: Floats) -> Rows:
    """Compress estimates sorted by df and then s2. Each value of df is binned apart."""
    bins = np.log(s2 / s2[0])
    bins /= BIN_WIDTH * resolution(df)
    np.floor(bins, out=bins)
    new_bin = bins[1:] != bins[:-1]
    if df.ndim:
        new_bin |= df[1:] != df[:-1]
    edges = np.concatenate([[0], np.flatnonzero(new_bin) + 1, [s2.size]])
    starts, counts = edges[:-1], edges[1:] - edges[:-1]

    crowded = counts > _POINTS
    in_crowd = np.repeat(crowded, counts)
    alone = np.flatnonzero(~in_crowd)
    nodes, mass = _gauss_rules(s2[in_crowd], counts[crowded])
    used = mass > 1e-12
    origin = np.concatenate([alone, np.repeat(starts[crowded], _POINTS)[used]])
    return Rows(
        s2=np.concatenate([s2[alone], nodes[used]]),
        df=take(df, origin),
        share=np.concatenate([np.ones(alone.size), mass[used]]) / s2.size,
    )


def _gauss_rules(values: Floats, counts: Indices) -> tuple[Floats, Floats]:
    """Nodes and masses for consecutive, sorted runs of `values`, by the Golub-Welsch method."""
    ends = np.cumsum(counts)
    starts = ends - counts
    mean = np.add.reduceat(values, starts) / counts
    deviation = values / np.repeat(mean, counts)
    deviation -= 1
    power = deviation.copy()
    moments = []
    for _ in range(4):
        power *= deviation
        moments.append(np.add.reduceat(power, starts) / counts)

    # Bins of ties have one or two distinct values; their surplus nodes must get no mass.
    varied = moments[0] > 1e-18
    variance = np.where(varied, moments[0], 1.0)
    spread = np.sqrt(variance)
    skewness = moments[1] / (variance * spread)
    kurtosis = moments[2] / variance**2
    fifth = moments[3] / (variance**2 * spread)
    residual = kurtosis - skewness**2 - 1
    three_values = residual > 1e-7 * kurtosis
    residual = np.where(three_values, residual, 1.0)

    jacobi = np.zeros((counts.size, _POINTS, _POINTS))
    jacobi[:, 1, 0] = varied
    jacobi[:, 1, 1] = skewness
    jacobi[:, 2, 1] = three_values * np.sqrt(residual)
    jacobi[:, 2, 2] = three_values * (fifth - 2 * skewness * kurtosis + skewness**3) / residual
    standard_nodes, vectors = np.linalg.eigh(jacobi)
    nodes = mean[:, None] * (1 + spread[:, None] * standard_nodes)
    return nodes.ravel(), (counts[:, None] * vectors[:, 0, :] ** 2).ravel()
