"""Everything that decides a job's numbers, and the random streams that follow from it."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from epb import simulate
from epb._support.arrays import Floats
from epb.priors import Prior

from ..noise import Noise

RETURNS = ("pvalues", "rejections")


class Procedure(NamedTuple):
    """A method with its adjustment: one of the study's competitors.

    With `returns`, the method sees Z, and `wants` lists which of alpha and rng it takes too.
    """

    name: str
    lower_quantile: float | None
    method: Callable[..., Any]
    adjust: str
    returns: str | None = None
    wants: tuple[str, ...] = ()


class Outcome(NamedTuple):
    """A replicate's values, its errors by position, and a checksum of each setting's data."""

    values: Floats
    errors: dict[int, str]
    checksums: Sequence[int] = ()


@dataclass(frozen=True)
class Plan:
    prior_name: str
    prior: Prior
    noise_name: str
    noise: Noise
    compound: bool
    df: float
    n: int
    null_share: float
    alpha: float
    seed: int
    orderings: dict[str, simulate.Ordering]
    signals: dict[str, simulate.Signal]
    procedures: list[Procedure]
    draws_from_own_code: bool = False
    """Whether a researcher's code or file, which may be edited, has a part in the data."""

    @property
    def settings(self) -> list[tuple[str, str]]:
        return [(ordering, signal) for ordering in self.orderings for signal in self.signals]

    @property
    def label(self) -> str:
        noise = "" if self.noise_name == "normal" else f" noise={self.noise_name}"
        return f"{self.prior_name} df={self.df:g}{noise}{' compound' if self.compound else ''}"

    def stream(self, *names: Any) -> np.random.Generator:
        """The noise has no part in it, so jobs that differ in that alone share σ² and μ."""
        return generator(self.seed, self.prior_name, self.df, self.n, *names)


def generator(*names: Any) -> np.random.Generator:
    """A random stream that depends on these names and on nothing else."""
    digest = hashlib.sha256("/".join(map(str, names)).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16]))
