"""Reads what an objective returned as numbers, or says what came back instead."""

import math
import reprlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from pyde._base.types import Floats


class WrongShapeError(ValueError):
    """A user's function returned too many numbers, or too few."""


def describe(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"an array of shape {value.shape} and dtype {value.dtype}"
    return "None" if value is None else f"{reprlib.repr(value)} ({type(value).__name__})"


def _unwrapped(array: Any) -> Any:
    return array if isinstance(array, np.ma.MaskedArray) else np.asarray(array)


def as_value(value: Any, source: str = "the objective must return") -> float:
    """One real number, from any numeric type or one-element array."""
    number = value
    for _ in range(2):  # a list may hold an array
        if not (isinstance(number, np.ndarray | list | tuple) or hasattr(number, "iloc")):
            break
        items = number if isinstance(number, list | tuple) else np.ravel(_unwrapped(number))
        if len(items) != 1:
            raise WrongShapeError(f"{source} one real number, not {describe(value)}")
        if items[0] is np.ma.masked:
            return math.nan
        number = items[0]
    # float() would parse a string, and drop the imaginary part of a NumPy complex number.
    if hasattr(number, "__float__") and not isinstance(number, np.flexible | np.complexfloating):
        try:
            return float(number)
        except OverflowError:
            return math.inf if number > 0 else -math.inf
        except (TypeError, ValueError):
            pass
    raise TypeError(f"{source} one real number, not {describe(value)}")


def as_values(values: Any, count: int, source: str) -> Floats:
    """`count` real numbers, from an array or sequence of shape (count,) or (count, 1)."""
    if isinstance(values, Iterator):
        values = list(values)
    try:
        array = np.asanyarray(values)
    except ValueError:  # ragged, as when some values are one-element arrays
        array = np.fromiter(values, dtype=object)
    if array.shape not in ((count,), (count, 1)) and (count, array.shape) != (1, ()):
        found = f"shape {array.shape}" if array.ndim else describe(values)
        raise WrongShapeError(f"{source} one value for each point, shape ({count},), not {found}")
    if array.dtype.kind in "fiub" and type(array) is np.ndarray:
        return np.require(array.reshape(count), np.float64, ["C", "A"])
    return np.array([as_value(item, f"for each point, {source}") for item in array.flat])
