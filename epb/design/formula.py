"""The text of a formula: which columns it names, and R's spellings as formulaic's."""

import ast
import keyword
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import NamedTuple

from epb._support import limits
from epb.errors import InputError

_TOKEN = r"""`[^`]*`|"[^"]*"|'[^']*'|[\w.]+(?:::\w+)?|%[\w/]*%|[=!<>]=|\*\*|\s+|."""
_AS_FACTOR = ("C", "factor", "as.factor")
_BASES = ("ns", "bs", "cr", "cs", "cc", "poly")
_R_SPELLINGS = {"^": "**", "%%": "%", "%/%": "//", "TRUE": "True", "FALSE": "False"}
Terms = set[frozenset[str]]


class _Token(NamedTuple):
    text: str
    before: str
    after: str
    caller: str | None
    """The innermost function whose arguments hold the token."""

    @property
    def is_call(self) -> bool:
        return self.after == "(" and bool(re.match(r"[^\W\d]|\.\w", self.text))

    @property
    def word(self) -> str | None:
        """The column that the token could name."""
        if self.text[0] == "`" or (self.caller == "Q" and self.text[0] in "\"'"):
            return self.text[1:-1]
        is_name = re.match(r"[\w.]", self.text) and not self.is_call and self.after != "="
        return self.text if is_name else None


def _tokens(formula: str) -> Iterator[_Token]:
    texts = re.findall(_TOKEN, formula, re.DOTALL)
    solid = ["", *(text for text in texts if not text.isspace()), ""]
    callers: list[str | None] = [None]
    position, last = 0, _Token("", "", "", None)
    for text in texts:
        if text.isspace():
            yield _Token(" ", "", "", callers[-1])
            continue
        position += 1
        if text in ("(", "{"):
            callers.append("I" if text == "{" else last.text if last.is_call else callers[-1])
        yield (last := _Token(text, solid[position - 1], solid[position + 1], callers[-1]))
        if text in (")", "}") and len(callers) > 1:
            callers.pop()


def formula_words(formula: str) -> set[str]:
    """Every word that could name a column of the sample sheet; "." stands for all others."""
    return {token.word for token in _tokens(formula) if token.word}


def _is_whole_factor(token: _Token) -> bool:
    is_first = token.before == "(" and token.after in (")", ",")
    return is_first and token.caller in (*_AS_FACTOR, "relevel")


def formula_factors(formula: str) -> set[str]:
    """The columns that a formula declares to be categories, as in C(patient)."""
    return {token.word for token in _tokens(formula) if token.word and _is_whole_factor(token)}


def computed_with(formula: str) -> set[str]:
    """The columns that a formula hands to a function such as log() or ns()."""
    inside = (token for token in _tokens(formula) if token.caller and not _is_whole_factor(token))
    return {token.word for token in inside if token.word}


def functions_called(formula: str) -> set[str]:
    return {token.text.rpartition("::")[2] for token in _tokens(formula) if token.is_call}


def translate(formula: str, columns: Collection[str]) -> str:
    """The formula as formulaic reads it, with "." spelt out."""
    if "~" in formula and formula.partition("~")[0].strip():
        raise InputError(f"the design {formula!r} must have nothing left of the ~")
    _require_bracketed_comparisons(formula)
    parts: list[str] = []
    closers: list[str] = []
    words = formula_words(formula)
    for token in _tokens(formula):
        text = token.text
        _refuse_unsupported(token, formula)
        if token.is_call:
            # A column named C would hide the function.
            as_factor = "factor" if "C" in words and "C" in columns else "C"
            text = as_factor if text in _AS_FACTOR else text.rpartition("::")[2]
            text = "" if text == "c" and token.caller else text
        elif text == "(":
            is_vector = token.before == "c" and not parts[-1].strip()
            text = "[" if is_vector else "("
            closers.append("]" if is_vector else ")")
        elif text == ")" and closers:
            text = closers.pop()
        elif text == "." and not token.caller:
            text = f"({' + '.join(f'`{name}`' for name in columns) or 1})"
        elif token.caller and token.word == text and text in columns and not text[0].isdigit():
            text = (
                f"Q({text!r})"
                if keyword.iskeyword(text)
                else text
                if text.isidentifier()
                else f"`{text}`"
            )
        elif token.caller:
            text = _R_SPELLINGS.get(text, text)
        parts.append(text)
    translated = "".join(parts)
    with suppress(SyntaxError, LookupError):  # formulaic names such faults better.
        _expand(ast.parse(_skeleton(translated), mode="eval").body)
    return translated


