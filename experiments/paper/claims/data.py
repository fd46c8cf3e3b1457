"""The statements of Sections 1.3 and 6, on the real data."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from epb import theory
from epb._support.arrays import Floats
from epb.plots import numbers
from epb.result import METHOD_LABELS, view

from ..applications import fitted_priors
from ..datasets import Dataset
from .verdicts import NOT_CHECKED, Check, Claim, judge, printed, quoted

_BAYES = ("npmle", "limma")
_SIMILAR_DENSITIES = 0.05


class Statement(NamedTuple):
    text: str
    paper: str
    """The paper's number or words, which are shown even without the data."""
    check: Callable[..., Check]


def data_claims(datasets: Mapping[str, Dataset]) -> list[Claim]:
    sections: list[tuple[str, list[str], list[Statement]]] = [
        ("§1.3", ["methylation"], _methylation()),
        ("§6.1", ["ibrutinib"], _ibrutinib()),
        ("§6.2", ["proteomics"], _proteomics()),
        ("§6.2", ["proteomics", "ibrutinib"], _against("ibrutinib")),
        ("§6.2", ["proteomics", "methylation"], _against("methylation")),
    ]
    claims = []
    for where, names, statements in sections:
        absent = [name for name in names if not datasets[name].available]
        for statement, paper, check in statements:
            if absent:
                claims.append(Claim(where, statement, paper, f"no {absent[0]} data", NOT_CHECKED))
            else:
                claims.append(judge(where, statement, check(*(datasets[name] for name in names))))
    return claims


def _number(statement: str, paper: str, ours: Callable[[Dataset], float]) -> Statement:
    return Statement(statement, paper, lambda data: printed(paper, ours(data)))


def _words(statement: str, words: str, check: Callable[..., Check]) -> Statement:
    return Statement(statement, quoted(words), lambda *data: check(*data).for_words(words))


def _basics(n: str, prior_df: str, prior_s2: str, counts: tuple[str, ...]) -> list[Statement]:
    return [
        _number("Units", n, lambda data: data.results["npmle"].n_tested),
        _number("limma's ν₀", prior_df, lambda data: fitted_priors(data)[1].df),
        _number("limma's s₀²", prior_s2, lambda data: fitted_priors(data)[1].s2),
        *(
            _number(f"Discoveries, {METHOD_LABELS[method]}", count, partial(_discoveries, method))
            for method, count in zip((*_BAYES, "ttest"), counts, strict=True)
        ),
    ]


def _methylation() -> list[Statement]:
    return [
        *_basics("439,918", "3.96", "0.037", ("969", "627", "1")),
        *(
            _number(f"BH's p-value threshold, {METHOD_LABELS[m]}", paper, partial(_threshold, m))
            for m, paper in [("npmle", "1e-4"), ("limma", "0.7e-4"), ("ttest", "1e-7")]
        ),
        _words(
            "The NPMLE fits the histogram's mode better",
            "a slightly better fit at the mode",
            partial(_histogram_fit, "at the mode"),
        ),
        _words("The two marginal densities are similar", "quite similar", _similar_marginals),
        _words(
            "The t-test is more liberal at small S², more conservative at large",
            "a lot more liberal … a lot more conservative",
            _ttest_tilt,
        ),
        _number("S² of the t-test's discovery", "4e-5", lambda data: _s2(data)[_ttest_best(data)]),
        _number(
            "Its rank among the S²", "2", lambda d: int(np.sum(_s2(d) <= _s2(d)[_ttest_best(d)]))
        ),
        _number("How many of the other two methods reject it", "0", _others_rejecting),
        _words("Figure 2: the t-test has few p ≤ 0.05 at large S²", "almost no", _ttest_large_s2),
        _words("Figure 2: it has many at small S²", "enriched", _ttest_small_s2),
        _words(
            "Figure 2: the NPMLE's p-values depend less on S²",
            "better conditional properties",
            _npmle_strata,
        ),
    ]


def _ibrutinib() -> list[Statement]:
    return [
        *_basics("48,100", "10.4", "0.007", ("92", "107", "14")),
        _words(
            "The NPMLE fits the histogram better",
            "a slightly better fit",
            partial(_histogram_fit, "overall"),
        ),
        _words(
            "limma's density is too high from S² = 0.02", "slightly overshoots", _limma_overshoot
        ),
        _words("limma's boundary is lower at large S²", "less conservative", _limma_boundary),
    ]


def _proteomics() -> list[Statement]:
    return [
        *_basics("6,763", "5.2", "0.077", ("93", "102", "74")),
        _words(
            "As in Figure 1, the t-test is more liberal at small S², more conservative at large",
            "analogous to the three panels",
            _ttest_tilt,
        ),
    ]


def _against(other: str) -> list[Statement]:
    return [
        _words(
            f"The gain over the t-test is smaller than with the {other} data",
            "less pronounced",
            _smaller_gain,
        ),
        _words(
            f"The t-test's boundary is closer to the NPMLE's than with the {other} data",
            "more closely aligned",
            _closer_boundary,
        ),
    ]


