"""One run: its checked options, the engine built from them, and its result so far."""

import contextlib
import math
from typing import Any

import numpy as np

from pyde._base import seeds
from pyde._base.seeds import Seed
from pyde._problem.problem import Problem
from pyde._run import methods
from pyde._run.result import History, Result
from pyde._run.stop import Stop
from pyde.engine._loop import Engine
from pyde.engine._outputs import Outputs

_NAN_LIMIT = 1000  # evaluations that must all be NaN before a run gives up

_MESSAGES = {
    "running": "The run is in progress.",
    "target": "The target was reached.",
    "converged": "The population has converged.",
    "max_evals": "The budget of evaluations is spent.",
    "max_time": "The time limit was reached.",
    "callback": "The callback stopped the run.",
    "interrupted": "The run was interrupted.",
    "all_nan": "The run gave up early.",
}
_EXHAUSTED = "Every point within the bounds has been tried."


class Search:
    """`method` is as the user gave it. It is checked as the engine is built."""

    def __init__(self, problem: Problem, method: methods.Request, stop: Stop, seed: Seed) -> None:
        self.problem = problem
        self.stop = stop
        self._method = method
        self.seed_was_drawn = seed is None
        self.begin(seeds.resolve(seed))

    def begin(self, seed: int, known: int = 0) -> None:
        """Builds a new engine, whose first batch should have room for `known` points."""
        problem, stop = self.problem, self.stop
        self.seed = seed
        self.method, self.method_settings = methods.build(self._method, problem, stop.budget, known)
        low, high = problem.output_limits.T
        self.engine = Engine(
            self.method,
            seeds.key(seed),
            budget=stop.budget,
            target=math.nan if stop.target is None else stop.target,
            xtol=stop.xtol,
            nan_limit=_NAN_LIMIT,
            start=problem.start,
            screen=problem.constraints,
            outputs=problem.form and Outputs(low, high, problem.form.residuals),
        )

    def restore(self, seed: int, arrays: dict[str, Any], longer: bool = False) -> None:
        """Takes up a saved run: exactly, or else by a new search from the points that it holds.

        With a `longer` budget, a population that has shrunk toward the old end must grow again.
        """
        if not (longer and self.method_settings["method"] in methods.SHRINKING):
            self.begin(seed)
            with contextlib.suppress(ValueError):
                self.engine.load(arrays)
                return
        self.begin(seed, (arrays["population.scores"].size + arrays["scores"].size) // 2 + 1)
        self.engine.salvage(arrays)

    def end_by(self, deadline: float) -> None:
        """Keeps slow work on the constraints from outlasting the run's time limit."""
        if self.problem.constraints is not None:
            self.problem.constraints.deadline = deadline

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "engine": self.engine.save(), "method": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.restore(self.seed, state["engine"])

    def result(self, status: str | None = None) -> Result:
        """A copy of where the run stands. `status` applies if the engine has not stopped."""
        engine = self.engine
        x, fun, violation = engine.best_point()
        if status is None or engine.status != "running":
            status = engine.status
        reached = self.stop.target is not None and violation == 0 and fun <= self.stop.target
        if status == "max_time" and reached:
            status = "target"

        population, values, violations = engine.population()
        held = ((values == fun) & (violations == violation)).any()
        if len(values) > 0 and not held and not math.isnan(fun):
            # The best came from an unfinished generation, or from before a restart.
            worst = np.lexsort((values, violations, np.isnan(values)))[-1]
            population[worst], values[worst] = x, fun

        history = engine.improvements()
        if violation == 0 and not math.isnan(fun):
            earlier = history[history[:, 0] < engine.nfev]
            history = np.concatenate([earlier, [(engine.nfev, fun)]])

        failure = self._failure(fun, violation)
        reason = (
            _EXHAUSTED if self.method.exhausted and status == "converged" else _MESSAGES[status]
        )
        row, bounded = engine.best_outputs(), len(self.problem.output_limits)
        return Result(
            x=x,
            fun=fun,
            nfev=engine.nfev,
            nit=engine.nit,
            success=failure is None,
            status=status,
            message=" ".join(filter(None, [reason, failure])),
            violation=violation,
            seed=self.seed,
            population=population,
            values=values,
            history=History(history[:, 0].astype(np.int64), history[:, 1]),
            residuals=row[bounded:] if row is not None and len(row) > bounded else None,
            outputs=row[:bounded] if row is not None and bounded else None,
        )

    def _failure(self, fun: float, violation: float) -> str | None:
        nfev = self.engine.nfev
        if (
            nfev > 0
            and not fun < math.inf
            and (violation > 0 or math.isnan(fun))
            and not self.engine.first_points()
        ):
            return f"The objective returned NaN at all {nfev:,} points that it was given."
        if violation > 0:
            return (
                "No feasible point was found; the least violation of the constraints is "
                f"{violation:.6g}."
            )
        if nfev == 0:
            return "Nothing has been evaluated."
        if math.isinf(fun):
            return f"The best value is {fun}."
        if self.stop.target is not None and fun > self.stop.target:
            return f"The target {self.stop.target:g} has not been reached."
        return None
