"""Sends the engine's trials to the workers as tasks, and tells it their values."""

import math
from collections.abc import Callable
from concurrent.futures.process import BrokenProcessPool
from typing import Protocol

import numpy as np

from pyde._base.agreement import Tolerance, blend, could_be
from pyde._base.types import Floats, Numbers
from pyde._parallel.submission import Submitter
from pyde._parallel.worker import Reply, Task
from pyde.engine._async_loop import AsyncEngine
from pyde.engine._loop import Engine

_TASK_SECONDS = 0.1  # long enough to hide a task's cost, short enough to lose
_UNTIMED_TASKS = 1024


class FailureHandler(Protocol):
    def blame(self, error: BaseException, numbers: Numbers, points: Floats) -> None:
        """The run is ending on an error, which one of these trials caused."""

    def skip(self, error: BaseException, numbers: Numbers, points: Floats, times: Floats) -> None:
        """Scores one trial, whose call failed."""


class Dispatcher:
    """With `verify`, workers that lack some of the caller's state are compared with the caller."""

    def __init__(
        self, engine: Engine, submitter: Submitter, verify: bool, failures: FailureHandler | None
    ) -> None:
        self._engine, self._submitter, self._failures = engine, submitter, failures
        self._unchecked = verify and bool(submitter.doubts)
        self._seconds_per_point: float | None = None

    def advance(self, seconds: float, watch: Callable[[], str | None] | None) -> str | None:
        """Returns when a task ends."""
        generation = self._engine.nit
        if not self._submitter.busy:
            self._send(*self._engine.ask())
        ended: list[tuple[Task, Reply]] = []
        try:
            ended.extend(self._submitter.collect(seconds))
        except BrokenProcessPool as error:
            if self._failures and (lost := self._submitter.lost):
                numbers = np.concatenate([_numbers(task) for task in lost])
                self._failures.blame(error, numbers, np.vstack([task.points for task in lost]))
            raise
        finally:
            for task, reply in ended:
                self._take(task, reply)
        engine = self._engine
        reason = watch() if watch is not None and engine.nit != generation else None
        if reason is None and isinstance(engine, AsyncEngine) and engine.out < engine.concurrency:
            self._send(*engine.ask(engine.concurrency - engine.out))
        return reason

    def _take(self, task: Task, reply: Reply) -> None:
        engine, numbers = self._engine, _numbers(task)
        each = reply.seconds / len(numbers)
        times = np.array([(reply.start + k * each, each) for k in range(len(numbers))])
        if isinstance(error := reply.failure, BaseException):
            # A simulation may exit, but Ctrl-C is meant for the run.
            if self._failures is None or isinstance(error, KeyboardInterrupt):
                raise error
            if self._submitter.guard.skip:
                return self._failures.skip(error, numbers, task.points, times)
            rows = slice(reply.finished, None if reply.finished is None else reply.finished + 1)
            self._failures.blame(error, numbers[rows], task.points[rows])
            raise error
        values = reply.values
        assert values is not None
        if self._unchecked and math.isfinite(blend(values[0])):
            self._compare(task.points[0], blend(values[0]))
        self._seconds_per_point = each
        return engine.tell(numbers, values, times)

    def value(self, x: Floats) -> Floats:
        """Of one point, outside the run: the value, then any outputs."""
        self._submitter.send(x[None], None, 0, self._engine.noise_key)
        while True:
            for _, reply in list(self._submitter.collect(_TASK_SECONDS)):
                if isinstance(reply.failure, BaseException):
                    raise reply.failure
                assert reply.values is not None
                return reply.values.ravel()

    def _compare(self, x: Floats, there: float) -> None:
        def here() -> float:
            objective = self._submitter.objective
            return blend(objective.evaluate_rows(x[None], None, 0, self._engine.noise_key)[0])

        self._unchecked = False
        try:
            same = could_be(there, here, Tolerance()).agrees
        except Exception:  # it may be made to run only in a worker
            return
        if not same:
            doubts = ", ".join(sorted(set(self._submitter.doubts)))
            raise ValueError(
                "the objective gives another value in a worker process than in this one. These "
                f"could not be sent with their state: {doubts}. "
                "Set them up where they are made or inside the objective, or use workers=1 or a "
                "ThreadPoolExecutor; verify=False skips this check"
            )

    def _send(self, numbers: Numbers, points: Floats) -> None:
        count = min(len(numbers), self._task_count(len(numbers)))
        for k in range(count):
            part = slice(k * len(numbers) // count, (k + 1) * len(numbers) // count)
            first = int(numbers[part.start])
            self._submitter.send(points[part], numbers[part] - first, first, self._engine.noise_key)

    def _task_count(self, points: int) -> int:
        if self._submitter.guard.active or isinstance(self._engine, AsyncEngine):
            return points
        workers = self._submitter.size
        if self._seconds_per_point is None:
            return workers if self._submitter.objective.whole_batch and workers else _UNTIMED_TASKS
        seconds = points * self._seconds_per_point
        if not workers:  # a cluster may have many, so tasks are as small as is worthwhile
            return max(len(self._submitter.seen), math.ceil(seconds / (_TASK_SECONDS / 10)))
        return workers * max(1, math.ceil(seconds / (workers * _TASK_SECONDS)))


def _numbers(task: Task) -> Numbers:
    return np.asarray(task.first + task.rows, np.int64)
