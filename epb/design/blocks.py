"""A formula's random intercept, written as in lme4: (1|patient)."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from epb.design.rank import rank_of
from epb.design.sheet import column_of
from epb.design.tokens import Token, formula_words, tokens
from epb.errors import InputError

_NAME = r"(?:`[^`]*`|[\w.]+)"
_LABEL = rf"(?:(?:C|factor|as\.factor)\({_NAME}\)|{_NAME})"


def split_random(formula: str) -> tuple[str, list[str]]:
    """The formula without its random term, and the columns whose labels mark the blocks."""
    parts = list(tokens(formula))
    bars = [i for i, t in enumerate(parts) if t.text == "|" != t.before and not t.caller]
    if not bars:
        return formula, []
    start, end = _brackets(parts, bars[0])
    before, term, after = (
        "".join(part.text for part in own)
        for own in (parts[:start], parts[start : end + 1], parts[end + 1 :])
    )
    slope, _, labels = "".join(t.text for t in parts[start + 1 : end] if t.text != " ").partition(
        "|"
    )
    labels = labels.lstrip("|")
    is_added = before.rstrip()[-1:] in "~+" and after.lstrip()[:1] in "+-"
    if start < 0 or end == len(parts) or not is_added:
        raise InputError(f"cannot read the design {formula!r}; write ~ group + (1|patient)")
    if len(bars) > 1:
        raise InputError(
            f"the design {formula!r} has more than one random term, and epb fits one. If one is a "
            "batch, write it as a fixed term: + C(batch)"
        )
    if nested := re.fullmatch(rf"({_LABEL})/({_LABEL})", labels):
        outer, both = nested[1], f"(1|{nested[1]}:{nested[2]})"
        advice = f"write {both}"
        if not formula_words(outer) <= formula_words(before + after):
            advice = (
                f"write (1|{outer}) to compare different {outer}, or C({outer}) + {both} within"
            )
        raise InputError(f"{term} is more than one random term, and epb fits one; {advice}")
    if slope != "1":
        raise InputError(f"{term} has a random slope, which epb does not fit; write (1|{labels})")
    if not re.fullmatch(rf"{_LABEL}(:{_LABEL})*", labels):
        raise InputError(f"{term} must name a column of the sample sheet, as in (1|patient)")
    if before.rstrip().endswith("+"):
        fixed = before.rstrip()[:-1].rstrip() + after
    else:
        fixed = before + (after.strip()[1:] if after.strip().startswith("+") else f"1{after}")
    return fixed, list(dict.fromkeys(token.word for token in tokens(labels) if token.word))


def _brackets(parts: Sequence[Token], inside: int) -> tuple[int, int]:
    """The positions of the brackets around a token; beyond the formula's ends if it has none."""
    ends = []
    for step in (-1, 1):
        place, depth = inside, 0
        while depth >= 0 and 0 <= (place := place + step) < len(parts):
            depth += step * ((parts[place].text == "(") - (parts[place].text == ")"))
        ends.append(place)
    return ends[0], ends[1]


def block_labels(sheet: pd.DataFrame, names: Sequence[str]) -> pd.Series:
    """Each sample's block, as a category. Numbers are labels too."""
    columns = [column_of(sheet, name).astype(object) for name in names]
    name = ":".join(names)
    codes = pd.MultiIndex.from_arrays([pd.factorize(own)[0] for own in columns]).factorize()[0]
    if np.bincount(codes).max() == 1:
        raise InputError(
            f"every {name!r} has only one sample, so nothing is repeated; drop (1|{name})"
        )
    return pd.Series(pd.Categorical(codes), sheet.index, name=name)


def require_room(matrix: pd.DataFrame, blocks: pd.Series) -> None:
    """Refuse blocks that the fixed terms span."""
    if blocks.nunique() > matrix.shape[1]:
        return
    if rank_of(np.hstack([matrix, pd.get_dummies(blocks)])) == rank_of(matrix):
        raise InputError(
            f"the design has {blocks.name!r} both as a fixed term and in (1|{blocks.name}), which "
            "leaves that nothing to estimate. If its samples are repeats, drop the fixed term"
        )