def _refuse_unsupported(token: _Token, formula: str) -> None:
    if token.text == "|" and not token.caller:
        name = token.after if re.match(r"[\w`]", token.after) else "patient"
        raise InputError(
            f"the design {formula!r} has a random effect, which epb does not fit. If the levels "
            f"that you compare occur within each {name}, write + C({name}) in its place; "
            f"otherwise average the samples of each {name} first"
        )
    if token.text == "%in%" and token.caller:
        raise InputError(f"the design {formula!r} uses %in% in a function; use == or a new column")
    if token.caller in _BASES and token.text.isdecimal() and token.before in (",", "="):
        size = 0 if re.search("knots|bound", formula) else int(token.text[:99])
        limits.require(size, limits.COEFFICIENTS, "the design's coefficients")


def _require_bracketed_comparisons(formula: str) -> None:
    """R compares before it combines with & and |, and Python after."""
    seen: list[set[str]] = [set()]
    for token in _tokens(formula):
        if token.text in ("(", "{", "["):
            seen.append(set())
        elif token.text in (")", "}", "]") and len(seen) > 1:
            seen.pop()
        elif token.text == ",":
            seen[-1].clear()
        elif token.caller:
            seen[-1].add(token.text)
        if seen[-1] & {"&", "|"} and seen[-1] & {"<", ">", "<=", ">=", "==", "!="}:
            raise InputError(
                f"the design {formula!r} needs brackets around each comparison that & or | "
                "combines, as in (age > 40) & (dose > 0)"
            )


def _skeleton(formula: str) -> str:
    """The formula's algebra as a Python expression, with each factor as a quoted name."""
    parts: list[str] = []
    for token in _tokens(formula.rpartition("~")[2]):
        if token.caller and token.text != "{":
            parts[-1] += "" if token.text == " " else token.text
        elif token.text != " ":
            parts.append(token.text)
    text = ""
    for before, part in zip(["", *parts], parts, strict=False):
        if before in ("^", "**"):
            text += f"[{part}]"
        elif part not in ("^", "**"):
            text += "**" if part == ":" else part if part in "+-*/()" else repr(part)
    return text


def _expand(node: ast.expr) -> Terms:
    """The terms, or more. It refuses as soon as they are too many: they multiply exponentially."""

    def crossed(first: Terms, second: Terms) -> Terms:
        terms: Terms = set()
        for term in first:
            terms |= {term | other for other in second}
            if len(terms) > limits.COEFFICIENTS:
                raise InputError(
                    f"the design multiplies out to over {limits.COEFFICIENTS:,} coefficients, "
                    "which is the limit; write + in place of * where you need no interaction"
                )
        return terms

    added: Terms = set()
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        added, node = added | _expand(node.right), node.left
    match node:
        case ast.BinOp(left, ast.Pow(), right):
            return added | crossed(_expand(left), _expand(right))
        case ast.BinOp(left, ast.Mult(), right):
            return added | crossed(_expand(left) | {frozenset()}, _expand(right) | {frozenset()})
        case ast.BinOp(left, ast.Div(), right):
            outer = _expand(left)
            return added | outer | crossed({frozenset().union(*outer)}, _expand(right))
        case ast.Subscript(base, ast.Constant(int(power))):
            terms = single = _expand(base)
            for _ in range(min(power, len(single)) - 1):
                terms = crossed(terms, single)
            return added | terms
        case ast.UnaryOp(_, operand):
            return added | _expand(operand)
    return added | {frozenset([ast.unparse(node)])}


def spelling_key(name: str) -> str:
    """A term's or coefficient's name, the same however the formula spelt it."""
    name = re.sub(r"(?<![\w.])(as\.)?factor\(", "C(", name.replace("splines::", ""))
    return re.sub(r"[\s`]", "", name).replace("^", "**").replace('"', "'")
