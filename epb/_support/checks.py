"""Validation at the door: every message names the argument, the row and the value."""

from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

from epb._support.arrays import Floats, Mask, collapse
from epb.errors import InputError


def listing(names: Iterable[Any], most: int = 12) -> str:
    """Quoted names for a message, cut short if there are many."""
    quoted = [repr(str(name)) for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


def _place(values: Any, position: int) -> str:
    if np.ndim(values) == 0:
        return ""
    if hasattr(values, "iloc") and values.ndim == 1:
        return f" in row {str(values.index[position])!r}"
    return f" at position {position}"


def as_floats(values: Any, name: str) -> Floats:
    """Numbers as a float array, with every spelling of missing as NaN."""
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(float), np.nan)
    try:
        if np.iscomplexobj(values):
            raise TypeError
        if hasattr(values, "iloc"):
            return values.to_numpy(dtype=float, na_value=np.nan)
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        for position, value in enumerate(np.asarray(values, dtype=object).ravel()):
            try:
                float(np.nan if value is None else value)
            except (TypeError, ValueError):
                raise InputError(
                    f"{name} must hold numbers, but has {value!r}{_place(values, position)}"
                ) from None
        raise InputError(f"{name} must hold real numbers") from None


def _refuse(bad: Mask, array: Floats, original: Any, name: str, rule: str) -> None:
    if bad.any():
        position = int(np.argmax(bad))
        value = array.flat[position]
        raise InputError(f"{name} must be {rule}, but is {value:g}{_place(original, position)}")


def finite(values: Any, name: str) -> Floats:
    """Finite numbers, or NaN for missing."""
    array = as_floats(values, name)
    _refuse(np.isinf(array), array, values, name, "finite")
    return array


def non_negative(values: Any, name: str) -> Floats:
    """Finite numbers from zero up, or NaN for missing."""
    array = as_floats(values, name)
    _refuse((array < 0) | (array == np.inf), array, values, name, "finite and not negative")
    return array


def positive(values: Any, name: str) -> Floats:
    """Finite numbers above zero, or NaN for missing."""
    array = as_floats(values, name)
    _refuse((array <= 0) | (array == np.inf), array, values, name, "finite and positive")
    return array


def probabilities(values: Any, name: str) -> Floats:
    """Numbers in [0, 1], or NaN for missing."""
    array = as_floats(values, name)
    _refuse((array < 0) | (array > 1), array, values, name, "between 0 and 1")
    return array


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def fraction(value: Any, name: str, *, zero: bool = False, one: bool = False) -> float:
    """A number between 0 and 1; the ends count only where allowed."""
    if not _is_number(value) or not (
        0 < value < 1 or (zero and value == 0) or (one and value == 1)
    ):
        interval = f"{'[' if zero else '('}0, 1{']' if one else ')'}"
        raise InputError(f"{name} must be a number in {interval}, not {value!r}")
    return float(value)


def positive_number(value: Any, name: str, *, infinite: bool = False, zero: bool = False) -> float:
    is_positive = _is_number(value) and (value > 0 or (zero and value == 0))
    if not is_positive or (value == np.inf and not infinite):
        kind = "0 or a positive" if zero else "a positive"
        raise InputError(f"{name} must be {kind} number, not {value!r}")
    return float(value)


def whole_number(value: Any, name: str, minimum: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}")
    return int(value)


def one_of(value: Any, name: str, options: Iterable[str]) -> str:
    names = list(options)
    if not isinstance(value, str) or value not in names:
        raise InputError(f"{name} must be one of {', '.join(names)}, not {value!r}")
    return value


def per_unit(array: Floats, name: str, n: int) -> Floats:
    """One value for all units, or one for each."""
    if array.ndim and array.shape != (n,):
        rule = f"{name} must be one number or one for each of {n} units"
        raise InputError(f"{rule}, but has shape {array.shape}")
    return collapse(array)


def variances(s2: Any, df: Any) -> tuple[Floats, Floats]:
    """A vector of variance estimates, and their degrees of freedom."""
    array = non_negative(s2, "s2")
    if array.ndim != 1:
        raise InputError(f"s2 must be one-dimensional, but has shape {array.shape}")
    return array, per_unit(non_negative(df, "df"), "df", array.size)


def shared_index(**arguments: Any) -> Any:
    """The index common to the pandas arguments, or None if there are none."""
    indexed = [(name, value.index) for name, value in arguments.items() if hasattr(value, "iloc")]
    for name, index in indexed[1:]:
        if not index.equals(indexed[0][1]):
            raise InputError(f"{indexed[0][0]} and {name} have different indexes; align them first")
    return indexed[0][1] if indexed else None
