"""Pickles the user's functions so that each of their globals can be treated on its own.

cloudpickle takes a function's globals whole, or fails whole. This pickler takes those that it is
told to, and knows some common objects that cloudpickle does not.
"""

import ctypes
import functools
import importlib
import io
import os
import random
import sys
import tempfile
import types
from collections.abc import Mapping
from typing import IO, Any

import cloudpickle
import numpy as np

from pyde._base.reach import cells, global_names
from pyde._parallel import script

CACHED: Any = type(functools.cache(len))
_FILES = (io.TextIOWrapper, io.BufferedReader, io.BufferedWriter, io.BufferedRandom, io.FileIO)
_FUNCTION_POINTER: Any = ctypes.CFUNCTYPE(None).__base__
_DESCRIBED = ("__qualname__", "__module__", "__doc__", "__defaults__", "__kwdefaults__", "__dict__")


def by_value(module: str | None) -> bool:
    """Whether a worker cannot, or should not, import this module."""
    registered = cloudpickle.list_registry_pickle_by_value()
    return (
        module in ("__main__", "__mp_main__")
        or module not in sys.modules
        or any(f"{module}.".startswith(f"{name}.") for name in registered)
    )


def importable(thing: Any) -> bool:
    """Whether a worker finds this function, class or the like by its name."""
    try:
        module = thing.__module__
        path = thing.__qualname__.split(".")
        return (
            not by_value(module) and functools.reduce(getattr, path, sys.modules[module]) is thing
        )
    except Exception:
        return False


class Scope:
    """Arrives as the globals of some functions: a module's own, or else a new dictionary."""

    def __init__(self, original: dict[str, Any], imported: bool) -> None:
        self.original, self.imported = original, imported
        self.carried: dict[str, Any] = {}
        self.impossible: dict[str, Exception] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        if self.imported:
            return globals_of, (self.original["__name__"],)
        names = ("__name__", "__package__", "__file__", "__path__")
        return _new_globals, ({n: self.original[n] for n in names if n in self.original},)


class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """`scopes` and `theirs` are by id. `theirs` names objects to find in the worker's script."""

    def __init__(
        self, file: Any, scopes: Mapping[int, Scope], theirs: Mapping[int, str], **options: Any
    ) -> None:
        super().__init__(file, protocol=5, **options)
        self.scopes, self.theirs = scopes, theirs
        self.generators: list[Any] = []
        self.written: list[IO[Any]] = []
        self.libraries: list[str] = []  # whose own state does not travel

    def reducer_override(self, obj: Any) -> Any:
        kind = type(obj)
        if id(obj) in self.theirs:
            return _from_script, (self.theirs[id(obj)],)
        if kind is types.FunctionType and id(obj.__globals__) in self.scopes:
            return NotImplemented if importable(obj) else self._function(obj)
        if kind is types.CellType:
            try:
                return _new_cell, (), [obj.cell_contents], None, None, _fill_cell
            except ValueError:  # not assigned yet
                return _new_cell, ()
        if kind is CACHED and not importable(obj):
            return _cached, (obj.__wrapped__, obj.cache_parameters())
        if issubclass(kind, _FILES) and obj is not sys.stdout and obj is not sys.stderr:
            return self._file(obj)
        if issubclass(kind, ctypes.CDLL):
            return self._library(obj)
        if issubclass(kind, _FUNCTION_POINTER):
            return self._foreign_function(obj)
        if kind is tempfile.TemporaryDirectory:
            return _Folder, (obj.name,)
        if _is_generator(kind):
            self.generators.append(obj)
        return super().reducer_override(obj)

    def _function(self, function: types.FunctionType) -> tuple[Any, ...]:
        scope, code = self.scopes[id(function.__globals__)], function.__code__
        for name in global_names(code) & scope.impossible.keys():
            raise TypeError(f"the global {name!r}: {scope.impossible[name]}")
        used = {name: scope.carried[name] for name in global_names(code) & scope.carried.keys()}
        state = {name: getattr(function, name) for name in _DESCRIBED}, dict(sorted(used.items()))
        arguments = (code, scope, function.__name__, function.__closure__)
        return _new_function, arguments, state, None, None, _fill_function

    def _file(self, file: IO[Any]) -> Any:
        name = getattr(file, "name", None)
        if file.closed and isinstance(name, str):
            return _closed_file, ()
        if not (isinstance(name, str) and os.path.samestat(os.stat(name), os.fstat(file.fileno()))):
            raise TypeError(f"cannot open {file!r} again")
        text = {"encoding": file.encoding, "errors": file.errors} if "b" not in file.mode else {}  # type: ignore[attr-defined]
        mode = ("a" if file.writable() else "r") + ("" if text else "b")
        if file.writable():
            file.flush()
            self.written.append(file)
        position = None if file.writable() else file.tell()
        plus = "+" if file.writable() and file.readable() else ""
        return _reopen, (os.path.abspath(name), mode + plus, text, position)

    def _library(self, library: Any) -> tuple[Any, ...]:
        self.libraries.append(str(library._name))
        declared = {
            name: (function.argtypes, function.restype)
            for name, function in vars(library).items()
            if isinstance(function, _FUNCTION_POINTER)
        }
        return _load_library, (type(library), library._name, _types_by_name(declared))

    def _foreign_function(self, function: Any) -> tuple[Any, ...]:
        # ctypes documents `_objects`. Those of a library's function hold the library.
        for owner in (function._objects or {}).values():
            if isinstance(owner, ctypes.CDLL):
                return getattr, (owner, function.__name__)
        raise TypeError("a pointer to compiled code cannot leave its process")


