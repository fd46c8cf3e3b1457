"""What a sheet shows of samples that belong together, and the random term that fits them."""

from collections.abc import Collection

import pandas as pd

from epb.errors import caution
from epb.omics.design.sheet import spelt


def lies_within(inner: pd.Series, outer: pd.Series) -> bool:
    return outer.groupby(inner.to_numpy()).nunique().max() == 1


def about_shared_names(
    labels: pd.Series, used: pd.DataFrame, blocks: pd.Series | None, tested: Collection[str]
) -> None:
    """Caution if samples share a name in the sheet's own column, and the design ignores that."""
    if not labels.duplicated().any() or labels.isna().any():
        return
    if any(lies_within(labels, own) and lies_within(own, labels) for _, own in used.items()):
        return
    # Numbers may start again in each group.
    factors = [name for name in used if name in tested] or list(used.select_dtypes("category"))
    crossed = [name for name in factors if not lies_within(labels, used[name])]
    units = labels.groupby([labels, *(used[name] for name in crossed)], observed=True).ngroup()
    if blocks is not None and lies_within(units, blocks):
        return
    text = f"Several of the matrix's samples share one {labels.name!r}, which the design ignores"
    text += ". If they come from one subject or library, they are not replicates"
    if blocks is None and units.duplicated().any():
        text += f": add (1|{':'.join(spelt(str(name)) for name in [*crossed, labels.name])})"
    caution(f"{text}.")
