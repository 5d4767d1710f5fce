"""The local search from the best member, by `scipy.optimize.minimize` or the user's own."""

import copy
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, minimize

from pyde._base.types import Floats
from pyde._base.values import as_value
from pyde._problem.constraint import Constraint
from pyde._problem.constraints import Constraints
from pyde._problem.ranges import Ranges
from pyde._scipy.arguments import warn
from pyde._scipy.constraints import VectorizedConstraint, listed
from pyde.engine._objective import Objective


class Polisher:
    def __init__(
        self,
        objective: Objective,
        noise: tuple[int, int],
        ranges: Ranges,
        constraints: Constraints | None,
    ) -> None:
        """`noise` is the run's key and the number of its next point."""
        self.objective = objective
        self.noise_key, self.numbers = noise[0], itertools.count(noise[1])
        self.ranges = ranges
        self.constraints = constraints

    def value(self, x: Any) -> Any:
        point = np.array(x, dtype=np.float64, ndmin=2)
        return self.objective.evaluate_rows(point, None, next(self.numbers), self.noise_key)[0]

    def improve(self, result: Any, polish: Any, func: Any, given: Any, disp: bool) -> None:
        """Puts the polished point in `result` if it is better. `given` are the constraints."""
        low, high = (np.where(self.ranges.integer, result.x, end) for end in self.ranges.bounds.T)
        if result.get("maxcv", 0) != 0:
            warn(
                "differential evolution didn't find a solution satisfying the constraints, "
                "attempting to polish from the least infeasible solution"
            )
        if callable(polish):
            local = polish(func, result.x.copy(), bounds=Bounds(low, high), constraints=given)
            if not isinstance(local, OptimizeResult):
                raise ValueError(
                    "The result from a user defined polishing function should return an "
                    "OptimizeResult."
                )
        else:
            local = self._minimize(result.x.copy(), Bounds(low, high), given, disp)

        result.nfev += local.get("nfev", 0)
        x, fun = np.array(local.x, dtype=np.float64), np.float64(as_value(local.fun))
        if not (local.success and _lower(fun, result.fun) and ((low <= x) & (x <= high)).all()):
            return
        if result.get("maxcv") == 0 and not self._feasible(x):
            x = self._retreat(x, result.x)
            fun = self.value(x)
            result.nfev += 1
            if not _lower(fun, result.fun):
                return
        result.update(x=x, fun=fun, jac=local.get("jac"))
        result.population[0], result.population_energies[0] = x, fun

    def _minimize(self, x: Floats, bounds: Any, given: Any, disp: bool) -> Any:
        method: Any = "L-BFGS-B" if self.constraints is None else "trust-constr"
        if disp:
            print(f"Polishing solution with '{method}'")
        parts = [] if self.constraints is None else self.constraints.parts
        constraints = list(map(_for_minimize, listed(given), parts))
        return minimize(self.value, x, method=method, bounds=bounds, constraints=constraints)

    def _feasible(self, x: Floats) -> bool:
        assert self.constraints is not None
        return not any(part.any() for part in self.constraints.excesses(x[None]))

    def _retreat(self, x: Floats, feasible: Floats) -> Floats:
        """A feasible point near `x`, which a local search often leaves just outside a limit."""
        assert self.constraints is not None
        for power in range(-52, 0):
            point: Floats = self.constraints.move((x + 2.0**power * (feasible - x))[None])[0]
            if self._feasible(point):
                return point
        return feasible


def _lower(value: float, than: float) -> bool:
    return value < than or (math.isnan(than) and not math.isnan(value))


def _for_minimize(given: Any, part: Constraint) -> Any:
    """`minimize` takes no Bounds as a constraint, and passes a function one point at a time."""
    if part.fun is None and part.matrix is None:
        return LinearConstraint(np.eye(part.width or 0), part.low, part.high)
    if part.fun is not None and isinstance(part, VectorizedConstraint):
        given = copy.copy(given)
        given.fun = lambda x: part(x[None])[0]
    return given


def with_args(func: Any, args: tuple[Any, ...], polisher: Polisher) -> Callable[..., Any]:
    """What the user's polish minimises: `func`, with `args` unless the polish brings its own."""
    if not (args or polisher.objective.whole_batch):
        return func if polisher.objective.needs_gil else polisher.value

    def objective(x: Any, *own: Any) -> Any:
        return func(x, *(own or args)) if own or np.ndim(x) > 1 else polisher.value(x)

    return objective
