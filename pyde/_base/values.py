"""Reads what a user's function returned as real numbers, or says what came back instead.

A masked or missing entry is NaN.
"""

import reprlib
from typing import Any

import numpy as np

from pyde._base.arrays import NotNumbersError, is_missing, parse, real_number, replayable, rows_of
from pyde._base.types import Floats


class WrongShapeError(ValueError):
    """A user's function returned too many numbers, or too few."""


def describe(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"an array of shape {value.shape} and dtype {value.dtype}"
    return "None" if value is None else f"{reprlib.repr(value)} ({type(value).__name__})"


def as_reals(given: Any, source: str) -> Floats:
    """Of any shape, and flat if its parts differ in theirs. It may be `given` itself."""
    given = replayable(given)
    try:
        return parse(given).real()
    except NotNumbersError:
        raise TypeError(f"{source} real numbers, not {describe(given)}") from None


def as_value(value: Any, source: str = "the objective must return") -> float:
    """One real number, from any numeric type or one-element array."""
    value = number = replayable(value)
    if isinstance(number, list | tuple) and len(number) == 1:
        number = number[0]
    try:
        # A tensor that keeps gradients gives a float, but no array.
        holder = isinstance(number, np.ndarray) or hasattr(number, "iloc") or is_missing(number)
        if hasattr(number, "__float__") and not holder:
            return real_number(number)
        numbers = parse(number).real()
    except NotNumbersError:
        several = isinstance(number, list | tuple) and len(number) != 1
        error = WrongShapeError if several else TypeError
        raise error(f"{source} one real number, not {describe(value)}") from None
    if numbers.size != 1:
        raise WrongShapeError(f"{source} one real number, not {describe(value)}")
    return float(numbers.item())


def as_values(values: Any, count: int, source: str) -> Floats:
    """`count` real numbers, from an array or sequence of shape (count,) or (count, 1)."""
    if type(values) is np.ndarray and values.shape == (count,) and values.dtype.kind == "f":
        return np.array(values, np.float64)
    values = replayable(values)
    try:
        parsed = parse(values)
        array = None if parsed.ragged else parsed.real()
    except NotNumbersError:
        array = None
    if array is None:  # one by one, so that an error names the value
        items = rows_of(values)
        shape: tuple[int, ...] = () if items is None else (len(items),)
    else:
        shape = array.shape
    if shape not in ((count,), (count, 1)) and (count, shape) != (1, ()):
        found = f"shape {shape}" if shape else describe(values)
        raise WrongShapeError(f"{source} one value for each point, shape ({count},), not {found}")
    if array is None:
        listed = [values] if items is None else items
        return np.array([as_value(item, f"for each point, {source}") for item in listed])
    return np.require(array.reshape(count), np.float64, ["C", "A"])
