"""Finds the initializer of an executor whose workers have the user's script. None has a public
way to it."""

import sys
import weakref
from concurrent.futures import Executor
from typing import Any

from pyde._parallel import script

_seen: weakref.WeakKeyDictionary[Executor, list[Any]] = weakref.WeakKeyDictionary()


def initializer_of(executor: Executor | None) -> list[Any]:
    """It and its arguments. Ask before using the executor: mpi4py's forgets them as it starts."""
    standard = sys.modules.get("concurrent.futures.process")
    if standard and isinstance(executor, standard.ProcessPoolExecutor):
        return [getattr(executor, name, None) for name in ("_initializer", "_initargs")]
    options = getattr(executor, "_options", None)
    if executor is None or not isinstance(options, dict):
        return []
    if options.get("initializer") is not None:
        _seen[executor] = [options.get(name) for name in ("initializer", "initargs", "initkwargs")]
    return _seen.get(executor) or script.given_as_initializer()
