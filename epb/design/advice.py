"""What a sheet shows of samples that belong together, and the random term that fits them."""

import itertools
import re
from collections.abc import Collection

import pandas as pd

from epb.errors import caution


def _lies_within(inner: pd.Series, outer: pd.Series) -> bool:
    return outer.groupby(inner.to_numpy()).nunique().max() == 1


def _spelt(name: str) -> str:
    return name if re.fullmatch(r"[^\W\d][\w.]*", name) else f"`{name}`"


def nesting_hint(formula: str, used: pd.DataFrame, tested: Collection[str]) -> str:
    """For a confounded design: a factor of subjects, each of which lies in one group."""
    finest_first = sorted(used, key=lambda name: -used[name].nunique())
    for inner, outer in itertools.combinations(finest_first, 2):
        is_repeated = 1 < used[outer].nunique() < used[inner].nunique() < len(used)
        is_factor = used[inner].dtype == "category" and inner not in tested
        if is_factor and is_repeated and _lies_within(used[inner], used[outer]):
            name, word = _spelt(inner), re.escape(_spelt(inner))
            term = rf"(?<=[~+])(\s*)((C|factor)\({word}\)|{word})(?=\s*(\+|$))"
            better, count = re.subn(term, rf"\1(1|{name})", formula)
            text = f". Each {inner!r} lies within one {outer!r}; write (1|{name}) in its place"
            return f"{text}: {better}" if count else text
    return ""


def about_shared_names(
    labels: pd.Series, used: pd.DataFrame, blocks: pd.Series | None, tested: Collection[str]
) -> None:
    """Caution if samples share a name in the sheet's own column, and the design ignores that."""
    if not labels.duplicated().any() or labels.isna().any():
        return
    if any(_lies_within(labels, own) and _lies_within(own, labels) for _, own in used.items()):
        return
    # Numbers may start again in each group.
    factors = [name for name in used if name in tested] or list(used.select_dtypes("category"))
    crossed = [name for name in factors if not _lies_within(labels, used[name])]
    units = labels.groupby([labels, *(used[name] for name in crossed)], observed=True).ngroup()
    if blocks is not None and _lies_within(units, blocks):
        return
    text = f"Several of the matrix's samples share one {labels.name!r}, which the design ignores"
    text += ". If they come from one subject or library, they are not replicates"
    if blocks is None and units.duplicated().any():
        text += f": add (1|{':'.join(_spelt(str(name)) for name in [*crossed, labels.name])})"
    caution(f"{text}.")
