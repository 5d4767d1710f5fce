"""The problems of one study, from the arguments that choose them."""

import importlib.util
import numbers
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from pyde import cec2005
from pyde._base import checks
from pyde.study._problems import foreign, suites
from pyde.study._problems.problem import Problem
from pyde.study._problems.suite import NO_SUITE, Suite, own_case, usual_budget
from pyde.study._protocol import Budget, read_budget
from pyde.study._records import Case, Place


class Entry(NamedTuple):
    case: Case
    source: Problem | Callable[[int], Problem]  # or what makes it for a run, in any process
    cost: int  # a run's rough share of the time

    def problem(self, run: int = 1) -> Problem:
        return self.source if isinstance(self.source, Problem) else self.source(run)


class Selection(NamedTuple):
    suite: Suite
    entries: dict[Place, Entry]


def select(problems: Any, suite: Any, functions: Any, dims: Any, budget: Any) -> Selection:
    if problems is not None:
        for name, value in (("suite", suite), ("functions", functions), ("dims", dims)):
            if value is not None:
                raise ValueError(f"{name} chooses among the suites, so it cannot go with problems")
        return _own(problems, read_budget(budget))
    name = suites.spelling(suite) if isinstance(suite, str) else suite
    chosen = suites.DEFAULT
    if suite is not None:
        chosen = suites.SUITES[checks.choice("suite", name, suites.SUITES)]
    return from_suite(chosen, functions, dims, read_budget(budget))


def from_suite(suite: Suite, functions: Any, dims: Any, budget: Budget | None = None) -> Selection:
    assert suite.make is not None
    if functions is None:
        functions = [number for number in suite.functions if number not in suite.withdrawn]
    functions = _numbers("functions", functions, list(suite.functions))
    dims = _numbers("dims", suite.usual_dims if dims is None else dims, suite.dims)
    if suite.needs and importlib.util.find_spec(suite.needs[0]) is None:
        module, package = suite.needs
        raise ModuleNotFoundError(
            f"the suite {suite.name} needs {package}: pip install {package}", name=module
        )
    entries = {}
    for dim in dims:
        evals = suite.budget_at(dim, budget)
        assert evals is not None
        for function in functions:
            entries[dim, function] = Entry(
                suite.case(dim, function, evals),
                partial(suite.make, function, dim),
                evals * dim * suite.cost(function),
            )
    return Selection(suite, entries)


def _numbers(name: str, values: Any, allowed: Sequence[int]) -> list[int]:
    if isinstance(values, numbers.Number | str | bytes) or not isinstance(values, Iterable):
        values = [values]
    low, high = allowed[0], allowed[-1]
    checked = set()
    for value in values:
        if len(allowed) <= high - low and value not in allowed:
            listed = ", ".join(map(str, allowed))
            raise ValueError(f"each of {name} must be one of {listed}, not {reprlib.repr(value)}")
        checked.add(checks.integer(f"each of {name}", value, low, high))
    if not checked:
        raise ValueError(f"{name} is empty; give numbers from {low} to {high:,}")
    return sorted(checked)


def _own(problems: Any, budget: Budget | None) -> Selection:
    if callable(problems) or isinstance(problems, Problem):
        problems = [problems]
    if isinstance(problems, str | Mapping) or not isinstance(problems, Iterable):
        raise TypeError(
            f"problems must be a list of pyde.study.Problem, not {reprlib.repr(problems)}"
        )
    entries: dict[Place, Entry] = {}
    # One at a time, since a cocoex Suite frees each problem when it gives the next.
    for problem in map(_as_problem, problems):
        name, dim = problem.name, problem.dim
        if (dim, name) in entries:
            raise ValueError(f"two problems are named {name!r}")
        evals = budget.at(dim) if budget else usual_budget(dim)
        case = own_case(name, dim, evals, problem.best, problem.accuracy)
        entries[dim, name] = Entry(case, problem, evals)
    if not entries:
        raise ValueError("problems is empty")
    return Selection(NO_SUITE, entries)


def _as_problem(given: Any) -> Problem:
    if isinstance(given, Problem):
        return given
    if isinstance(given, cec2005.Problem):
        name = f"CEC 2005 f{given.number}"
        return Problem(name, given, best=given.bias, accuracy=given.accuracy)
    if known := foreign.read(given):
        return Problem(known.name, given)
    raise TypeError(
        "each of problems must be a pyde.study.Problem(name, func, bounds), or a problem of ioh or "
        f"cocoex, not {reprlib.repr(given)}"
    )
