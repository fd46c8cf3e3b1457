"""Expressions of a factor's levels, such as (b + c)/2. They are parsed, never evaluated."""

import ast
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epb._support.arrays import Floats
from epb._support.checks import listing
from epb.errors import InputError

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


class _Readings(NamedTuple):
    """A level named 2 may also be the number 2, until the operators around it decide."""

    number: float | None
    weights: Floats | None


def level_weights(text: str, levels: Sequence[str], factor: str) -> Floats:
    """The weight that the expression gives each level. The longest level name that fits wins."""
    names = "|".join(map(re.escape, sorted(levels, key=len, reverse=True)))
    operands: list[_Readings] = []

    def operand(match: re.Match[str]) -> str:
        word = match[0].strip("`")
        is_number = re.fullmatch(_NUMBER, match[0])
        if is_number and word not in levels:  # 1 for the level 1.0.
            word = next(
                (
                    name
                    for name in levels
                    if re.fullmatch(_NUMBER, name) and float(name) == float(word)
                ),
                word,
            )
        if word not in levels and not is_number:
            raise InputError(f"{factor!r} has no level {word!r}; it has {listing(levels)}")
        weights = np.array([level == word for level in levels], dtype=float)
        number = float(word) if is_number else None
        operands.append(_Readings(number, weights if word in levels or number == 0 else None))
        return f" _{len(operands) - 1} "

    def read(node: ast.expr) -> _Readings:
        match node:
            case ast.Name(name):
                return operands[int(name[1:])]
            case ast.UnaryOp(ast.UAdd() | ast.USub() as sign, inner):
                return _combine(sign, _Readings(0, np.zeros(len(levels))), read(inner))
            case ast.BinOp(left, ast.Add() | ast.Sub() | ast.Mult() | ast.Div() as sign, right):
                return _combine(sign, read(left), read(right))
        raise SyntaxError

    pattern = rf"`[^`]*`|(?:{names}|{_NUMBER})(?![\w.])|[^-+*/()\s]+"
    try:
        tree = ast.parse(re.sub(pattern, operand, text.replace("−", "-")).strip(), mode="eval")
        weights = read(tree.body).weights
    except (SyntaxError, RecursionError, MemoryError):
        weights = None
    if weights is None and re.fullmatch(_NUMBER, text.strip()):
        raise InputError(f"{factor!r} has no level {text!r}; it has {listing(levels)}")
    if weights is None or not np.isfinite(weights).all():
        raise InputError(
            f"cannot read {text!r} as a weighted sum of the levels of {factor!r}, such as "
            f"(b + c)/2; they are {listing(levels)}, and `backticks` mark a level as one"
        )
    return weights


def _combine(sign: ast.AST, left: _Readings, right: _Readings) -> _Readings:
    (a, u), (b, v) = left, right
    if isinstance(sign, ast.Div):
        return _Readings(
            a / b if b and a is not None else None, u / b if b and u is not None else None
        )
    if isinstance(sign, ast.Mult):
        products = [x * y for x, y in [(a, v), (b, u)] if x is not None and y is not None]
        number = None if a is None or b is None else a * b
        return _Readings(number, products[0] if len(products) == 1 else None)
    step = 1 if isinstance(sign, ast.Add | ast.UAdd) else -1
    number = None if a is None or b is None else a + step * b
    return _Readings(number, None if u is None or v is None else u + step * v)
