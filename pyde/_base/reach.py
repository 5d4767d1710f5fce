"""What a function can be seen to use: other functions, globals, class attributes and files.

Code is the user's own, installed, or standard. The user's is followed all the way, installed code
for a few calls, and the standard library and pyde only through their wrappers.
"""

import collections
import contextlib
import dis
import functools
import gc
import logging
import os
import sys
import types
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

Origin = Literal["own", "installed", "standard"]

_INSTALLED_DEPTH = 3  # calls
_MOST_INSTALLED = 200  # functions; a large library would take longer than a run's start
_MOST_OBJECTS = 200_000
_SCALARS = frozenset({type(None), bool, int, float, complex, str, bytes})
# Standard objects that hold nothing of the user's, and lead to all sorts of other things.
_DEAD_ENDS = (logging.Logger, logging.Handler, types.FrameType, types.CodeType)


class Binding(NamedTuple):
    """A global, or an attribute of a class."""

    owner: dict[str, Any] | type
    name: str
    value: Any

    @property
    def module(self) -> str:
        owner = self.owner
        return str(owner.__module__ if isinstance(owner, type) else owner.get("__name__"))

    @property
    def label(self) -> str:
        inner = f"{self.owner.__qualname__}." if isinstance(self.owner, type) else ""
        return f"{self.module}.{inner}{self.name}"


def origin(module: str | None) -> Origin:
    if module in ("__main__", "__mp_main__") or not isinstance(module, str):
        return "own"
    loaded = getattr(sys.modules.get(module), "__dict__", {})
    return _origin(module.partition(".")[0], str(loaded.get("__file__") or ""))


@functools.cache
def _origin(package: str, file: str) -> Origin:
    folders = file.split(os.sep)
    installed = "site-packages" in folders or "dist-packages" in folders
    shadowing = file and not file.startswith(sys.base_prefix)
    # Compiled modules keep the types that they share in modules that have no file.
    runtime = not file and package.startswith(("_cython_", "cython_runtime", "pybind11"))
    if runtime or package == "pyde" or (package in sys.stdlib_module_names and not shadowing):
        return "standard"
    return "installed" if installed else "own"


def nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested(constant)


@functools.lru_cache(maxsize=1024)
def global_names(
    code: types.CodeType, uses: str | tuple[str, ...] = ("_GLOBAL", "LOAD_NAME")
) -> frozenset[str]:
    return frozenset(
        step.argval
        for part in nested(code)
        for step in dis.get_instructions(part)
        if step.opname.endswith(uses)
    )


def cells(function: types.FunctionType) -> Iterator[tuple[int, Any]]:
    for place, cell in enumerate(function.__closure__ or ()):
        with contextlib.suppress(ValueError):  # not assigned yet
            yield place, cell.cell_contents


