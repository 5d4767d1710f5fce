"""Exceptions on their way from a worker process to the caller.

They travel as bytes, so that no executor has to pickle one: a failure to do so breaks a pool.
"""

import pickle
import traceback
from concurrent.futures import BrokenExecutor
from typing import Any, NamedTuple

import cloudpickle


class WorkerTraceback(Exception):
    """Where in a worker an exception was raised. It is that exception's cause."""


class Failure(NamedTuple):
    pickled: bytes
    summary: str
    traceback: str

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        text = "".join(traceback.format_exception(error))
        return cls(_pickled(error) or _pickled(_Bare(error)), repr(error), f"\n{text}")

    def exception(self) -> BaseException:
        try:
            error: BaseException = pickle.loads(self.pickled)
        except Exception:
            error = RuntimeError(f"a worker raised {self.summary}")
        error.__cause__ = WorkerTraceback(self.traceback)
        return error


def is_death(error: BaseException) -> bool:
    """Whether an executor means that a worker died."""
    return isinstance(error, BrokenExecutor) or is_death_on_dask(error)


def is_death_on_dask(error: BaseException) -> bool:
    """Dask may not be installed, hence the name."""
    return type(error).__name__ == "KilledWorker"


class _Bare:
    """Arrives as the exception that it holds, less whatever cannot be pickled."""

    def __init__(self, error: BaseException) -> None:
        self.error = error

    def __reduce__(self) -> tuple[Any, ...]:
        args = tuple(arg if _pickled(arg) else repr(arg) for arg in self.error.args)
        attributes = {name: value for name, value in vars(self.error).items() if _pickled(value)}
        return _rebuild, (type(self.error), args, attributes)


def _rebuild(kind: type[Exception], args: tuple[Any, ...], attributes: dict[str, Any]) -> Exception:
    """Without calling __init__, whose parameters need not be those in `args`."""
    error = kind.__new__(kind)
    error.args = args
    vars(error).update(attributes)
    return error


def _pickled(value: object) -> bytes:
    """Empty unless it also comes back, and an exception with the same arguments."""
    try:
        pickled: bytes = cloudpickle.dumps(value)
        copy = pickle.loads(pickled)
        same = not isinstance(value, BaseException) or str(copy) == str(value)
    except Exception:
        return b""
    return pickled if same else b""
