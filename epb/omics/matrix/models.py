"""Fit the model that the design and the options ask for, and say what it found of the samples."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from epb._support.arrays import Floats
from epb._support.checks import listing
from epb.errors import InputError, caution
from epb.omics.design.contrasts import Target
from epb.omics.design.model import Design
from epb.omics.matrix import repeated
from epb.omics.matrix.counts import Curve, voom
from epb.omics.matrix.decorrelation import STRICT, USUAL, Structure, fit_decorrelated
from epb.omics.matrix.linear import LinearFit, fit_linear
from epb.omics.matrix.prepare import Prepared

# Two samples differ by less than this share of the noise, and of their distance to any third.
# Among real replicates, two sound samples beside poor ones have come as close as 0.18.
_NEAR_COPY = 0.15
_FACTORS_TOLD, _SAMPLES_TOLD = 2, 3


@dataclass(frozen=True)
class Fitted:
    """Contrasts that share their variances share one of the `fits`. A later fit prevails."""

    fits: list[tuple[list[str], LinearFit]]
    remarks: list[str] = field(default_factory=list)
    curve: Curve | None = None
    correlations: tuple[float, Floats] | None = None
    structure: Structure | None = None
    lost: dict[str, str] = field(default_factory=dict)
    """The contrasts whose effects decorrelation would lose, with the caution that says so."""


def fit_model(
    data: Prepared, design: Design, targets: Mapping[str, Target], decorrelate: bool | str
) -> Fitted:
    if decorrelate and design.blocks is not None:
        raise InputError("decorrelation does not go with a random term; keep one of the two")
    if decorrelate:
        return _decorrelated(data, design, targets, decorrelate == "force")
    if design.blocks is not None:
        return _repeated(data, design.matrix.to_numpy(), design.blocks, targets)
    matrix, rows = design.matrix.to_numpy(), [target.rows for target in targets.values()]
    weights, curve = _weights(data, partial(fit_linear, data.values, matrix, [], data.weights))
    return Fitted([(list(targets), fit_linear(data.values, matrix, rows, weights))], curve=curve)


def _weights(
    data: Prepared, fit_into: Callable[..., LinearFit]
) -> tuple[Floats | None, Curve | None]:
    """The given weights, for counts times voom's under a fit that stores its `fitted` values."""
    if data.libraries is None:
        return data.weights, None
    weights = np.empty_like(data.values)
    curve = voom(fit_into(fitted=weights), weights, data.libraries)
    if data.weights is not None:
        weights *= data.weights
    return weights, curve


def weights_and_correlation(
    data: Prepared, blocks: repeated.Blocks
) -> tuple[Floats | None, Curve | None, tuple[float, Floats]]:
    """For counts, voom is run again under the first round's correlation."""
    values, given = data.values, data.weights
    weights, curve = _weights(data, partial(fit_linear, values, blocks.design, [], given))
    rho, _ = repeated.common_correlation(values, weights, blocks, rounds=1)
    weights, curve = _weights(data, partial(repeated.fit_working, values, given, blocks, rho))
    correlations = repeated.common_correlation(values, weights, blocks, rho, repeated.ROUNDS - 1)
    return weights, curve, correlations


