"""Recognises the problems of ioh and cocoex, without importing either.

They count their calls and cannot be pickled, so each run gets a copy that is made from the
problem's identity.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from pyde._base.types import Floats


class Foreign(NamedTuple):
    name: str
    func: Callable[[Floats], float]
    bounds: Floats
    best: float | None
    integrality: Any = None
    constraints: tuple[Any, ...] = ()
    portable: bool = True  # whether another process can make it


class _Remade:
    def __init__(self, make: Callable[[], Any], sign: int = 1, whole: bool = False) -> None:
        self.make, self.sign, self.whole = make, sign, whole

    def __reduce__(self) -> tuple[Any, ...]:
        return _Remade, (self.make, self.sign, self.whole)

    @cached_property
    def problem(self) -> Any:
        return self.make()

    def __call__(self, x: Floats) -> float:
        return self.sign * float(self.problem(np.rint(x).astype(int).tolist() if self.whole else x))

    def constraint(self, x: Floats) -> Any:
        return self.problem.constraint(x)


def read(thing: Any) -> Foreign | None:
    kinds = {(k.__module__.partition(".")[0], k.__name__) for k in type(thing).__mro__}
    if kinds & {("ioh", "RealSingleObjective"), ("ioh", "IntegerSingleObjective")}:
        return _from_ioh(thing, ("ioh", "IntegerSingleObjective") in kinds)
    if ("cocoex", "BareProblem") in kinds:
        kind: Callable[..., Any] = type(thing)
        make = partial(kind, thing.suite_name, thing.function, thing.dimension, thing.instance)
        bounds = np.full((thing.dimension, 2), (-5.0, 5.0))
        return Foreign(thing.id, _Remade(make), bounds, thing.best_value())
    if ("cocoex", "Problem") in kinds:
        return _from_coco(thing)
    return None


def _from_ioh(problem: Any, whole: bool) -> Foreign:
    facts = problem.meta_data
    sign = -1 if facts.optimization_type.name == "MAX" else 1
    kind: Callable[..., Any] = type(problem)
    make = partial(kind, facts.instance, facts.n_variables)
    try:
        portable = _identity(make()) == _identity(problem) and problem.constraints.n() == 0
    except (TypeError, RuntimeError):  # it wraps a function of the user's
        portable = False
    best = sign * problem.optimum.y
    return Foreign(
        f"{'-' * (sign < 0)}{facts.name} i{facts.instance}",
        _Remade(make if portable else lambda: problem, sign, whole),
        np.column_stack([problem.bounds.lb, problem.bounds.ub]).astype(float),
        # For an unknown optimum, ioh gives an infinity or the largest double.
        best if math.isfinite(best) and abs(best) < 1e300 else None,
        whole,
        portable=portable,
    )


def _identity(problem: Any) -> str:
    facts = problem.meta_data
    return repr((facts, facts.optimization_type, problem.optimum, problem.bounds))


def _from_coco(problem: Any) -> Foreign:
    import cocoex

    if problem.id is None:
        raise ValueError(
            "this cocoex problem has been freed, as a Suite frees each when it gives the next; "
            "pass the Suite itself, or use its get_problem"
        )
    if problem.number_of_objectives != 1:
        raise ValueError(f"{problem.id} has {problem.number_of_objectives} objectives, not one")
    suite = problem.suite.decode() if isinstance(problem.suite, bytes) else problem.suite
    func = _Remade(partial(_coco_problem, suite, *problem.id_triple))
    limited = SimpleNamespace(fun=func.constraint, lb=-np.inf, ub=0.0)
    return Foreign(
        problem.id,
        func,
        np.column_stack([problem.lower_bounds, problem.upper_bounds]),
        # COCO tells the optimum of no other suite.
        cocoex.BareProblem(suite, *problem.id_triple).best_value() if suite == "bbob" else None,
        np.arange(problem.dimension) < problem.number_of_integer_variables,
        (limited,) if problem.number_of_constraints else (),
    )


def _coco_problem(suite: str, function: int, dim: int, instance: int) -> Any:
    import cocoex

    problems = cocoex.Suite(suite, f"instances:{instance}", f"dimensions:{dim}")
    return problems.get_problem_by_function_dimension_instance(function, dim, instance)
