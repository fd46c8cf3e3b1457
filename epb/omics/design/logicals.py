"""TRUE and FALSE in a formula, which R takes for a factor and NumPy for a number."""

import ast
import re
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS
from formulaic.utils.stateful_transforms import stateful_eval

from epb.errors import InputError, caution
from epb.omics.design.functions import FUNCTIONS

_QUOTED_NAME = r"""`([^`]*)`|\bQ\(["']([^"']*)["']\)"""
_PYTHON_ONLY = (ast.Attribute, ast.Subscript, ast.List, ast.ListComp, ast.Invert)


def is_r_logical(expression: str, data: pd.DataFrame) -> bool:
    """Whether it is written as in R, as I(age > 40) is, and gives TRUE and FALSE there."""
    aliases = {name: f"_column_{position}" for position, name in enumerate(data)}
    names = TRANSFORMS | FUNCTIONS | dict(data.items()) | {aliases[n]: data[n] for n in data}
    text = re.sub(_QUOTED_NAME, lambda found: aliases.get(found[1] or found[2], "None"), expression)
    root = ast.parse(text.strip(), mode="eval").body
    for node in ast.walk(root):
        _check_step(node, names, expression)
    if any(isinstance(node, _PYTHON_ONLY) for node in ast.walk(root)):
        return False
    match root:
        case ast.Call(ast.Name("I"), [ast.BinOp(op=ast.Add() | ast.Mult())]):
            return False
        case ast.Call(ast.Name("I" | "ifelse")):
            return _kinds(root, names) == {bool}
    return False


def _check_step(node: ast.AST, names: dict[Any, Any], expression: str) -> None:
    match node:
        case ast.Compare(left, [ast.Eq() | ast.NotEq()], [right]):
            sides = _kinds(left, names), _kinds(right, names)
            if all(sides) and {str} in sides and str not in sides[0] & sides[1]:
                advice = "quote text, as in sex == 'f', but no number, as in dose == 2"
                raise InputError(f"{expression} compares text with a number; {advice}")
        case ast.BinOp(left, ast.Add(), right):
            are_logical = _kinds(left, names) == _kinds(right, names) == {bool}
            if are_logical and np.any(_values(left, names) & _values(right, names)):
                caution(f"In {expression}, True + True is 1, not 2; R would fit other columns.")


def _values(node: ast.AST, names: dict[Any, Any]) -> np.ndarray:
    try:
        with np.errstate(all="ignore"):
            value = stateful_eval(ast.unparse(node), names, {}, {}, None)
        return np.ravel(getattr(value, "__wrapped__", value))
    except Exception:  # The build itself says what is wrong.
        return np.empty(0)


def _kinds(node: ast.AST, names: dict[Any, Any]) -> set[type]:
    return set(map(type, _values(node, names).tolist()))
