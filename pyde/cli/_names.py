"""Reads the solvers and problems named on the command line."""

import ast
import functools
import importlib
import inspect
import re
import sys
from pathlib import Path
from typing import Any

from pyde.cli._arguments import UsageError
from pyde.study._running.solvers import Solver

FORMS = "[NAME=]module:function or [NAME=]METHOD[,OPTION=VALUE...], as in small=classic,F=0.5"
METHOD = r"[A-Za-z][\w-]*(?:\s*,\s*\w+=[^=:]+?)*"
FUNCTION = r"[^=]+:[\w.]+"
# A name may hold any character, so it is as short as lets the rest make sense.
SOLVER = re.compile(rf"(?:(?P<name>.+?)=)??(?:(?P<function>{FUNCTION})|(?P<method>{METHOD}))")


def read_solvers(texts: list[str], ship_code: bool) -> dict[str, Solver]:
    """With `ship_code`, a solver's own file travels with it, for workers that do not have it."""
    solvers: dict[str, Solver] = {}
    for text in texts or ["DE=classic"]:
        match = SOLVER.fullmatch(text)
        if not match:
            raise UsageError(f"a solver is {FORMS}, not {text!r}")
        name = match["name"] or text
        if name in solvers:
            raise UsageError(f"two solvers are named {name!r}")
        if match["function"]:
            solvers[name] = _imported(match["function"], ship_code)
        else:
            method, *options = re.split(r"\s*,\s*(?=\w+=)", match["method"])
            pairs = (option.split("=") for option in options)
            solvers[name] = {"method": method, **{key: _value(value) for key, value in pairs}}
    return solvers


def read_problems(text: str, ship_code: bool) -> Any:
    """The name is of a problem, of several, or of a function that returns either."""
    if not re.fullmatch(FUNCTION, text):
        raise UsageError(f"--problems takes module:name, not {text!r}")
    found = _imported(text, ship_code)
    if not inspect.isfunction(found):
        return found
    try:
        return found()
    except Exception as error:
        raise UsageError(
            f"{text} must be pyde.study.Problem objects, or a function of no arguments that "
            f"returns them, but calling it gave {type(error).__name__}: {error}"
        ) from None


def _value(text: str) -> Any:
    try:
        return ast.literal_eval(text.strip())
    except (ValueError, SyntaxError):
        return text.strip()


def _imported(text: str, ship_code: bool) -> Any:
    name, _, attribute = text.rpartition(":")
    folder = Path.cwd()
    if name.endswith(".py"):
        folder, name = Path(name).absolute().parent, Path(name).stem
    # As `python -m` does. Worker processes inherit the path.
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))
    try:
        module = importlib.import_module(name)
        function = functools.reduce(getattr, attribute.split("."), module)
    except Exception as error:
        raise UsageError(f"cannot load {text}: {type(error).__name__}: {error}") from None
    if ship_code and Path(getattr(module, "__file__", None) or "/").parent == folder:
        import cloudpickle

        cloudpickle.register_pickle_by_value(module)
    return function
