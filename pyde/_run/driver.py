"""Drives the engine in short slices, and attends to the user between them."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Protocol

from pyde._base.types import Floats
from pyde.engine._async_loop import AsyncEngine
from pyde.engine._loop import Engine
from pyde.engine._objective import Objective

if TYPE_CHECKING:
    from pyde._parallel.guard import Guard
    from pyde._run.failures import Failures

Watch = Callable[[], str | None]

SLICE = 0.04  # seconds between chances for Ctrl-C, the progress bar and the checkpoint


def drive(
    engine: Engine,
    evaluator: "Evaluator",
    watch: Watch | None,
    deadline: float = math.inf,
    chores: Sequence[Callable[[], None]] = (),
) -> str | None:
    """Runs to the end. Returns why it stopped, unless it was the engine that did.

    `watch` is called after each generation, and stops the run by giving a reason. The `chores`
    are called after each slice.
    """
    while engine.status == "running":
        left = deadline - time.monotonic()
        # However short the time, there has to be a point to return.
        if left <= 0 and (engine.nfev > 0 or engine.spent > 0):
            return "max_time"
        reason = evaluator.advance(SLICE if left > SLICE else max(left, 1e-4), watch)
        for chore in chores:
            chore()
        if reason is not None:
            return reason
    return None


def is_serial(workers: Any) -> bool:
    return type(workers) is int and workers == 1


class Evaluator(Protocol):
    def advance(self, seconds: float, watch: Watch | None) -> str | None:
        """Goes on for about so many seconds, or until the watch gives a reason."""

    def value(self, x: Floats) -> Floats:
        """Of one point, outside the run: the value, then any outputs."""


class _Serial(contextlib.AbstractContextManager["_Serial"]):
    def __init__(self, engine: Engine, objective: Objective, failures: "Failures | None") -> None:
        self._engine, self._objective, self._failures = engine, objective, failures

    def __exit__(self, *error: object) -> None:
        return None

    def advance(self, seconds: float, watch: Watch | None) -> str | None:
        try:
            return self._engine.run(self._objective, seconds, watch)
        except Exception as error:
            if self._failures is not None:
                self._failures.blame(error, *self._engine.failing())
            raise

    def value(self, x: Floats) -> Floats:
        values = self._objective.evaluate_rows(x[None], None, 0, self._engine.noise_key)
        return values.ravel()


def evaluation(
    engine: Engine,
    objective: Objective,
    workers: Any,
    verify: bool = True,
    guard: "Guard | None" = None,
    failures: "Failures | None" = None,
) -> contextlib.AbstractContextManager[Evaluator]:
    if is_serial(workers) and not (guard and guard.active) and not isinstance(engine, AsyncEngine):
        return _Serial(engine, objective, failures)
    return _by_tasks(engine, objective, workers, verify, guard, failures)


@contextlib.contextmanager
def _by_tasks(
    engine: Engine,
    objective: Objective,
    workers: Any,
    verify: bool,
    guard: "Guard | None",
    failures: "Failures | None",
) -> Iterator[Evaluator]:
    from pyde._parallel import read_workers
    from pyde._parallel.dispatch import Dispatcher
    from pyde._parallel.guard import Guard
    from pyde._parallel.submission import Submitter

    with Submitter(objective, guard or Guard()).on(read_workers(workers)) as submitter:
        yield Dispatcher(engine, submitter, verify, failures)