def _is_generator(kind: type) -> bool:
    if "numpy.random" in sys.modules:  # importing it would slow every start
        return (
            issubclass(kind, np.random.Generator | np.random.RandomState) or kind is random.Random
        )
    return kind is random.Random


def function_state(function: types.FunctionType) -> tuple[Any, ...]:
    """What may differ between a function here and the one that a worker imports."""
    described = function.__defaults__, function.__kwdefaults__, vars(function)
    return function.__code__, *described, list(cells(function))


def set_function_state(function: types.FunctionType, state: tuple[Any, ...]) -> None:
    function.__code__, function.__defaults__, function.__kwdefaults__, attributes, held = state
    vars(function).update(attributes)
    for place, value in held:
        function.__closure__[place].cell_contents = value  # type: ignore[index]


def globals_of(module: str) -> dict[str, Any]:
    return vars(importlib.import_module(module))


def _new_globals(names: dict[str, Any]) -> dict[str, Any]:
    return {**names, "__builtins__": __builtins__}


def _new_function(code: Any, scope: dict[str, Any], name: str, closure: Any) -> Any:
    return types.FunctionType(code, scope, name, None, closure)


def _fill_function(function: Any, state: tuple[dict[str, Any], dict[str, Any]]) -> None:
    for name, value in state[0].items():
        setattr(function, name, value)
    # Now, since unpickling an object may already call its methods.
    for name, value in state[1].items():
        function.__globals__.setdefault(name, value)


def _new_cell() -> types.CellType:
    return types.CellType()


def _fill_cell(cell: types.CellType, content: list[Any]) -> None:
    cell.cell_contents = content[0]


def _from_script(name: str) -> Any:
    return script.as_it_is()[name]


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _reopen(path: str, mode: str, text: dict[str, Any], position: int | None) -> IO[Any]:
    # Whole lines, or whole writes, so that the workers' do not cut into each other.
    buffering = -1 if position is not None else 1 if text else 0
    file = open(path, mode, buffering, **text)  # noqa: SIM115
    if position is not None:
        file.seek(position)
    return file


def _closed_file() -> IO[bytes]:
    with io.BytesIO() as file:
        return file


class _Folder:
    """Stands in for a TemporaryDirectory, which only its maker may remove."""

    def __init__(self, name: str) -> None:
        self.name = name


def _types_by_name(declared: Any) -> Any:
    """Pointer types are made on demand, and so cannot be pickled."""
    if isinstance(declared, dict):
        return {name: _types_by_name(value) for name, value in declared.items()}
    if isinstance(declared, list | tuple):
        return [_types_by_name(value) for value in declared]
    if hasattr(declared, "_dtype_"):
        shape = declared._dtype_, declared._ndim_, declared._shape_, declared._flags_
        return _Call(np.ctypeslib.ndpointer, *shape)
    if hasattr(declared, "contents"):
        return _Call(ctypes.POINTER, _types_by_name(declared._type_))
    return declared


class _Call:
    def __init__(self, *call: Any) -> None:
        self.call = call

    def __reduce__(self) -> tuple[Any, ...]:
        return self.call[0], self.call[1:]


def _load_library(kind: Any, path: str, declared: dict[str, Any]) -> Any:
    library = kind(path)
    for name, (argtypes, restype) in declared.items():
        function = getattr(library, name)
        function.argtypes, function.restype = argtypes, restype
    return library
