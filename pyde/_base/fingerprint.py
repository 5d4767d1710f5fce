"""The fingerprint of a user's function, by which a stored run or study notices an edit.

Its near part covers the function's code, its defaults, the plain data that it refers to, and
likewise the functions that it calls in its own module. Stored studies hold that part, so it must
stay the same for the same function. Its far part covers all else that the function is seen to
reach. A match proves nothing, as no digest sees everything: values are compared as well.
"""

import argparse
import contextlib
import dataclasses
import dis
import enum
import functools
import hashlib
import inspect
import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from types import FunctionType, MethodType, SimpleNamespace
from typing import Any

import numpy as np

from pyde._base.reach import Reach, nested, origin

DEEPEST = 6
LONGEST = 60
_MOST_PARTS = 2000
_LARGEST_FILE = 2**26


def describe(function: Callable[..., Any]) -> dict[str, Any]:
    walk = _Walk()
    walk.visit("", function)
    far = _far(function)
    while isinstance(function, functools.partial):
        function = function.func
    values = dict(sorted(walk.values.items()))
    return {
        "function": _name(function),
        "python": sys.implementation.cache_tag,
        "code": _digest(repr(walk.code).encode()),
        "values": values if len(values) <= 100 else {"all": _digest(repr(values).encode())},
        "far": far,
    }


def digest(function: Callable[..., Any]) -> str:
    """Of the whole fingerprint. It matches no other if the function cannot be looked into."""
    try:
        return _digest(ascii(describe(function)).encode())
    except Exception:
        return os.urandom(8).hex()


def far_difference(stored: dict[str, Any], new: dict[str, Any]) -> str:
    """The name of something that both fingerprints reach and that differs, or ""."""
    old, now = stored.get("far", {}), new.get("far", {})
    # Bytecode is comparable only within a version of Python.
    code = stored.get("python") == new.get("python")
    changed = (name for name in now if old.get(name, now[name]) != now[name])
    return next((name for name in changed if code or not name.startswith("the code")), "")


def of_data(*values: Any) -> str:
    """A digest of numeric arrays, dense or sparse. Checkpoints hold it, so it must not change."""
    total = hashlib.sha256()
    for value in values:
        if value is None:
            continue
        if hasattr(value, "tocsr"):
            matrix = value.tocsr().sorted_indices()
            pieces = [of_data(matrix.data, matrix.indices, matrix.indptr).encode()]
        else:
            pieces = [str(np.shape(value)).encode(), np.asarray(value, "<f8").tobytes()]
        for piece in pieces:
            total.update(len(piece).to_bytes(8))
            total.update(piece)
    return total.hexdigest()[:32]


def _far(function: Callable[..., Any]) -> dict[str, str]:
    reach = Reach(function)
    parts: dict[str, list[Any]] = {}
    for each in reach.functions:
        parts.setdefault(f"the code of {_name(each)}", []).extend(_code_of(each))
    for binding in reach.bindings:
        if origin(binding.module) == "own" and not binding.name.startswith("_abc"):
            parts[binding.label] = [_plain(binding.value)]
    for path in reach.objects:
        if issubclass(type(path), Path):
            with contextlib.suppress(OSError, ValueError):
                if path.is_file() and path.stat().st_size <= _LARGEST_FILE:
                    parts.setdefault(f"the file {path.name}", []).append(_digest(path.read_bytes()))
    kept = sorted(parts)[:_MOST_PARTS]
    return {name: _digest(ascii(sorted(map(ascii, parts[name]))).encode()) for name in kept}


def _code_of(function: FunctionType) -> list[Any]:
    return [
        (
            part.co_code,
            part.co_names,
            [_plain(c) for c in part.co_consts if c is None or c != function.__doc__],
        )
        for part in nested(function.__code__)
    ]


def _digest(data: bytes) -> str:
    return hashlib.blake2b(data, digest_size=8).hexdigest()


def _name(thing: Any) -> str:
    named = thing if hasattr(thing, "__qualname__") else type(thing)
    return f"{getattr(named, '__module__', '')}:{named.__qualname__}"


