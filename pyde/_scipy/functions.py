"""The user's objective, strategy and callback, called in the way that SciPy calls them."""

import contextlib
import functools
import inspect
import pickle
from collections.abc import Callable
from typing import Any

import numpy as np

from pyde._base.types import Floats
from pyde._base.values import WrongShapeError, as_reals, as_value, as_values, describe
from pyde._scipy.randomness import Source

NOT_SCALAR = "func(x, *args) must return a scalar value"


class ByColumns:
    """A vectorised objective that takes (D, S), as one that takes rows. It counts its calls."""

    def __init__(self, func: Callable[..., Any], args: tuple[Any, ...]) -> None:
        self.func = func
        self.args = args
        self.calls = 0

    def __call__(self, points: Floats) -> Floats:
        self.calls += 1
        returned = self.func(points.T, *self.args)
        if getattr(returned, "shape", None) != (len(points),):
            # What is no array of numbers is left for `as_values` to name.
            with contextlib.suppress(TypeError):
                returned = np.squeeze(as_reals(returned, "func must return"))
        try:
            return as_values(returned, len(points), "func must return")
        except WrongShapeError as error:
            raise RuntimeError(
                "The vectorized function must return an array of shape (S,) when given an array "
                "of shape (len(x), S)"
            ) from error


class _Portable:
    """func(x, *args), which a process pool can pickle even if `func` is a lambda."""

    def __init__(self, func: Callable[..., Any], args: tuple[Any, ...]) -> None:
        self.func = func
        self.args = args

    def __call__(self, x: Floats) -> Any:
        return self.func(x, *self.args)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._picklable:
            # By name, so that it sees the worker's globals, such as a pool's initializer sets.
            return _Portable, (self.func, self.args)
        import cloudpickle

        return _unpack, (cloudpickle.dumps((self.func, self.args)),)

    @functools.cached_property
    def _picklable(self) -> bool:
        try:
            pickle.dumps((self.func, self.args))
        except Exception:
            return False
        return True


def _unpack(pickled: bytes) -> _Portable:
    return _Portable(*pickle.loads(pickled))


def through_map(
    func: Callable[..., Any], args: tuple[Any, ...], mapper: Callable[..., Any]
) -> Callable[[Floats], Floats]:
    portable = _Portable(func, args)

    def evaluate(points: Floats) -> Floats:
        values = [as_value(value) for value in mapper(portable, points)]
        if len(values) != len(points):
            raise RuntimeError(
                "The map-like callable must be of the form f(func, iterable), returning a "
                "sequence of numbers the same length as 'iterable'"
            )
        return np.array(values)

    return evaluate


def custom_trials(
    strategy: Callable[..., Any], rng: Source
) -> Callable[[int, int, Floats], Floats]:
    def trials(first: int, count: int, population: Floats) -> Floats:
        rows = np.empty((count, population.shape[1]))
        for i in range(count):
            trial = strategy(first + i, population, rng=rng)
            if np.shape(trial) != rows.shape[1:]:
                raise RuntimeError(
                    "strategy must have signature f(candidate: int, population: np.ndarray, "
                    "rng=None) returning an array of shape (N,)"
                )
            rows[i] = trial
        return rows

    return trials


def takes_result(callback: Any) -> bool:
    """Whether the callback's only parameter is named `intermediate_result`."""
    if not callable(callback):
        raise TypeError(f"callback must be callable or None, not {describe(callback)}")
    try:
        return list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except (ValueError, NameError):  # a built-in; an annotation that Python 3.14 cannot resolve
        return False


def read_callback(callback: Any) -> Callable[[Any], Any] | None:
    """A function of the intermediate result."""
    if callback is None:
        return None
    if takes_result(callback):
        return lambda result: callback(intermediate_result=result)
    return lambda result: callback(result.x, result.convergence)
