"""The kinds of variable that a (low, high) pair cannot describe."""

import math
import numbers
import re
import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyde._base import checks
from pyde._base.types import Floats

MAX_OPTIONS = 1000


@dataclass(frozen=True)
class Log:
    """A positive variable whose order of magnitude is unknown. Its logarithm is searched.

    Args:
        low: The least value, above 0.
        high: The greatest, which is finite.
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        low = checks.real("Log's low", self.low, 0.0, 1e300, above=True)
        checks.real("Log's high", self.high, low, 1e300)


@dataclass(frozen=True)
class Integer:
    """A whole number. In a dict of parameters it is an `int`.

    Args:
        low: The least value.
        high: The greatest, which is included.
    """

    low: int
    high: int

    def __post_init__(self) -> None:
        low = checks.integer("Integer's low", self.low, -(2**51), 2**51)
        checks.integer("Integer's high", self.high, low, 2**51)


@dataclass(frozen=True, init=False, repr=False)
class Choice:
    """One of several options, which have no order.

    In an array, such as `result.x`, it is the option itself if all are numbers, and otherwise the
    option's index. Options other than numbers need a dict of bounds.

    Args:
        *options: Up to 1,000 distinct objects. One list stands for its items.
    """

    options: tuple[Any, ...]

    def __init__(self, *options: Any) -> None:
        if len(options) == 1 and isinstance(options[0], list | tuple | range | np.ndarray):
            options = tuple(options[0][: MAX_OPTIONS + 1])
        if not 0 < len(options) <= MAX_OPTIONS:
            raise ValueError(f"a Choice needs from 1 to {MAX_OPTIONS:,} options")
        object.__setattr__(self, "options", options)
        plain = [(isinstance(o, bool), o) for o in options if o is None or np.isscalar(o)]
        if len(set(plain)) < len(plain):
            raise ValueError(f"{self!r} has an option twice")

    def __repr__(self) -> str:
        return f"Choice({reprlib.repr(list(self.options))[1:-1]})"


# Pickles then hold the public names, which do not move.
Log.__module__ = Integer.__module__ = Choice.__module__ = "pyde"


def is_numeric(choice: Choice) -> bool:
    return all(map(_is_number, choice.options))


def _is_number(option: Any) -> bool:
    real = isinstance(option, numbers.Real) and not isinstance(option, bool)
    return real and bool(abs(option) <= (2**53 if isinstance(option, numbers.Integral) else 1e300))


def levels(choice: Choice) -> Floats:
    """What stands for each option in a point."""
    return np.array(choice.options if is_numeric(choice) else range(len(choice.options)), float)


def level_of(given: Any, options: dict[float, Any]) -> float:
    """That of an option, which may have been through a text file. NaN if it is none of them."""
    tests: tuple[Callable[[Any], Any], ...] = (
        lambda option: option is given,
        lambda option: type(option) is type(given) and np.array_equal(option, given),
        lambda option: np.isscalar(option) and np.isscalar(given) and option == given,
        lambda option: label(option) == label(given),
        lambda option: isinstance(option, float) and _is_close(option, given),
        # A table holds None as an empty cell, which comes back as NaN.
        lambda option: option is None and label(given) in ("", "nan"),
    )
    found = (level for test in tests for level, option in options.items() if test(option))
    return next(found, math.nan)


def _is_close(option: float, given: Any) -> bool:
    return isinstance(given, float) and math.isclose(option, given, rel_tol=1e-12)


def label(option: Any) -> str:
    """Its text, which is the same in every process."""
    return re.sub(r" at 0x[0-9a-fA-F]+", "", str(option))