def _plain(value: Any, depth: int = 0) -> str:
    """Like repr, but the same in every process: no addresses, and sets in order."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, int | float | complex | str | bytes | range | enum.Enum):
        return repr(value)
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"array {value.shape} {_digest(value.tobytes())}"
    if depth < DEEPEST:
        if dataclasses.is_dataclass(value) and not isinstance(value, type):
            value = {f.name: getattr(value, f.name, None) for f in dataclasses.fields(value)}
        elif isinstance(value, SimpleNamespace | argparse.Namespace):
            value = vars(value)
        inner = functools.partial(_plain, depth=depth + 1)
        if isinstance(value, list | tuple):
            return f"[{', '.join(map(inner, value))}]"
        if isinstance(value, set | frozenset):
            return f"{{{', '.join(sorted(map(inner, value)))}}}"
        if isinstance(value, dict):
            return f"{{{', '.join(sorted(f'{inner(k)}: {inner(v)}' for k, v in value.items()))}}}"
    return _name(value)


class _Walk:
    def __init__(self) -> None:
        self.code: list[Any] = []
        self.values: dict[str, str] = {}
        self.modules: set[str] = set()  # whose code is followed
        self.seen: set[int] = set()

    def visit(self, label: str, value: Any, given: bool = True) -> None:
        """`given` is false for a global, which is followed only if it is from the same module."""
        module = getattr(value, "__module__", None)
        followed = given or module in self.modules
        if isinstance(value, functools.partial):
            self.visit(label, value.func, given)
            self.visit_all({**dict(enumerate(value.args)), **value.keywords}, label)
        elif isinstance(value, MethodType) and followed:
            self.visit(label, value.__func__)
            self.visit_object(label, value.__self__)
        elif isinstance(value, FunctionType) and followed:
            self.visit_function(label, value)
        elif isinstance(value, type) and module in self.modules:
            self.visit_class(value)
        elif inspect.isroutine(value) or isinstance(value, type):
            self.code.append(_name(value))
        elif (callable(value) and given) or type(value).__module__ in self.modules:
            self.visit_object(label, value)
        elif inspect.ismodule(value):
            self.code.append(value.__name__)
        else:
            text = _plain(value)
            self.values[label] = text if len(text) <= LONGEST else _digest(ascii(text).encode())

    def visit_all(self, values: Mapping[Any, Any], label: str, given: bool = True) -> None:
        for name, value in sorted(values.items(), key=lambda item: str(item[0])):
            self.visit(f"{label}.{name}".removeprefix("."), value, given)

    def is_new(self, thing: Any) -> bool:
        new = id(thing) not in self.seen
        self.seen.add(id(thing))
        return new

    def visit_object(self, label: str, instance: Any) -> None:
        if isinstance(instance, type):
            self.visit_class(instance)
        elif self.is_new(instance):
            self.code.append(_name(instance))
            self.visit_class(type(instance))
            slots = getattr(instance, "__slots__", ())
            fields = getattr(instance, "_fields", [slots] if isinstance(slots, str) else slots)
            state = {name: getattr(instance, name, None) for name in fields}
            self.visit_all({**state, **getattr(instance, "__dict__", {})}, label, given=False)

    def visit_class(self, cls: type) -> None:
        if self.is_new(cls):
            self.modules.add(cls.__module__)
            members = {
                name: member
                for base in reversed(cls.__mro__)
                if base.__module__ == cls.__module__
                for name, member in vars(base).items()
                if not name.startswith("__") or isinstance(member, FunctionType)
            }
            self.visit_all(members, cls.__name__, given=False)

    def visit_function(self, label: str, function: FunctionType) -> None:
        if not self.is_new(function):
            return
        self.modules.add(function.__module__)
        code = function.__code__
        used: set[str] = set()
        self.code += _code_of(function)
        for part in nested(code):
            used.update(i.argval for i in dis.get_instructions(part) if i.opname == "LOAD_GLOBAL")
        parameters = reversed(code.co_varnames[: code.co_argcount])
        own = dict(zip(parameters, reversed(function.__defaults__ or ()), strict=False))
        own.update(function.__kwdefaults__ or {})
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            try:
                own[name] = cell.cell_contents
            except ValueError:  # not assigned yet
                continue
        self.visit_all(own, label)
        shared = {name: value for name, value in function.__globals__.items() if name in used}
        self.visit_all(shared, "", given=False)
