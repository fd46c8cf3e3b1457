"""What in the sample sheet makes a design confounded, and the designs that would do."""

import itertools
import math
import re
import shlex
from collections.abc import Collection, Iterable
from typing import Any

import pandas as pd

from epb.omics.design.advice import lies_within
from epb.omics.design.blocks import split_random
from epb.omics.design.sheet import spelt
from epb.omics.design.tokens import formula_words

# A longer mean of levels is no help to read.
_LEVELS_SPELT = 12


def constant_hint(used: pd.DataFrame) -> str:
    for name, column in used.select_dtypes("number").items():
        if column.nunique() == 1:
            return f". {name!r} is {column.iloc[0]:g} in every sample; drop it from the design"
    return ""


def empty_cell_hint(terms: Iterable[set[str]], used: pd.DataFrame) -> str:
    """An interaction of factors needs a sample in each combination of their levels."""
    for term in terms:
        names = [name for name in used.select_dtypes("category") if name in term]
        levels = [used[name].cat.categories for name in names]
        present = set(used[names].itertuples(index=False, name=None))
        if len(names) > 1 and len(present) < math.prod(map(len, levels)):
            cell = next(cell for cell in itertools.product(*levels) if cell not in present)
            seen = " with ".join(f"{n} {str(own)!r}" for n, own in zip(names, cell, strict=True))
            additive = " + ".join(map(spelt, names))
            return (
                f". No sample has {seen}. Join these columns into one in the sample sheet, and "
                f"compare its levels; or drop their interaction, as in ~ {additive}"
            )
    return ""


def nesting_hint(
    design: str, used: pd.DataFrame, tested: Collection[str], contrasts: Collection[Any]
) -> str:
    """A factor within another may hold subtypes or subjects, and the sheet cannot tell which."""
    finest_first = sorted(used, key=lambda name: -used[name].nunique())
    for inner, outer in itertools.combinations(finest_first, 2):
        is_repeated = 1 < used[outer].nunique() < used[inner].nunique() < len(used)
        is_factor = used[inner].dtype == "category"
        if is_factor and is_repeated and lies_within(used[inner], used[outer]):
            seen = f". Each {inner!r} lies within one {outer!r}"
            as_kinds = _without(design, outer)
            is_compared = used[outer].dtype == "category" and (outer in tested or not tested)
            if is_compared:
                as_kinds += _between_means(used[inner], used[outer], contrasts)
            if inner in tested:
                return f"{seen}; {as_kinds}"
            as_subjects = _as_subjects(design, used[inner], used[outer], is_compared)
            kinds = f"If its levels are kinds, such as subtypes, {as_kinds}"
            return f"{seen}. {kinds}. If they are subjects or batches, {as_subjects}"
    return ""


def _plain_term(name: str) -> str:
    word = re.escape(spelt(name))
    return rf"(?<=[~+])(\s*)((C|factor)\({word}\)|{word})(?=\s*(\+|$))"


def _without(design: str, name: str) -> str:
    rest = re.sub(rf"{_plain_term(name)}\s*\+?", "", design).rstrip("+ ")
    if {name, "."} & formula_words(split_random(rest)[0]):
        return f"take {name!r} out of the design"
    return f"give --design {shlex.quote(rest)}"


def _between_means(inner: pd.Series, outer: pd.Series, contrasts: Collection[Any]) -> str:
    """The contrast of two outer levels, the user's if there are such, in the inner levels."""
    groups = outer.astype(str)
    own = (c for c in contrasts if isinstance(c, tuple | list) and len(c) == 3)
    asked = (list(map(str, c[1:])) for c in own if c[0] == outer.name)
    first, second = map(str, outer.cat.categories[:2])
    pair = next((pair for pair in asked if set(pair) <= set(groups)), [second, first])
    sides = [sorted(map(str, inner[groups == group].unique())) for group in pair]
    if sum(map(len, sides)) > _LEVELS_SPELT:
        return f" and compare means of the levels of {inner.name!r}, such as (b + c)/2"
    flag = shlex.join(["--contrast", str(inner.name), *map(_mean_of, sides)])
    return f" and, for {pair[0]!r} minus {pair[1]!r}, {flag}"


def _mean_of(levels: list[str]) -> str:
    if len(levels) == 1:
        return levels[0]
    return f"({' + '.join(map(spelt, levels))})/{len(levels)}"


def _as_subjects(design: str, inner: pd.Series, outer: pd.Series, is_compared: bool) -> str:
    counts, name = inner.groupby(outer, observed=True).nunique(), spelt(str(inner.name))
    if is_compared and counts.min() == 1:
        return f"{str(counts.idxmin())!r} has only one, and needs more"
    if split_random(design)[1]:
        return f"drop {inner.name!r} from the fixed terms, and make (1|{name}) the one random term"
    better, count = re.subn(_plain_term(str(inner.name)), rf"\1(1|{name})", design)
    return f"write (1|{name}) in its place{f': {better}' if count else ''}"
