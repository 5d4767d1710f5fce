"""One run: its checked options, the engine built from them, and its result so far."""

import contextlib
import math
import time
from typing import Any

import numpy as np

from pyde._base import checks, seeds
from pyde._base.seeds import Seed
from pyde._problem.problem import Problem
from pyde._run import methods
from pyde._run.log import Log
from pyde._run.result import History, Result
from pyde._run.stop import Stop
from pyde.engine._flow import Flow
from pyde.engine._loop import Engine
from pyde.engine._outputs import Outputs
from pyde.engine.noise import _race
from pyde.engine.noise._noisy import SEARCH_SHARE, Noisy, search_budget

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
_UNMEASURED = "The value is that of one lucky evaluation, and has not been measured again."


class Search:
    """`method` is as the user gave it. It is checked as the engine is built."""

    def __init__(
        self, problem: Problem, method: methods.Request, stop: Stop, seed: Seed, record: Any = False
    ) -> None:
        if method.noisy and stop.target is not None:
            raise ValueError(
                "target and noisy=True cannot go together, since one lucky value would reach the "
                "target: stop the run by max_evals or max_time"
            )
        self.problem = problem
        self.stop = stop
        self.request = method
        self.seed_was_drawn = seed is None
        self.log = Log(problem, stop.budget) if checks.flag("record", record) else None
        self.first_failure: str | None = None
        self.begin(seeds.resolve(seed))

    def begin(self, seed: int, known: int = 0) -> None:
        """Builds a new engine, whose first batch should have room for `known` points."""
        problem, stop, request = self.problem, self.stop, self.request
        self.seed = seed
        self.method, self.method_settings = methods.build(request, problem, stop.budget, known)
        low, high = problem.output_limits.T
        options: dict[str, Any] = {
            "budget": stop.budget,
            "target": math.nan if stop.target is None else stop.target,
            "xtol": 0.0 if request.noisy else stop.xtol,
            "nan_limit": _NAN_LIMIT,
            "start": problem.start,
            "screen": problem.constraints,
            "outputs": problem.form and Outputs(low, high, problem.form.residuals),
            "log": self.log and self.log.record,
        }
        self.outputs: Outputs | None = options["outputs"]
        self.engine: Engine = (
            Engine(self.method, seeds.key(seed), **options)
            if request.concurrency is None
            else Flow(self.method, seeds.key(seed), concurrency=request.concurrency, **options)
        )

    def restore(self, seed: int, arrays: dict[str, Any], longer: bool = False) -> None:
        """Takes up a saved run: exactly, or else by a new search from the points that it holds.

        With a `longer` budget, a population that has shrunk toward the old end must grow again.
        """
        if self.request.noisy:  # if the search stays over, the race is all that goes on
            longer = longer and search_budget(self.stop.budget) > arrays["spent"][0]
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

    def mind_the_time(self, deadline: float) -> None:
        """Leaves a noisy run the time to measure its best points."""
        if isinstance(self.method, Noisy):
            left = deadline - time.monotonic()
            if left < (1 - SEARCH_SHARE) * self.stop.max_time:
                self.method.hurry()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "engine": self.engine.save(), "method": None, "outputs": None}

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

        row, error, remark = engine.best_outputs(), None, None
        if isinstance(self.method, Noisy):
            error, remark = math.nan, _UNMEASURED if math.isfinite(fun) else None
            if verdict := self.method.verdict():
                x, means, error, draws = verdict
                fun, violation = float(means[0]), _race.violation(means, self.outputs)
                row, remark = means[1:], f"The value is the mean of {draws:,} fresh evaluations."
        failure = self._failure(fun, violation)
        reason = (
            _EXHAUSTED if self.method.exhausted and status == "converged" else _MESSAGES[status]
        )
        bounded, naming = len(self.problem.output_limits), self.problem.naming
        return Result(
            x=x,
            fun=fun,
            nfev=engine.nfev,
            nit=engine.nit,
            success=failure is None,
            status=status,
            message=" ".join(filter(None, [reason, failure, remark])),
            violation=violation,
            seed=self.seed,
            population=population,
            values=values,
            history=History(history[:, 0].astype(np.int64), history[:, 1]),
            residuals=row[bounded:] if row is not None and len(row) > bounded else None,
            outputs=row[:bounded] if row is not None and bounded else None,
            params=None if naming is None or np.isnan(x).any() else naming(x),
            failures=engine.failures,
            standard_error=error,
            _record=self.log.snapshot() if self.log else None,
        )

    def _failure(self, fun: float, violation: float) -> str | None:
        nfev = self.engine.nfev
        if (
            nfev > 0
            and not fun < math.inf
            and (violation > 0 or math.isnan(fun))
            and not self.engine.first_points()
        ):
            if self.first_failure:
                return f"All {nfev:,} calls failed. The first: {self.first_failure}"
            return f"The objective returned NaN at all {nfev:,} points that it was given."
        if violation > 0:
            return (
                "No feasible point was found; the least violation of the constraints is "
                f"{violation:.6g}."
            )
        if nfev + self.engine.met == 0:
            return "Nothing has been evaluated."
        if math.isinf(fun):
            return f"The best value is {fun}."
        if self.stop.target is not None and fun > self.stop.target:
            return f"The target {self.stop.target:g} has not been reached."
        return None
