"""R's formulas as formulaic reads them. What it would read otherwise is rewritten or refused."""

import keyword
import re
from collections.abc import Collection
from itertools import pairwise

from epb._support import limits
from epb.errors import InputError, caution
from epb.omics.design.tokens import (
    AS_FACTOR,
    CLOSING,
    COMPARISONS,
    OPENING,
    Token,
    formula_words,
    tokens,
)

_BASES = ("ns", "bs", "cr", "cs", "cc", "poly")
_R_SPELLINGS = {"^": "**", "%%": "%", "%/%": "//", "TRUE": "True", "FALSE": "False"}
# Whatever R applies after its %operators%.
_LOOSER = {*"*/+-~&|,=", *COMPARISONS}


def translate(formula: str, columns: Collection[str], not_in_dot: Collection[str] = ()) -> str:
    """The formula as formulaic reads it, with "." spelt out."""
    if "~" in formula and formula.partition("~")[0].strip():
        seen = f"the design {formula!r} has something left of the ~, where the matrix is implied"
        raise InputError(f"{seen}; write ~{formula.partition('~')[2]}")
    _require_bracketed_comparisons(formula)
    others = [f"`{name}`" for name in columns if name not in not_in_dot]
    # A column named C would hide the function.
    as_factor = "factor" if "C" in formula_words(formula) and "C" in columns else "C"
    parts = []
    for token in tokens(_as_r_groups(formula)):
        _refuse_unsupported(token, formula)
        if token.is_call:
            parts.append(as_factor if token.text in AS_FACTOR else token.text.rpartition("::")[2])
        elif token.caller:
            parts.append(_in_python(token, columns))
        else:
            parts.append(f"({' + '.join(others) or 1})" if token.text == "." else token.text)
    return "".join(_with_lists(parts))


def _with_lists(parts: list[str]) -> list[str]:
    """R's c(1, 2) as [1, 2]."""
    solid = [place for place, text in enumerate(parts) if text != " "]
    closers: list[str] = []
    for before, place in pairwise([0, *solid]):
        if parts[place] == "(":
            closers.append("]" if closers and parts[before] == "c" else ")")
            if closers[-1] == "]":
                parts[before], parts[place] = "", "["
        elif parts[place] == ")" and closers:
            parts[place] = closers.pop()
    return parts


def _in_python(token: Token, columns: Collection[str]) -> str:
    """A token among a function's arguments."""
    text = token.text
    if token.word != text or text not in columns or text[0].isdigit():
        return _R_SPELLINGS.get(text, text)
    if keyword.iskeyword(text):
        return f"Q({text!r})"
    return text if text.isidentifier() else f"`{text}`"


def _as_r_groups(formula: str) -> str:
    """In R, %% and %/% bind tighter than * and /, and a %in% b is the one term b:a."""
    parts = list(tokens(formula))
    for place, token in enumerate(parts):
        if token.text not in ("%%", "%/%", "%in%"):
            continue
        start, end = _operand_end(parts, place, -1), _operand_end(parts, place, 1)
        before, left, right, after = (
            "".join(part.text for part in parts[a:b])
            for a, b in [(0, start + 1), (start + 1, place), (place + 1, end), (end, len(parts))]
        )
        if token.text != "%in%" and before.endswith(("*", "/")):
            return _as_r_groups(f"{before} ({left.strip()} {token.text} {right.strip()}){after}")
        if token.text == "%in%" and not token.caller:
            if not any(p.text in "+-*/." and not p.caller for p in parts[place + 1 : end]):
                return _as_r_groups(f"{before} ({right}):({left}){after}")
            caution(f"Fitted the terms of {right.strip()} alone too; R would fit other columns.")
    return formula


def _operand_end(parts: list[Token], place: int, step: int) -> int:
    """The first position beyond an operator's operand, to the left or to the right."""
    depth, stops = 0, _LOOSER | ({"%in%"} if parts[place].text == "%in%" else set())
    while 0 <= (place := place + step) < len(parts):
        token = parts[place]
        depth += step * ((token.text in OPENING) - (token.text in CLOSING))
        is_sign = token.text in ("+", "-") and token.before in {*_LOOSER, "^", "**", "%%", "%/%"}
        if depth < 0 or (depth == 0 and token.text in stops and not is_sign):
            break
    return place


def _refuse_unsupported(token: Token, formula: str) -> None:
    if token.text == "%in%" and token.caller:
        raise InputError(f"the design {formula!r} uses %in% in a function; use == or a new column")
    if token.caller == "factor" and token.text == "c" and token.before == ",":
        raise InputError(f"the design {formula!r} must name factor's levels, as levels = c(...)")
    if token.caller in _BASES and token.text.isdecimal() and token.before in (",", "="):
        size = 0 if re.search("knots|bound", formula) else int(token.text[:99])
        limits.require(size, limits.COEFFICIENTS, "the design's coefficients", "ask for fewer")


def _require_bracketed_comparisons(formula: str) -> None:
    """R compares before it combines with & and |, and Python after."""
    seen: list[set[str]] = [set()]
    for token in tokens(formula):
        if token.text in OPENING:
            seen.append(set())
        elif token.text in CLOSING and len(seen) > 1:
            seen.pop()
        elif token.text == ",":
            seen[-1].clear()
        elif token.caller:
            seen[-1].add(token.text)
        if seen[-1] & {"&", "|"} and seen[-1] & COMPARISONS:
            problem = f"{formula!r} needs brackets around each comparison beside & or |"
            raise InputError(f"{problem}; write it as in I((age > 40) & (bmi > 25))")


def spelling_key(name: str) -> str:
    """A term's or coefficient's name, the same however the formula spelt it."""
    name = re.sub(r"(?<![\w.])(as\.)?factor\(", "C(", name.replace("splines::", ""))
    spelt = (_R_SPELLINGS.get(token.text, token.text) for token in tokens(_as_r_groups(name)))
    return re.sub(r"[\s`]", "", "".join(spelt)).replace('"', "'")