def _discoveries(method: str, data: Dataset) -> int:
    return data.results[method].n_rejected


def _threshold(method: str, data: Dataset) -> float:
    """The largest rejected p-value. Without discoveries there is none."""
    result = data.results[method]
    return numbers.discovery_threshold(result) if result.n_rejected else np.nan


def _s2(data: Dataset) -> Floats:
    return data.results["ttest"].se ** 2


def _ttest_best(data: Dataset) -> int:
    return int(np.nanargmin(data.results["ttest"].pvalue))


def _others_rejecting(data: Dataset) -> int:
    return sum(int(data.results[method].rejected[_ttest_best(data)]) for method in _BAYES)


def _boundary(data: Dataset, method: str, quantiles: list[float]) -> Floats:
    s2 = np.quantile(_s2(data), quantiles)
    return view(data.results[method]).test.critical_z(
        numbers.discovery_threshold(data.results[method]), s2, data.df
    )


def _histogram_fit(part: str, data: Dataset) -> Check:
    edges, density = numbers.variance_density(data.results["npmle"])
    shown = density >= (0.8 * density.max() if part == "at the mode" else 0)
    within_bins = edges[:-1, None] + edges[1] * (np.arange(10) + 0.5) / 10
    npmle, limma = (
        np.abs(prior.marginal_density(within_bins, data.df).mean(axis=1) - density)[shown].sum()
        * edges[1]
        for prior in fitted_priors(data)
    )
    ours = f"misplaced mass {npmle:.4f}; limma {limma:.4f}"
    return Check(f"less than limma {part}", ours, npmle < limma)


def _similar_marginals(data: Dataset) -> Check:
    distance = theory.hellinger(*fitted_priors(data), data.df)
    ours = f"Hellinger distance {distance:.4f}"
    return Check(f"< {_SIMILAR_DENSITIES}", ours, distance < _SIMILAR_DENSITIES)


def _ttest_tilt(data: Dataset) -> Check:
    ends = [0.0, 0.99]
    ratios = np.array([_boundary(data, "ttest", ends) / _boundary(data, m, ends) for m in _BAYES])
    least, large = ratios[0]
    ours = f"boundary ÷ the NPMLE's: {least:.2f} at the least S², {large:.2f} at its 99% quantile"
    return Check("< 1, then > 1", ours, bool((ratios[:, 0] < 1).all() and (ratios[:, 1] > 1).all()))


def _shares_below_005(data: Dataset, method: str) -> list[float]:
    """Among all units, and those with the lowest and the highest tenth of S²."""
    edges, densities = numbers.stratum_densities(data.results[method])
    return [density[0] * edges[1] for density in densities]


def _ttest_large_s2(data: Dataset) -> Check:
    share = _shares_below_005(data, "ttest")[2]
    return Check("< 0.025", f"share {share:.4f}", share < 0.025)


def _ttest_small_s2(data: Dataset) -> Check:
    overall, lowest, _ = _shares_below_005(data, "ttest")
    return Check(
        "above overall",
        f"share with p ≤ 0.05: {lowest:.3f}; overall {overall:.3f}",
        lowest > overall,
    )


def _npmle_strata(data: Dataset) -> Check:
    npmle, ttest = (np.ptp(_shares_below_005(data, method)) for method in ("npmle", "ttest"))
    return Check(
        "less than the t-test",
        f"share with p ≤ 0.05 varies by {npmle:.3f}; t-test {ttest:.3f}",
        npmle < ttest,
    )


def _limma_overshoot(data: Dataset) -> Check:
    s2 = np.linspace(0.02, 0.04, 201)
    fitted = np.trapezoid(fitted_priors(data)[1].marginal_density(s2, data.df), s2)
    observed = np.mean((_s2(data) >= s2[0]) & (_s2(data) <= s2[-1]))
    ours = f"mass {fitted:.4f}; data {observed:.4f}"
    return Check("more mass than the data up to 0.04", ours, bool(fitted > observed))


def _limma_boundary(data: Dataset) -> Check:
    (ratio,) = _boundary(data, "limma", [0.99]) / _boundary(data, "npmle", [0.99])
    return Check("< 1", f"boundary ÷ the NPMLE's: {ratio:.2f} at the 99% quantile of S²", ratio < 1)


def _smaller_gain(*pair: Dataset) -> Check:
    here, there = (_discoveries("npmle", d) / max(_discoveries("ttest", d), 1) for d in pair)
    return Check("smaller", f"{here:.2f} times the discoveries, against {there:.2f}", here < there)


def _closer_boundary(*pair: Dataset) -> Check:
    quantiles = list(np.linspace(0.01, 0.99, 99))
    here, there = (
        np.abs(np.log(_boundary(d, "ttest", quantiles) / _boundary(d, "npmle", quantiles))).mean()
        for d in pair
    )
    return Check(
        "smaller", f"mean absolute log ratio {here:.3f}, against {there:.3f}", here < there
    )
