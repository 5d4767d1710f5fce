"""SciPy's view of a run: its test of convergence, its messages and its `OptimizeResult`."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from pyde._problem.constraints import Constraints
from pyde._scipy.functions import ByColumns
from pyde.engine._loop import Engine
from pyde.engine.de._scipy_variant import SciPyVariant

CONVERGED = "Optimization terminated successfully."
IN_PROGRESS = "in progress"
_EXHAUSTED = "Maximum number of iterations has been exceeded."
_CALLED_OFF = "callback function requested stop early"
GAVE_UP = "func requested stop early"
_EPSILON = sys.float_info.epsilon


class Outcome:
    def __init__(
        self,
        engine: Engine,
        method: SciPyVariant,
        constraints: Constraints | None,
        counter: ByColumns | None,
    ) -> None:
        """With a `counter`, `nfev` counts its calls and not their points."""
        self.engine = engine
        self.method = method
        self.constraints = constraints
        self.counter = counter

    def after_generation(
        self, tol: float, atol: float, callback: Callable[[Any], Any] | None, disp: bool
    ) -> str | None:
        """The message that says why the run stops here, if it does."""
        mean, deviation = self.method.spread()
        if disp:
            best = self.engine.population_values()[1][0]
            print(f"differential_evolution step {self.engine.nit}: f(x)= {best}")
        if callback is not None:
            result = self.result(IN_PROGRESS)
            relative = deviation / (abs(mean) + _EPSILON)
            result["convergence"] = np.float64(
                tol / (relative + _EPSILON) if relative >= 0 else 0.0
            )
            try:
                if callback(result):
                    return _CALLED_OFF
            except StopIteration:
                return _CALLED_OFF
        return CONVERGED if deviation <= atol + tol * abs(mean) else None

    def last_message(self) -> str:
        """When the engine has stopped. It does so early only if the bounds leave one point."""
        finite = np.isfinite(self.engine.best_point()[1])
        return CONVERGED if self.engine.status == "converged" and finite else _EXHAUSTED

    def result(self, message: str) -> Any:
        population, values = self.engine.population_values()
        if len(values) == 1:  # the single point stands for every member
            size = self.method.capacity
            population, values = population.repeat(size, axis=0), values.repeat(size)
        result: Any = OptimizeResult()
        result.update(
            x=population[0].copy(),
            fun=values[0],
            nfev=self.engine.nfev if self.counter is None else self.counter.calls,
            nit=self.engine.nit,
            message=message,
            success=False,
            population=population,
            population_energies=values,
        )
        self.judge(result)
        return result

    def judge(self, result: Any) -> None:
        """Sets `success`, and the fields that say how far `result.x` is from feasible."""
        result.success = result.message in (CONVERGED, IN_PROGRESS)
        if self.constraints is not None:
            result.constr = [part[0] for part in self.constraints.excesses(result.x[None])]
            result.constr_violation = result.maxcv = np.concatenate(result.constr).max(initial=0.0)
            result.success = result.success and bool(result.maxcv == 0)
