"""Checks the solvers of a study, and notes their settings."""

import inspect
import json
import reprlib
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from pyde._base import checks, fingerprint
from pyde._run.optimize import optimize
from pyde.study._problems.problem import Problem
from pyde.study._records import check_name

Solver: TypeAlias = Mapping[str, Any] | Callable[..., object]

# The other arguments of `optimize` are fixed by the protocol, or would make runs unrepeatable.
OPTIONS = ("method", "pop_size", "F", "Cr", "strategy", "xtol")


def check_solvers(solvers: Mapping[str, Solver], problems: list[Problem]) -> dict[str, Solver]:
    if not isinstance(solvers, Mapping):
        raise TypeError(
            "solvers must map names to options of optimize or to functions, as {'DE': {}} does, "
            f"not be {reprlib.repr(solvers)}"
        )
    if not solvers:
        raise ValueError("solvers is empty; {'DE': {}} is classic DE")
    checked: dict[str, Solver] = {}
    for name, solver in solvers.items():
        check_name(name)
        try:
            checked[name] = (
                _check_options(solver, problems)
                if isinstance(solver, Mapping)
                else _check_function(solver, problems)
            )
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(f"solver {name!r}: {error}") from None
    return checked


def _check_options(options: Mapping[str, Any], problems: list[Problem]) -> dict[str, Any]:
    """The options as plain data, less those that only repeat a default."""
    parameters = inspect.signature(optimize).parameters
    defaults = {name: parameters[name].default for name in OPTIONS} | {"xtol": 0}
    for name in options:
        checks.choice("an option in a study", name, OPTIONS)
    # A mistake is reported once and now, not as the failure of every run.
    for problem in problems:
        terms = {name: problem._terms[name] for name in ("x0", "integrality")}
        terms |= {"bounds": problem._bounds, "init_bounds": problem._init_bounds}
        optimize(lambda x: 0.0, max_evals=1, seed=0, **terms, **options)
    plain = json.loads(json.dumps(dict(options), default=lambda x: np.asarray(x, float).tolist()))
    return {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in plain.items()
        if value != defaults[name]
    }


def takes(solver: Callable[..., object], keyword: str) -> bool:
    try:
        inspect.signature(solver).bind_partial("problem", "max_evals", "seed", **{keyword: None})
    except (TypeError, ValueError):
        return False
    return True


def _check_function(solver: Any, problems: list[Problem]) -> Callable[..., object]:
    wanted = "a function solver(problem, max_evals, seed)"
    if not callable(solver):
        raise TypeError(f"expected a dict of options or {wanted}, not {reprlib.repr(solver)}")
    for problem in problems:
        told = {name: None for name in problem._as_arrays() if takes(solver, name)}
        try:
            inspect.signature(solver).bind("problem", "max_evals", "seed", **told)
        except TypeError as error:
            raise TypeError(f"expected {wanted}, but with those arguments: {error}") from None
        except ValueError:
            pass  # compiled functions may have no signature
        # Any solver can minimise a sum of squares, but none can meet a term that it is not told.
        if unmet := sorted(problem._as_arrays().keys() - told.keys() - {"residuals"}):
            raise TypeError(
                f"problem {problem.name!r} has {unmet[0]}, which this solver cannot be told; if it "
                f"can honour that, give it a keyword argument {unmet[0]}=None"
            )
    return solver  # type: ignore[no-any-return]


def settings_of(solver: Solver, seed: int, protocol: str) -> dict[str, Any]:
    """Everything that decides a solver's runs, as it reads back from JSON."""
    own = {"options": solver} if isinstance(solver, Mapping) else fingerprint.describe(solver)
    return dict(json.loads(json.dumps({"seed": seed, "protocol": protocol, **own})))
