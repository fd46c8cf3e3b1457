"""Expressions of a factor's levels, such as (b + c)/2. They are parsed, never evaluated."""

import ast
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epb._support.arrays import Floats
from epb._support.checks import listing
from epb._support.numerals import UNSIGNED
from epb.errors import InputError


class _Readings(NamedTuple):
    """A level named 2 may also be the number 2, until the operators around it decide."""

    number: float | None
    weights: Floats | None


def level_weights(text: str, levels: Sequence[str], factor: str) -> Floats:
    """The weight that the expression gives each level. The longest level name that fits wins."""
    names = "|".join(map(re.escape, sorted(levels, key=len, reverse=True)))
    pattern = rf"(`[^`]*`|(?:{names}|{UNSIGNED})(?![\w.])|[^-+*/()\s]+)"
    parts = re.split(pattern, text.replace("−", "-"))
    operands = [_operand(word, levels, factor) for word in parts[1::2]]
    parts[1::2] = (f" _{number} " for number in range(len(operands)))

    def read(node: ast.expr) -> _Readings:
        match node:
            case ast.Name(name):
                return operands[int(name[1:])]
            case ast.UnaryOp(ast.UAdd() | ast.USub() as sign, inner):
                return _combine(sign, _Readings(0, np.zeros(len(levels))), read(inner))
            case ast.BinOp(left, ast.Add() | ast.Sub() | ast.Mult() | ast.Div() as sign, right):
                return _combine(sign, read(left), read(right))
        raise SyntaxError

    try:
        weights = read(ast.parse("".join(parts).strip(), mode="eval").body).weights
    except (SyntaxError, RecursionError, MemoryError):
        weights = None
    if weights is None and re.fullmatch(UNSIGNED, text.strip()):
        raise _no_level(text, levels, factor)
    if weights is None or not np.isfinite(weights).all():
        seen = f"cannot read {text!r} as a weighted sum of the levels {listing(levels)}"
        raise InputError(f"{seen}; add or subtract levels, and scale them by numbers: (b + c)/2")
    return weights


def _no_level(word: str, levels: Sequence[str], factor: str) -> InputError:
    seen = f"{factor!r} has no level {word!r}; it has {listing(levels)}"
    return InputError(f"{seen}. Name one of those, or correct the sample sheet")


def _operand(written: str, levels: Sequence[str], factor: str) -> _Readings:
    word = written.strip("`")
    number = float(word) if re.fullmatch(UNSIGNED, written) else None
    if word not in levels and number is None:
        raise _no_level(word, levels, factor)
    if word not in levels:  # 1 for the level 1.0.
        word = next((n for n in levels if re.fullmatch(UNSIGNED, n) and float(n) == number), word)
    weights = np.array([level == word for level in levels], dtype=float)
    return _Readings(number, weights if word in levels or number == 0 else None)


def _combine(sign: ast.AST, left: _Readings, right: _Readings) -> _Readings:
    (a, u), (b, v) = left, right
    if isinstance(sign, ast.Div):
        number = a / b if b and a is not None else None
        return _Readings(number, u / b if b and u is not None else None)
    if isinstance(sign, ast.Mult):
        products = [x * y for x, y in [(a, v), (b, u)] if x is not None and y is not None]
        number = None if a is None or b is None else a * b
        return _Readings(number, products[0] if len(products) == 1 else None)
    step = 1 if isinstance(sign, ast.Add | ast.UAdd) else -1
    number = None if a is None or b is None else a + step * b
    return _Readings(number, None if u is None or v is None else u + step * v)
