"""The words of a formula: which columns it names, and what it does with them."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

_TOKEN = r"""`[^`]*`|"[^"]*"|'[^']*'|[\w.]+(?:::\w+)?|%[\w/]*%|[=!<>]=|\*\*|\s+|."""
AS_FACTOR = ("C", "factor", "as.factor")
COMPARISONS = {"<", ">", "<=", ">=", "==", "!="}
_ARITHMETIC = {"+", "-", "*", "/"}
OPENING, CLOSING = ("(", "{", "["), (")", "}", "]")


class Token(NamedTuple):
    text: str
    before: str
    after: str
    caller: str | None
    """The innermost function whose arguments hold the token."""

    @property
    def is_call(self) -> bool:
        return self.after == "(" and bool(re.match(r"[^\W\d]|\.\w", self.text))

    @property
    def is_whole_factor(self) -> bool:
        is_first = self.before == "(" and self.after in (")", ",")
        return is_first and self.caller in (*AS_FACTOR, "relevel")

    @property
    def word(self) -> str | None:
        """The column that the token could name."""
        if self.text[0] == "`" or (self.caller == "Q" and self.text[0] in "\"'"):
            return self.text[1:-1]
        is_name = re.match(r"[\w.]", self.text) and not self.is_call and self.after != "="
        return self.text if is_name else None


def tokens(formula: str) -> Iterator[Token]:
    texts = re.findall(_TOKEN, formula, re.DOTALL)
    solid = ["", *(text for text in texts if not text.isspace()), ""]
    callers: list[str | None] = [None]
    position, last = 0, Token("", "", "", None)
    for text in texts:
        if text.isspace():
            yield Token(" ", "", "", callers[-1])
            continue
        position += 1
        if text in ("(", "{"):
            callers.append("I" if text == "{" else last.text if last.is_call else callers[-1])
        yield (last := Token(text, solid[position - 1], solid[position + 1], callers[-1]))
        if text in (")", "}") and len(callers) > 1:
            callers.pop()


def formula_words(formula: str) -> set[str]:
    """Every word that could name a column of the sample sheet; "." stands for all others."""
    return {token.word for token in tokens(formula) if token.word}


def formula_factors(formula: str) -> set[str]:
    """The columns that a formula declares to be categories, as in C(patient)."""
    return {token.word for token in tokens(formula) if token.word and token.is_whole_factor}


def bare_words(formula: str) -> set[str]:
    """The columns that stand in a term as they are."""
    return {token.word for token in tokens(formula) if token.word and not token.caller}


def computed_with(formula: str) -> set[str]:
    """The columns that a formula hands to a function such as log() or ns()."""
    inside = (token for token in tokens(formula) if token.caller and not token.is_whole_factor)
    return {token.word for token in inside if token.word}


def needed_as_values(formula: str) -> set[str]:
    """Those of them for which labels will not do: not passed on whole, nor compared with text."""
    solid = [token for token in tokens(formula) if token.text != " "]
    quoted = {
        side
        for place, token in enumerate(solid)
        if token.text in COMPARISONS and {token.before[:1], token.after[:1]} & {'"', "'"}
        for side in (place - 1, place + 1)
    }
    return {
        token.word
        for place, token in enumerate(solid)
        if token.word and token.caller not in (None, "interaction", "Q", "hashed")
        if not token.is_whole_factor and place not in quoted
        if (token.caller, token.before, token.after) != ("I", "(", ")")
    }


def only_in_arithmetic(formula: str) -> set[str]:
    """The columns that are added, subtracted, multiplied or divided wherever they stand."""
    words = [token for token in tokens(formula) if token.word]
    elsewhere = (t for t in words if not (t.caller and {t.before, t.after} & _ARITHMETIC))
    return formula_words(formula) - {token.word for token in elsewhere}


def quoted_beside(formula: str, name: str) -> list[str]:
    """The quoted text in the calls that hold a column, as the labels in np.isin(x, ['01'])."""
    calls = (list(own) for _, own in groupby(tokens(formula), lambda token: bool(token.caller)))
    holding = (call for call in calls if any(token.word == name for token in call))
    return [token.text[1:-1] for call in holding for token in call if token.text[0] in "\"'"]
