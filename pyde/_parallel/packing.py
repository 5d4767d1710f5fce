"""Packs a function for another process, with the caller's state that it uses.

pyde's own workers get the script's globals, the globals and class attributes of imported modules,
and the interpreter's settings. A user's executor gets the script's globals alone, less those that
its initializer deals with. What cannot be sent is left for the worker to make, and is a doubt.
"""

import builtins
import contextlib
import enum
import hashlib
import importlib
import importlib.machinery
import importlib.util
import io
import os
import sys
import types
from collections.abc import Iterator
from concurrent.futures import Executor
from typing import IO, Any

import numpy as np

from pyde._base.reach import Binding, Reach, global_names, origin
from pyde._parallel import pickling, script
from pyde._parallel.initializers import initializer_of
from pyde._parallel.payload import Payload
from pyde._parallel.pickling import Pickler, Scope, by_value, importable

_DEFINITIONS = (staticmethod, classmethod, property, types.MemberDescriptorType)


class Packing:
    """Raises TypeError if `thing`, or a global that a worker cannot make, cannot be pickled.

    Attributes:
        payload: What to send.
        doubts: The names of things whose state may be another in a worker.
        state: A digest of the state of imported modules.
    """

    def __init__(self, thing: Any, executor: Executor | None = None) -> None:
        self._own = executor is None
        self._reach = reach = Reach(thing)
        self._script = vars(sys.modules["__main__"])
        named = [t for t in (*reach.functions, *reach.classes) if importable(t)]
        named += [t for t in reach.objects if type(t) is pickling.CACHED and importable(t)]
        modules = [m.__name__ for m in reach.modules if not by_value(m.__name__)]
        self._imported = {*modules, *(t.__module__ for t in named)}
        self._scopes: dict[int, Scope] = {}
        for function in reach.functions:
            self._scope(function.__globals__)
        self._hash = hashlib.blake2b()
        self._values: list[tuple[Any, str, Any]] = []
        self._taken: list[tuple[Scope, str, tuple[Any, ...]]] = []
        self.doubts = [m.__name__ for m in reach.modules if _is_own_extension(m.__name__)]
        self.doubts += [
            f.__module__ for f in reach.objects if _is_own_extension(_module_of_routine(f))
        ]
        theirs = self._initialized_by(executor)
        self._theirs = {id(v): n for n, v in theirs.items() if isinstance(v, type | dict | list)}

        self._place(
            [b for b in reach.bindings if b.owner is not self._script or b.name not in theirs]
        )
        states = list(self._states(named)) if self._own else []
        if not self._own:
            used = {n for f in self._in_script(reach) for n in global_names(f.__code__)}
            for name in sorted(
                used - (self._script.keys() - theirs.keys()) - vars(builtins).keys()
            ):
                self._take(self._script, name, script.as_it_is)

        file = io.BytesIO()
        pickler = Pickler(file, self._scopes, self._theirs)
        try:
            # The list of generators fills as the rest is pickled.
            pickler.dump((thing, modules, self._values, states, self._taken, pickler.generators))
        except Exception as error:
            raise TypeError(str(error)) from error
        self.doubts += pickler.libraries
        self._written: list[IO[Any]] = pickler.written
        self.state = self._hash.digest()
        self.payload = Payload(file.getvalue(), self._files(), self._surroundings())

    def close(self) -> None:
        """Moves the caller past what workers have added to its files."""
        for file in self._written:
            with contextlib.suppress(OSError, ValueError):
                file.seek(0, os.SEEK_END)

    def _scope(self, original: dict[str, Any]) -> Scope:
        if id(original) not in self._scopes:
            name = original.get("__name__")
            imported = name in self._imported and vars(sys.modules[name]) is original
            self._scopes[id(original)] = Scope(original, imported)
        return self._scopes[id(original)]

    def _in_script(self, reach: Reach) -> list[types.FunctionType]:
        return [function for function in reach.functions if function.__globals__ is self._script]

    def _initialized_by(self, executor: Executor | None) -> dict[str, Any]:
        """The script's globals that an executor's initializer mentions."""
        reach = Reach(*initializer_of(executor))
        names = {n for f in self._in_script(reach) for n in global_names(f.__code__)}
        return {name: self._script[name] for name in names & self._script.keys()}

    def _place(self, bindings: list[Binding]) -> None:
        """Decides what becomes of each: it is carried, or the worker's own is used."""
        carried: list[Binding] = []
        stuck: set[str] = set()
        for binding in bindings:
            self._note_if_impossible(binding)
        for binding in bindings:
            if origin(binding.module) != "own":
                if self._own and _is_setting(binding):
                    self._trouble(binding.value, True)
                    owner = binding.owner
                    place = owner if isinstance(owner, type) else Scope(owner, True)
                    self._values.append((place, binding.name, binding.value))
                continue
            owner = binding.owner
            imported = importable(owner) if isinstance(owner, type) else self._scope(owner).imported
            if imported and (not self._own or _is_definition(binding)):
                continue
            if isinstance(owner, type) and not imported:  # it travels with its class
                continue
            trouble = self._trouble(binding.value, imported)
            if trouble and (imported or self._leave_to_worker(binding)):
                self.doubts.append(binding.label)
                stuck.add(binding.module)
            elif not isinstance(trouble, Exception):
                carried.append(binding)
        for binding in carried:
            owner, name, value = binding
            # A flag such as `is_loaded` must not arrive without the thing that was loaded.
            if binding.module in stuck and self._is_assigned(binding):
                if by_value(binding.module) and self._leave_to_worker(binding):
                    continue
                if not isinstance(owner, type) and self._scope(owner).imported:
                    continue
            if not isinstance(owner, type):
                self._scope(owner).carried[name] = value
            self._values.append(
                (owner if isinstance(owner, type) else self._scope(owner), name, value)
            )

    def _note_if_impossible(self, binding: Binding) -> None:
        """That is an error only if a function that uses the global turns out to be sent."""
        owner, name, value = binding
        if isinstance(owner, type) or not by_value(binding.module):
            return
        trouble = self._trouble(value, False)
        if isinstance(trouble, Exception) and not (
            owner is self._script and name in script.repeatable_names()
        ):
            self._scope(owner).impossible[name] = trouble

    def _is_assigned(self, binding: Binding) -> bool:
        return any(
            function.__globals__ is binding.owner
            and binding.name in global_names(function.__code__, "STORE_GLOBAL")
            for function in self._reach.functions
        )

    def _leave_to_worker(self, binding: Binding) -> bool:
        owner, name, _ = binding
        assert not isinstance(owner, type)
        if owner is not self._script:
            if by_value(binding.module):
                return False
            self._take(owner, name, pickling.globals_of, binding.module)
        elif name not in script.repeatable_names():
            return False
        elif self._own:
            self._take(owner, name, script.run_again, *script.location())
        else:
            self._take(owner, name, script.as_it_is_or_again, *script.location())
        return True

    def _take(self, owner: dict[str, Any], name: str, *source: Any) -> None:
        self._taken.append((self._scope(owner), name, source))

    def _trouble(self, value: Any, is_state: bool) -> Exception | list[str]:
        """Why a value cannot be pickled, or else the compiled libraries in it."""
        write = self._hash.update if is_state else lambda _: None
        sink = types.SimpleNamespace(write=write)
        pickler = Pickler(
            sink, self._scopes, self._theirs, buffer_callback=lambda b: write(b.raw())
        )
        try:
            pickler.dump(value)
        except Exception as error:
            return error
        return pickler.libraries

    def _states(self, named: list[Any]) -> Iterator[tuple[Any, Any]]:
        """The code too, since a module's file may have been edited since it was imported."""
        for thing in named:
            if type(thing) is pickling.CACHED:
                yield thing, None
            elif type(thing) is types.FunctionType:
                state = pickling.function_state(thing)
                if self._trouble(state, True):
                    self.doubts.append(f"{thing.__module__}.{thing.__qualname__}")
                else:
                    yield thing, state

    def _files(self) -> dict[str, str]:
        names = [name for name in self._imported if origin(name) == "own"]
        files = {name: getattr(sys.modules[name], "__file__", None) for name in names}
        return {name: os.path.abspath(file) for name, file in files.items() if file}

    def _surroundings(self) -> Any:
        from pyde._parallel.surroundings import Surroundings

        return Surroundings() if self._own else None


