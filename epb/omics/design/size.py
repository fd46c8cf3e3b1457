"""Count a formula's terms and columns before formulaic makes them: they multiply exponentially."""

import math
from collections.abc import Callable
from typing import Any

from formulaic.parser import DefaultFormulaParser

from epb._support import limits
from epb.errors import InputError

Terms = set[frozenset[str]]


def require_few_terms(formula: str) -> None:
    _expand(DefaultFormulaParser().get_ast(formula))


def _expand(node: Any) -> Terms:
    """The terms, or more."""
    terms: Terms = set()
    while hasattr(node, "args") and node.operator.symbol in "~+-" and node.args:
        terms, node = terms.union(*map(_expand, node.args[1:])), node.args[0]
    if not hasattr(node, "args") or len(node.args) != 2:
        return terms | {frozenset([str(node)])}
    sign, (left, right) = node.operator.symbol, map(_expand, node.args)
    if sign in ("^", "**") and str(node.args[1]).isdecimal():
        right = left
        for _ in range(min(int(str(node.args[1])), len(left)) - 1):
            right = _crossed(left, right)
        return terms | right
    if sign == ":":
        return terms | _crossed(left, right)
    if sign == "*":
        return terms | left | right | _crossed(left, right)
    outer, inner = (left, right) if sign == "/" else (right, left)
    return terms | outer | _crossed({frozenset().union(*outer)}, inner)


def _crossed(first: Terms, second: Terms) -> Terms:
    terms: Terms = set()
    for term in first:
        terms |= {term | other for other in second}
        if len(terms) > limits.COEFFICIENTS:
            seen = f"the design multiplies out past the limit of {limits.COEFFICIENTS:,} terms"
            raise InputError(f"{seen}; join the columns with +, and add only some interactions")
    return terms


def fewest_columns(terms: list[Any], width: Callable[[str], int]) -> int:
    """`width` gives the columns of a factor on its own. Beside its margins it has one less."""
    widths = {name: width(name) for name in {f.expr for term in terms for f in term.factors}}
    each = [[widths[factor.expr] for factor in term.factors] for term in terms]
    beside_margins = sum(math.prod(max(count - 1, 1) for count in own) for own in each)
    return max([beside_margins, *map(math.prod, each)])