def _repeated(
    data: Prepared, matrix: Floats, labels: pd.Series, targets: Mapping[str, Target]
) -> Fitted:
    blocks = repeated.Blocks(matrix, labels.cat.codes.to_numpy(np.intp))
    rows = [target.rows for target in targets.values()]
    # The degrees of freedom of a complete feature do not depend on its values.
    blank = repeated.fit_repeated(np.zeros((1, len(matrix))), None, blocks, 0.0, rows)
    for name, fit in zip(targets, blank, strict=True):
        if not fit.df[0]:
            raise InputError(
                f"{name or 'the contrast'} has no replicated {labels.name!r} behind it, so its "
                "variance cannot be estimated. It needs a group with two or more; to compare "
                f"just these, drop (1|{labels.name})"
            )
    weights, curve, (rho, own) = weights_and_correlation(data, blocks)
    fits = repeated.fit_repeated(data.values, weights, blocks, rho, rows)
    common = "no common correlation can be estimated"
    if not np.isnan(own).all():
        common = f"the common correlation within them is {rho:.2f}"
    blocks_of = f"{labels.nunique():,} blocks of {labels.name!r}"
    remarks = [f"The samples fall into {blocks_of}, and {common}."]
    for name, fit in zip(targets, fits, strict=True):
        typical = np.median(fit.df[fit.df > 0]) if fit.df.any() else 0
        remarks.append(f"{name or 'The contrast'} typically has {typical:.4g} degrees of freedom.")
    apart = [([name], fit) for name, fit in zip(targets, fits, strict=True)]
    return Fitted(apart, remarks, curve, (rho, own))


def _decorrelated(
    data: Prepared, design: Design, targets: Mapping[str, Target], force: bool
) -> Fitted:
    rows, matrix = [target.rows for target in targets.values()], design.matrix.to_numpy()
    fit, found = fit_decorrelated(data.values, matrix, rows)
    fits, lost, names = [(list(targets), fit)], {}, design.matrix.index
    for name, (before, after) in zip(targets, found.checks, strict=True):
        if before > after and not force:
            lost[name] = (
                f"Decorrelation would lose effects: limma finds {before:,} at an FDR of {STRICT} "
                f"with the samples' weights alone, but {after:,} at {USUAL} once the hidden "
                "factors are removed. This is a real effect or a batch that coincides with the "
                "groups, and the data cannot tell which. The result has the weights alone. For a "
                'batch, give --force-decorrelate (Python: decorrelate="force").'
            )
    if lost:
        rows = [targets[name].rows for name in lost]
        fits.append((list(lost), fit_linear(data.values, matrix, rows, found.noise[None] ** -2)))
    remarks = [_noise(found.noise, design, targets)]
    if data.libraries is not None:
        remarks.insert(0, "Took log-CPM with a trend in place of voom's weights.")
    for number in range(_FACTORS_TOLD):
        carriers = np.argsort(-np.abs(found.loadings[:, number]).round(9), kind="stable")
        remarks.append(
            f"Factor {number + 1} has {found.shares[number]:.0%} of the residual variance, where "
            f"independent samples give {1 / found.shares.size:.0%}; it is carried most by "
            f"{listing(names[carriers[:_SAMPLES_TOLD]])}."
        )
    _about_copies(found.distances, names)
    return Fitted(fits, remarks, structure=found, lost=lost)


def _noise(noise: Floats, design: Design, targets: Mapping[str, Target]) -> str:
    sheet = design.sheet
    factors = [target.factor for target in targets.values() if target.factor]
    factors += [name for name in sheet if sheet[name].dtype == "category"]
    if not factors:
        return f"The noisiest has {noise.max() / noise.min():.2f} times the noise of the quietest."
    levels = pd.Series(noise).groupby(sheet[factors[0]].array, observed=True).mean()
    levels = (levels / levels.min()).sort_values(ascending=False).head(12)
    sizes = ", ".join(f"{str(level)!r} {size:.2f}" for level, size in levels.items())
    return f"The noise by {factors[0]}, relative to the quietest: {sizes}."


def _about_copies(distances: Floats, names: pd.Index) -> None:
    apart = distances + np.diag(np.full(len(names), np.inf))
    third = np.partition(apart, 1, axis=1)[:, 1]
    near = apart < _NEAR_COPY * np.minimum(1, np.minimum(third, third[:, None]))
    if pairs := [f"{names[i]!r} and {names[j]!r}" for i, j in np.argwhere(np.triu(near))]:
        caution(
            f"These samples are near copies: {'; '.join(pairs[:12])}. If they come from one "
            "subject or library, write + (1|subject) in the design in place of decorrelating."
        )