def _is_definition(binding: Binding) -> bool:
    """Whether importing the owner makes this very thing."""
    owner, name, value = binding
    if isinstance(owner, type):
        if issubclass(owner, enum.Enum) or (
            name.startswith(("_abc", "__")) and not callable(value)
        ):
            return True
        if isinstance(value, _DEFINITIONS) or (
            hasattr(type(value), "__get__") and not callable(value)
        ):
            return True
    return importable(value) and f"{value.__module__}.{value.__qualname__}" == binding.label


def _is_setting(binding: Binding) -> bool:
    """Of an installed package only public, plain data is carried. The rest is its own business."""

    def plain(value: Any, depth: int) -> bool:
        if type(value) in (dict, list, tuple) and depth > 0 and len(value) <= 1000:
            items = [*value, *value.values()] if type(value) is dict else value
            return all(plain(item, depth - 1) for item in items)
        if type(value) is np.ndarray:
            return not value.dtype.hasobject
        return type(value) in (type(None), bool, int, float, complex, str, np.float64)

    owner = binding.owner
    named = importable(owner) if isinstance(owner, type) else not by_value(binding.module)
    return named and not binding.name.startswith("_") and plain(binding.value, 3)


def _module_of_routine(thing: Any) -> str | None:
    compiled = type(thing).__name__ in ("builtin_function_or_method", "cython_function_or_method")
    return getattr(thing, "__module__", None) if compiled else None


def _is_own_extension(module: str | None) -> bool:
    file = getattr(sys.modules.get(module or ""), "__file__", None) or ""
    return file.endswith(tuple(importlib.machinery.EXTENSION_SUFFIXES)) and origin(module) == "own"
