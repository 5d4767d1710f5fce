"""The user's script, which a worker runs again only to make what cannot be sent to it."""

import ast
import functools
import runpy
import sys
import threading
import types
from pathlib import Path
from typing import Any


def repeatable_names() -> set[str]:
    """The globals that the script sets outside its `__main__` guard; none if it has no guard.

    The guard counts only if the script is inside it now. Otherwise a worker would start a run too.
    """
    script = sys.modules["__main__"]
    frame, line = sys._current_frames().get(threading.main_thread().ident or 0), 0
    while frame is not None:
        if frame.f_globals is vars(script) and frame.f_code.co_name == "<module>":
            line = frame.f_lineno
        frame = frame.f_back
    body = _source().body
    guards = [s for s in body if isinstance(s, ast.If) and "'__main__'" in ast.unparse(s.test)]
    if not any(guard.lineno <= line <= (guard.end_lineno or 0) for guard in guards):
        return set()
    names: set[str] = set()
    todo: list[ast.AST] = [statement for statement in body if statement not in guards]
    while todo:
        node = todo.pop()
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.alias):
            names.add(node.asname or node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
        else:
            todo += ast.iter_child_nodes(node)
    return names


def given_as_initializer() -> list[Any]:
    """The script's globals that it names where it gives an executor an initializer."""
    given: list[ast.expr] = []
    for call in ast.walk(_source()):
        if isinstance(call, ast.Call):
            given += [k.value for k in call.keywords if k.arg in ("initializer", "initargs")]
            given += call.args[1:3] if ast.unparse(call.func).endswith("MPIPoolExecutor") else []
    names = {node.id for part in given for node in ast.walk(part) if isinstance(node, ast.Name)}
    script = vars(sys.modules["__main__"])
    return [script[name] for name in sorted(names & script.keys())]


def _source() -> ast.Module:
    try:
        return ast.parse(Path(sys.modules["__main__"].__file__ or "").read_bytes())
    except (AttributeError, OSError, SyntaxError, ValueError):
        return ast.Module([], [])


def location() -> tuple[str | None, str]:
    script = sys.modules["__main__"]
    return getattr(script.__spec__, "name", None), str(Path(script.__file__ or "").absolute())


@functools.cache
def run_again(module: str | None, path: str) -> dict[str, Any]:
    """In a worker: the script's globals, under the name that multiprocessing gives it."""
    if module is None or module == "__main__":
        return runpy.run_path(path, run_name="__mp_main__")
    return runpy.run_module(module, run_name="__mp_main__")


def as_it_is() -> dict[str, Any]:
    """In an executor's worker: the globals that the script's functions see there.

    A spawned worker's `__main__` holds only a copy of them.
    """
    script = vars(sys.modules["__main__"])
    for value in script.values():
        scope = value.__globals__ if type(value) is types.FunctionType else {}
        if scope.get("__name__") == "__mp_main__":
            return scope
    return script


def as_it_is_or_again(module: str | None, path: str) -> dict[str, Any]:
    there = as_it_is()
    same = Path(there.get("__file__") or "").absolute() == Path(path)
    return there if same else run_again(module, path)