class Reach:
    def __init__(self, *roots: Any) -> None:
        self.functions: list[types.FunctionType] = []  # the user's own
        self.classes: list[type] = []  # likewise
        self.modules: list[types.ModuleType] = []
        self.bindings: list[Binding] = []
        self.objects: list[Any] = []  # all but the above
        self._names: set[str] = set()  # that the user's code mentions
        self._lookups: list[tuple[Any, int]] = []  # modules and classes, to look those up in
        self._seen: dict[Any, Any] = {}
        self._installed = 0
        self._queue = collections.deque((root, _INSTALLED_DEPTH) for root in roots)
        while self._queue:
            while self._queue:
                value, depth = self._queue.popleft()
                if type(value) not in _SCALARS and self._is_new(id(value), value):
                    # The user's objects may do anything when looked into.
                    with contextlib.suppress(Exception):
                        self._visit(value, depth)
            for owner, depth in self._lookups:
                self._bind(owner, self._names, depth)

    def _is_new(self, key: Any, value: Any) -> bool:
        new = key not in self._seen and len(self._seen) < _MOST_OBJECTS
        if new:
            self._seen[key] = value
        return new

    def _add(self, values: Any, depth: int) -> None:
        self._queue.extend((value, depth) for value in values if type(value) not in _SCALARS)

    def _bind(self, owner: Any, names: Any, depth: int) -> None:
        held: Mapping[str, Any] = vars(owner) if isinstance(owner, type) else owner
        for name in sorted(held.keys() & names, key=str):
            if self._is_new((id(owner), name), owner):
                self.bindings.append(Binding(owner, name, held[name]))
                self._add([held[name]], depth)

    def _visit(self, value: Any, depth: int) -> None:
        kind = type(value)
        if kind is types.FunctionType:
            self._visit_function(value, depth)
        elif issubclass(kind, types.ModuleType):
            self._visit_module(value, depth)
        elif issubclass(kind, type):
            self._visit_class(value, depth)
        elif depth == _INSTALLED_DEPTH:  # an installed package's objects are its own business
            self.objects.append(value)
            self._add([kind], depth)
            if kind.__module__.startswith("numba."):
                self._add([getattr(value, "py_func", None) or value.__wrapped__], depth)
            elif hasattr(kind, "cache_clear"):
                self._add([value.__wrapped__], depth)
            elif not issubclass(kind, _DEAD_ENDS):
                self._add(gc.get_referents(value), depth)

    def _visit_function(self, function: types.FunctionType, depth: int) -> None:
        scope, code = function.__globals__, function.__code__
        source = origin(scope.get("__name__"))
        held = [value for _, value in cells(function)]
        self._add([*held, function.__defaults__, function.__kwdefaults__, vars(function)], depth)
        names = {name for part in nested(code) for name in part.co_names}
        if source == "own":
            self.functions.append(function)
            texts = {c for part in nested(code) for c in part.co_consts if isinstance(c, str)}
            self._names |= names | texts
            self._bind(scope, global_names(code), _INSTALLED_DEPTH)
            if names & {"globals", "eval", "exec"}:
                self._bind(scope, texts | _settings(scope), _INSTALLED_DEPTH)
            # Modules that it imports when it is called.
            wanted = global_names(code, "IMPORT_NAME") | (
                texts if "import_module" in names else set()
            )
            relative = {f"{scope.get('__package__')}.{name}".rstrip(".") for name in wanted}
            for name in sorted((wanted | relative) & sys.modules.keys()):
                if origin(name) == "own":
                    self._add([sys.modules[name]], _INSTALLED_DEPTH)
        elif source == "installed" and depth > 0 and self._installed < _MOST_INSTALLED:
            self._installed += 1
            self._bind(scope, names, depth - 1)
            for name in names:
                module = scope.get(name)
                if type(module) is types.ModuleType and origin(module.__name__) != "standard":
                    self._bind(vars(module), names, depth - 1)

    def _visit_module(self, module: types.ModuleType, depth: int) -> None:
        source = origin(module.__name__)
        if source == "own" or depth == _INSTALLED_DEPTH:
            self.modules.append(module)
        if source == "own" or (source == "installed" and depth == _INSTALLED_DEPTH):
            self._lookups.append((vars(module), depth))
        if source == "own":  # a name may be computed, as for getattr
            self._bind(vars(module), _settings(vars(module)), depth)

    def _visit_class(self, cls: type, depth: int) -> None:
        source = origin(cls.__module__)
        self._add(cls.__bases__, depth)
        if source == "own":
            self.classes.append(cls)
            names = [n for n, v in vars(cls).items() if not n.startswith("__") or callable(v)]
            self._bind(cls, names, _INSTALLED_DEPTH)
        elif source == "installed" and depth == _INSTALLED_DEPTH:
            self._bind(cls, ["__call__"], depth)
            self._lookups.append((cls, depth))


def _settings(scope: dict[str, Any]) -> set[str]:
    return {n for n, v in scope.items() if type(v) in _SCALARS and not str(n).startswith("__")}
