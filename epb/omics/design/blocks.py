"""A formula's random intercept, written as in lme4: (1|patient)."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from epb.errors import InputError
from epb.omics.design.rank import rank_of
from epb.omics.design.sheet import column_of
from epb.omics.design.tokens import formula_words, tokens

_NAME = r"(?:`[^`]*`|[\w.]+)"
_LABEL = rf"(?:(?:C|factor|as\.factor)\({_NAME}\)|{_NAME})"


def split_random(formula: str) -> tuple[str, list[str]]:
    """The formula without its random term, and the columns whose labels mark the blocks."""
    parts = list(tokens(formula))
    bars = [i for i, t in enumerate(parts) if t.text == "|" != t.before and not t.caller]
    if not bars:
        return formula, []
    # Names and functions are blanked, so that their brackets and bars do not count.
    plain = "".join(" " * len(t.text) if t.caller or t.word else t.text for t in parts)
    text, found = "".join(t.text for t in parts), re.search(r"\([^()|]*\|[^()]*\)", plain)
    start, end = found.span() if found else (0, 0)
    before, after = text[:start].rstrip(), text[end:].strip()
    if not found or before[-1:] not in "~+" or after[:1] not in "+-":
        seen = f"cannot read the design {formula!r}, whose | is not in a bracketed term of its own"
        raise InputError(f"{seen}; write ~ group + (1|patient)")
    if len(bars) > 1:
        advice = "Keep that of the subjects, and write a batch as a fixed term: + C(batch)"
        raise InputError(f"{formula!r} has more than one random term, and epb fits one. {advice}")
    if before.endswith("+"):
        fixed = f"{before[:-1].rstrip()} {after}".rstrip()
    else:
        fixed = before + (after[1:] if after.startswith("+") else f" 1 {after}")
    return fixed, _block_names(text[start:end], fixed)


def _block_names(term: str, fixed: str) -> list[str]:
    slope, _, labels = "".join(t.text for t in tokens(term[1:-1]) if t.text != " ").partition("|")
    labels = labels.lstrip("|")
    if nested := re.fullmatch(rf"({_LABEL})/({_LABEL})", labels):
        outer, advice = nested[1], f"(1|{nested[1]}:{nested[2]})"
        if not formula_words(outer) <= formula_words(fixed):
            advice = f"(1|{outer}) to compare different {outer}, or C({outer}) + {advice} within"
        raise InputError(f"{term} is more than one random term, and epb fits one; write {advice}")
    if slope != "1":
        raise InputError(f"{term} has a random slope, which epb does not fit; write (1|{labels})")
    if not re.fullmatch(rf"{_LABEL}(:{_LABEL})*", labels):
        raise InputError(f"{term} must name a column of the sample sheet, as in (1|patient)")
    return list(dict.fromkeys(token.word for token in tokens(labels) if token.word))


def block_labels(sheet: pd.DataFrame, names: Sequence[str]) -> pd.Series:
    """Each sample's block, as a category. Numbers are labels too."""
    columns = [column_of(sheet, name).astype(object) for name in names]
    name = ":".join(names)
    codes = pd.MultiIndex.from_arrays([pd.factorize(own)[0] for own in columns]).factorize()[0]
    if np.bincount(codes).max() == 1:
        raise InputError(f"every {name!r} has only one sample; drop (1|{name})")
    return pd.Series(pd.Categorical(codes), sheet.index, name=name)


def require_room(matrix: pd.DataFrame, blocks: pd.Series) -> None:
    """Refuse blocks that the fixed terms span."""
    may_span = blocks.nunique() <= matrix.shape[1]
    if may_span and rank_of(np.hstack([matrix, pd.get_dummies(blocks)])) == rank_of(matrix):
        seen = f"the design has {blocks.name!r} both as a fixed term and as a random one"
        raise InputError(f"{seen}; drop the fixed term, or if you test that, the random one")
