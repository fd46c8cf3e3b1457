"""Count a formula's terms before formulaic expands them: they multiply exponentially."""

import ast
from contextlib import suppress

from epb._support import limits
from epb.design.tokens import tokens
from epb.errors import InputError

Terms = set[frozenset[str]]


def require_few_terms(formula: str) -> None:
    with suppress(SyntaxError, LookupError):  # formulaic names such faults better.
        _expand(ast.parse(_skeleton(formula), mode="eval").body)


def _skeleton(formula: str) -> str:
    """The formula's algebra as a Python expression, with each factor as a quoted name."""
    parts: list[str] = []
    for token in tokens(formula.rpartition("~")[2]):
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


def _crossed(first: Terms, second: Terms) -> Terms:
    terms: Terms = set()
    for term in first:
        terms |= {term | other for other in second}
        if len(terms) > limits.COEFFICIENTS:
            raise InputError(
                f"the design multiplies out to over {limits.COEFFICIENTS:,} coefficients, which is "
                "the limit"
            )
    return terms


def _expand(node: ast.expr) -> Terms:
    """The terms, or more. It refuses as soon as they are too many."""
    added: Terms = set()
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        added, node = added | _expand(node.right), node.left
    match node:
        case ast.BinOp(left, ast.Pow(), right):
            return added | _crossed(_expand(left), _expand(right))
        case ast.BinOp(left, ast.Mult(), right):
            return added | _crossed(_expand(left) | {frozenset()}, _expand(right) | {frozenset()})
        case ast.BinOp(left, ast.Div(), right):
            outer = _expand(left)
            return added | outer | _crossed({frozenset().union(*outer)}, _expand(right))
        case ast.Subscript(base, ast.Constant(int(power))):
            terms = single = _expand(base)
            for _ in range(min(power, len(single)) - 1):
                terms = _crossed(terms, single)
            return added | terms
        case ast.UnaryOp(_, operand):
            return added | _expand(operand)
    return added | {frozenset([ast.unparse(node)])}
