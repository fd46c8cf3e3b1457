"""A run's results by every method, and the words and rows that summarise them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from epb._support.arrays import Indices
from epb._support.units import Note
from epb.analysis import run_test
from epb.errors import ConvergenceError, InputError, Kind
from epb.inference import METHODS
from epb.npmle import NPMLEPrior
from epb.priors import ScaledInvChi2
from epb.result import METHOD_LABELS, Result, view

_ONE_SIDED = (Note.ONLY_TESTED | Note.ONLY_REFERENCE | Note.INFINITE).value


@dataclass(frozen=True)
class Findings:
    """`results` is by contrast and then method; `method` is the one that the user chose."""

    results: dict[str, dict[str, Result]]
    method: str
    level: float = 0.95
    annotate: bool | Sequence[str] = False
    remarks: list[str] = field(default_factory=list)
    file_cautions: list[str] = field(default_factory=list)
    command: str = ""

    @property
    def chosen(self) -> dict[str, Result]:
        return {contrast: each[self.method] for contrast, each in self.results.items()}

    @property
    def cautions(self) -> list[str]:
        """The chosen method's, each once, and with its contrast's name unless it holds for all."""
        by_contrast = {
            # The inflation is shown as a figure: much sound data has a large one.
            contrast: [text for kind, text in view(result).cautions if kind != Kind.INFLATION]
            for contrast, result in self.chosen.items()
        }
        texts = (
            text if all(text in own for own in by_contrast.values()) else f"{contrast}: {text}"
            for contrast, own in by_contrast.items()
            for text in own
        )
        return list(dict.fromkeys([*self.file_cautions, *texts]))


def with_other_methods(
    chosen: Mapping[str, Result], *, to_count: bool = False
) -> tuple[dict[str, dict[str, Result]], list[str]]:
    """Each contrast's results by method, and why any could not be had."""
    results: dict[str, dict[str, Result]] = {}
    failures = []
    for name, result in chosen.items():
        own, each = view(result), dict.fromkeys(METHODS, result)
        for method in (method for method in METHODS if method != result.method):
            options = replace(own.options, method=method, keep_ties=True)
            try:
                each[method] = run_test(own.evidence, options, to_count=to_count)
            except (InputError, ConvergenceError) as error:
                del each[method]
                failures.append(f"{METHOD_LABELS[method]} could not be run as well: {error}.")
        results[name] = each | {result.method: result}
    return results, list(dict.fromkeys(failures))


def describe_prior(result: Result) -> str:
    prior = result.prior
    if result.method == "guarded":
        return "the NPMLE's prior, guarded against few discoveries"
    if isinstance(prior, NPMLEPrior):
        atoms = f"{prior.support.size} atom{'s' if prior.support.size > 1 else ''}"
        verdict = "converged" if prior.converged else "NOT CONVERGED"
        return f"prior with {atoms}; {verdict}, certificate {prior.certificate:.0e}"
    if isinstance(prior, ScaledInvChi2):
        relative = " times the trend" if view(result).units.trend is not None else ""
        return f"prior with df {prior.df:.4g} and variance {prior.s2:.4g}{relative}"
    return ""


def up_and_down(result: Result) -> tuple[int, int] | None:
    """The discoveries by sign; None for a test of several coefficients."""
    if view(result).units.coefficients > 1:
        return None
    up = int(np.count_nonzero(result.estimate[result.rejected] > 0))
    return up, result.n_rejected - up


def ranking(result: Result) -> Indices:
    """The discoveries by p-value, then what only one group has, then the rest by p-value."""
    one_sided = view(result).units.notes & _ONE_SIDED > 0
    return np.lexsort((result.log_pvalue, ~one_sided, ~result.rejected))


def shown_adjusted(value: float, alpha: float) -> str:
    """Three digits, or as many as it takes to stay on the value's own side of the target."""
    texts = (f"{value:.{digits}g}" for digits in range(3, 18))
    return next(text for text in texts if (float(text) <= alpha) == (value <= alpha))
