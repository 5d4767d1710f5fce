"""Splits each batch into tasks for the workers, and tells the engine their values."""

import math

import numpy as np

from pyde._base.agreement import Tolerance, blend, could_be
from pyde._base.types import Floats
from pyde._parallel.crew import Crew
from pyde.engine._loop import Engine

_TASK_SECONDS = 0.1  # long enough to hide a task's cost, short enough to lose
_UNTIMED_TASKS = 1024


class Dispatcher:
    """With `verify`, workers that lack some of the caller's state are compared with the caller."""

    def __init__(self, engine: Engine, crew: Crew, verify: bool) -> None:
        self._engine = engine
        self._crew = crew
        self._unchecked = verify and bool(crew.doubts)
        self._seconds_per_point: float | None = None

    def advance(self, seconds: float, generations: int) -> None:
        """Returns when a task ends, so never after more than one generation."""
        if not self._crew.busy:
            self._start_batch()
        for task, reply in self._crew.collect(seconds):
            assert reply.values is not None
            if self._unchecked and math.isfinite(blend(reply.values[0])):
                self._compare(task.points[0], blend(reply.values[0]))
            self._seconds_per_point = reply.seconds / len(task.rows)
            self._engine.tell(task.rows, reply.values)

    def value(self, x: Floats) -> Floats:
        """Of one point, outside the run: the value, then any outputs."""
        self._crew.send(x[None], None, 0, self._engine.noise_key)
        while True:
            for _, reply in list(self._crew.collect(_TASK_SECONDS)):
                assert reply.values is not None
                return reply.values.ravel()

    def _compare(self, x: Floats, there: float) -> None:
        def here() -> float:
            objective = self._crew.objective
            return blend(objective.evaluate_rows(x[None], None, 0, self._engine.noise_key)[0])

        self._unchecked = False
        try:
            same = could_be(there, here, Tolerance()).agrees
        except Exception:  # it may be made to run only in a worker
            return
        if not same:
            raise ValueError(
                "the objective gives another value in a worker process than in this one. These "
                f"could not be sent with their state: {', '.join(sorted(set(self._crew.doubts)))}. "
                "Set them up where they are made or inside the objective, or use workers=1 or a "
                "ThreadPoolExecutor; verify=False skips this check"
            )

    def _start_batch(self) -> None:
        engine = self._engine
        rows, points = engine.ask()
        if len(rows) > 0:
            count = min(len(rows), self._task_count(len(rows)))
            for part, numbers in zip(
                np.array_split(points, count), np.array_split(rows, count), strict=True
            ):
                self._crew.send(part, numbers, engine.spent, engine.noise_key)

    def _task_count(self, points: int) -> int:
        workers = self._crew.size
        if self._seconds_per_point is None:
            return workers if self._crew.objective.whole_batch and workers else _UNTIMED_TASKS
        seconds = points * self._seconds_per_point
        if not workers:  # a cluster may have many, so tasks are as small as is worthwhile
            return max(len(self._crew.seen), math.ceil(seconds / (_TASK_SECONDS / 10)))
        return workers * max(1, math.ceil(seconds / (workers * _TASK_SECONDS)))
