"""Turns whatever holds a user's numbers into an array and its mask. Nothing else does that.

`numpy.asarray` alone will not do: it drops the mask of an array inside a list, and makes objects
of pandas' nullable numbers and of generators.
"""

import contextlib
import itertools
import math
import sys
from collections.abc import Iterator, Mapping, Sequence, Set, ValuesView
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyde._base.types import Flags, Floats

_PLAIN = frozenset({float, int, bool, np.float64, np.float32, np.int64, np.ndarray})
_LISTS = frozenset({list, tuple})
_TEXT = (str, bytes, bytearray)
_DEEPEST = 32  # lists within lists, as many as NumPy 1 has axes; a list may hold itself


class NotNumbersError(TypeError):
    """Each caller words it for what was being read."""


class Parsed(NamedTuple):
    """`data` is real or complex, and may be the user's own array."""

    data: NDArray[Any]
    mask: Flags | None = None  # None if no entry is masked
    ragged: bool = False  # its parts differ in shape, so they were laid end to end

    def real(self) -> Floats:
        """With NaN for what is masked."""
        if self.data.dtype.kind == "c":
            raise NotNumbersError
        data = np.asarray(self.data, np.float64)
        return data if self.mask is None else np.where(self.mask, math.nan, data)


# `numpy.ma.masked` and `pandas.NA` do not tell what they stand for.
_MISSING = Parsed(np.array(math.nan), np.array(True))


def replayable(given: Any) -> Any:
    """A list in place of what can be read only once, or cannot be indexed."""
    return list(given) if isinstance(given, Iterator | ValuesView) else given


def is_sequence(given: Any) -> bool:
    return type(given) in (list, tuple) or (
        isinstance(given, Sequence) and not isinstance(given, (*_TEXT, memoryview))
    )


def rows_of(given: Any) -> Sequence[Any] | None:
    """Its items along the first axis, or None if it has none. Iterating over a table would give
    its labels or its columns."""
    given = replayable(given)
    if is_sequence(given):
        return list(given)
    if isinstance(given, (*_TEXT, Mapping, Set)):
        return None
    if hasattr(given, "__array__") or isinstance(given, memoryview):
        array = _array_of(given)
        return list(array) if array.ndim else None
    return list(given) if np.iterable(given) else None


def parse(given: Any, depth: int = 0) -> Parsed:
    """Raises NotNumbersError if it holds anything but numbers and missing entries."""
    if type(given) is not np.ndarray:
        given = replayable(given)
        if is_sequence(given):
            return _parse_items(given, depth)
        if is_missing(given):
            return _MISSING
    array = _array_of(given)
    if type(array) is not np.ndarray:
        if np.ma.is_masked(array):
            mask = np.ma.getmaskarray(array)
            # Objects under a mask may be anything.
            shown = np.where(mask, math.nan, array.data) if array.dtype.hasobject else array.data
            inner = parse(np.asarray(shown), depth + 1)
            if inner.data.shape != mask.shape:
                raise NotNumbersError
            return Parsed(inner.data, mask if inner.mask is None else mask | inner.mask)
        array = np.asarray(array)
    if array.dtype.kind in "fiubc":
        return Parsed(array)
    if array.dtype.kind != "O":
        raise NotNumbersError
    if array.ndim == 0 and array.item() is given:
        return Parsed(np.array(real_number(given)))
    return _parse_items(array.tolist(), depth) if array.ndim else parse(array.item(), depth + 1)


def is_missing(given: Any) -> bool:
    # Neither can exist before its module is imported, which takes time.
    masked, pandas = sys.modules.get("numpy.ma"), sys.modules.get("pandas")
    return given is getattr(masked, "masked", _MISSING) or given is getattr(pandas, "NA", _MISSING)


def real_number(given: Any) -> float:
    # float() would parse a string, and drop the imaginary part of a NumPy complex number.
    if hasattr(given, "__float__") and not isinstance(given, np.flexible | np.complexfloating):
        try:
            return float(given)
        except OverflowError:
            return math.inf if given > 0 else -math.inf
        except (TypeError, ValueError):
            pass
    raise NotNumbersError


def _array_of(given: Any) -> Any:
    if type(given) is np.ndarray:
        return given
    if type(given).__module__.startswith("pandas") and hasattr(given, "isna"):
        # A nullable column may turn NA into NaN on its way to NumPy, unless it goes as objects.
        kinds = given.dtypes if hasattr(given, "columns") else [given.dtype]
        if not all(isinstance(kind, np.dtype) for kind in kinds):
            return given.astype(object).to_numpy() if hasattr(given, "iloc") else _objects(given)
    try:
        return np.asanyarray(given)
    except ValueError:
        raise NotNumbersError from None


def _objects(items: Any) -> NDArray[Any]:
    return np.fromiter(items, object, len(items))


def _parse_items(items: Sequence[Any], depth: int) -> Parsed:
    kinds = set(map(type, items))
    if kinds <= _LISTS:
        kinds = set(map(type, itertools.chain.from_iterable(items)))
    if kinds <= _PLAIN:  # nothing is masked, so NumPy can do it quickly, unless they are ragged
        with contextlib.suppress(ValueError):
            if (array := np.array(items)).dtype.kind in "fiubc":
                return Parsed(array)
    if depth > _DEEPEST:
        raise NotNumbersError
    parts = [parse(item, depth + 1) for item in items]
    ragged = any(part.ragged or part.data.shape != parts[0].data.shape for part in parts)

    def join(arrays: list[NDArray[Any]]) -> NDArray[Any]:
        return np.concatenate([array.ravel() for array in arrays]) if ragged else np.array(arrays)

    mask = None
    if any(part.mask is not None for part in parts):
        mask = join([np.zeros(p.data.shape, bool) if p.mask is None else p.mask for p in parts])
    return Parsed(join([part.data for part in parts]), mask, ragged)
