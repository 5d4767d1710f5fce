"""Checks on arguments. Each error names the argument, its value and what is allowed."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Collection
from typing import Any

import numpy as np

from pyde._base.arrays import NotNumbersError, parse, real_number
from pyde._base.types import Floats


def _is_real(value: Any) -> bool:
    return type(value) in (float, int) or (
        isinstance(value, numbers.Real) and not isinstance(value, bool)
    )


def integer(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """A whole number in [low, high]. A float such as 1e5 will do."""
    if _is_real(value) and low <= value <= high and value != math.inf and value == int(value):
        return int(value)
    allowed = f"of at least {low:,}" if high == math.inf else f"from {low:,} to {high:,}"
    error = ValueError if _is_real(value) else TypeError
    raise error(f"{name} must be an integer {allowed}, not {reprlib.repr(value)}")


def real(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, above: bool = False
) -> float:
    """A number in [low, high], or with `above` in (low, high]."""
    if _is_real(value) and low <= value <= high and not (above and value == low):
        return real_number(value)
    allowed = f"a number in {'(' if above else '['}{low:g}, {high:g}]"
    error = ValueError if _is_real(value) else TypeError
    raise error(f"{name} must be {allowed}, not {reprlib.repr(value)}")


def flag(name: str, value: Any) -> bool:
    if value is True or value is False:
        return value
    if isinstance(value, numbers.Integral | np.bool_) and value in (0, 1):
        return bool(value)
    raise TypeError(f"{name} must be True or False, not {reprlib.repr(value)}")


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    if isinstance(value, str) and value in allowed:
        return str(value)
    close = difflib.get_close_matches(str(value).lower(), allowed, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    raise ValueError(
        f"{name} must be one of {', '.join(map(repr, allowed))}, not {reprlib.repr(value)}{hint}"
    )


def real_array(name: str, value: Any) -> Floats:
    """An aligned, contiguous float64 array, which may be `value` itself. Masked is NaN."""
    try:
        parsed = parse(value)
        array = parsed.real()
    except NotNumbersError:
        raise TypeError(f"{name} must hold real numbers, not {reprlib.repr(value)}") from None
    if parsed.ragged:
        raise ValueError(f"{name} must have rows of equal length, not {reprlib.repr(value)}")
    return np.require(array, np.float64, ["C", "A"])
