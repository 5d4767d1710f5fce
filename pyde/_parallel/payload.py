"""A packed function as a worker opens it, and takes over the caller's state."""

import contextlib
import importlib
import importlib.util
import os
import pickle
import sys
import tempfile
import time
import types
from collections.abc import Iterator
from typing import Any, NamedTuple

from pyde._base.reach import origin
from pyde._parallel import pickling


class Payload(NamedTuple):
    pickled: bytes
    files: dict[str, str]  # of the user's modules, in case one is not on the path
    surroundings: Any

    def open(self) -> tuple[Any, list[Any]]:
        """In a worker: the function, and the random generators that came with it."""
        began = time.time()
        if self.surroundings:
            self.surroundings.set_logging()
        with _finding(self.files):
            thing, modules, values, states, taken, generators = pickle.loads(self.pickled)
            for name in modules:
                with contextlib.suppress(ImportError):
                    importlib.import_module(name)
        for owner, name, value in values:
            if isinstance(owner, type):
                with contextlib.suppress(AttributeError, TypeError):  # an extension's class
                    setattr(owner, name, value)
            elif not _stays(owner.get(name), value, generators, began):
                owner[name] = value
        for function, state in states:
            if state is None:
                function.cache_clear()
            else:
                pickling.set_function_state(function, state)
        for scope, name, (find, *where) in taken:
            with contextlib.suppress(KeyError):
                scope[name] = find(*where)[name]
        if self.surroundings:
            self.surroundings.apply()
        return thing, generators


def _stays(own: Any, sent: Any, generators: list[Any], began: float) -> bool:
    """Whether a module's global here should be kept in place of the caller's."""
    if _made_for_this_process(own, began):
        return True
    # A library's object may rely on being the only one, so an equal copy does not replace it.
    kind = type(sent)
    foreign = origin(kind.__module__) != "own" and kind.__module__ not in ("builtins", "numpy")
    if not foreign or type(own) is not kind or generators:
        return False
    try:
        return pickle.dumps(own) == pickle.dumps(sent)
    except Exception:
        return False


def _made_for_this_process(value: Any, began: float) -> bool:
    """Whether importing a module here gave this process an id or a scratch path of its own."""
    if type(value) is int:
        return value == os.getpid()
    if type(value).__name__ == "TemporaryDirectory":
        return True
    if not isinstance(value, str | os.PathLike):
        return False
    with contextlib.suppress(OSError, ValueError):
        path = os.path.abspath(value)
        scratch = path.startswith(tempfile.gettempdir() + os.sep + tempfile.gettempprefix())
        return str(os.getpid()) in os.path.basename(path) or (
            scratch
            and os.path.dirname(path) == tempfile.gettempdir()
            and os.stat(path).st_ctime >= began - 1
        )
    return False


@contextlib.contextmanager
def _finding(files: dict[str, str]) -> Iterator[None]:
    """Lets modules that the caller loaded from a path be imported by name."""

    def find_spec(name: str, *_: Any) -> Any:
        return importlib.util.spec_from_file_location(name, files[name]) if name in files else None

    finder: Any = types.SimpleNamespace(find_spec=find_spec)
    sys.meta_path.append(finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
