"""What runs on a worker. It keeps the objective, so that tasks carry only points."""

import contextvars
import math
import os
import threading
import time
from concurrent.futures import Future, wait
from typing import TYPE_CHECKING, Any, NamedTuple

from pyde._base.types import Floats
from pyde.engine._objective import Objective

if TYPE_CHECKING:
    from pyde._parallel.failures import Failure
    from pyde._parallel.payload import Payload
    from pyde._parallel.streams import Streams

# The objectives of the runs in this process, which workers that are threads use as they are.
LOCAL: dict[str, Objective] = {}

_KEPT = 4  # objectives, on an executor that several runs may share
_received: "dict[str, tuple[Objective, Streams]]" = {}
_lock = threading.Lock()
_MACHINE = os.urandom(8).hex()


class Task(NamedTuple):
    run: str
    points: Floats
    rows: Any
    first: int
    noise_key: int
    timeout: float = math.inf  # for the worker itself to keep, where its caller cannot end it
    announced: bool = False  # to Dask's scheduler, as it begins


class Reply(NamedTuple):
    """With neither values nor a failure, this worker has not been sent the objective."""

    worker: str
    values: Floats | None = None
    start: float = math.nan  # since 1970
    seconds: float = math.nan
    failure: "Failure | BaseException | None" = None  # as a Failure, if it left its process
    finished: int | None = None  # points before the one that failed, if that is known
    shared_noise: bool = False


def receive(run: str, payload: "Payload", kept: int = 1) -> None:
    from pyde._parallel.streams import Streams

    while len(_received) >= kept:
        del _received[next(iter(_received))]
    try:
        objective, generators = payload.open()
    except Exception as error:
        raise TypeError(
            f"a worker process cannot load the objective ({type(error).__name__}: {error}); make "
            "what it uses importable there, or use workers=1"
        ) from error
    _received[run] = objective, Streams(generators)


def evaluate(task: Task, payload: "Payload | None", attempt: int) -> Reply:
    """`attempt` only makes each call distinct: Dask would answer a repeated one from memory."""
    name = f"{_MACHINE}-{os.getpid()}"
    if task.run in LOCAL:
        return _attempt(name, LOCAL[task.run], task)
    from pyde._parallel.failures import Failure

    with _lock:
        if task.run not in _received:
            if payload is None:
                return Reply(name)
            receive(task.run, payload, _KEPT)
        objective, streams = _received[task.run] = _received.pop(task.run)
    reply = _attempt(name, objective, task)
    if isinstance(reply.failure, BaseException):
        return reply._replace(failure=Failure.of(reply.failure))
    return reply._replace(shared_noise=streams.after_task())


def _attempt(name: str, objective: Objective, task: Task) -> Reply:
    if task.timeout == math.inf:
        return _call(name, objective, task)
    if task.announced:
        from pyde._parallel.dask_watch import announce

        announce(task.run)
    # A thread cannot be ended. The call gets one of its own, so that the worker's is free again.
    start, outcome = time.time(), Future[Reply]()
    threading.Thread(
        target=contextvars.copy_context().run,
        args=(lambda: outcome.set_result(_call(name, objective, task)),),
        name="pyde-call",
        daemon=True,
    ).start()
    if wait([outcome], min(task.timeout, threading.TIMEOUT_MAX)).done:
        return outcome.result()
    return Reply(name, None, start, task.timeout, timed_out(task.timeout, "was left running"))


def timed_out(timeout: float, fate: str) -> TimeoutError:
    return TimeoutError(f"the objective took longer than timeout={timeout:g} seconds, and {fate}")


def _call(name: str, objective: Objective, task: Task) -> Reply:
    start, began = time.time(), time.perf_counter()
    progress: list[int] = []
    try:
        values = objective.evaluate_rows(
            task.points, task.rows, task.first, task.noise_key, progress
        )
    except BaseException as error:
        finished = progress[0] if progress and not objective.whole_batch else None
        return Reply(name, None, start, time.perf_counter() - began, error, finished)
    return Reply(name, values, start, time.perf_counter() - began)


if hasattr(os, "register_at_fork"):  # a forked worker is sent its objective like any other
    os.register_at_fork(after_in_child=LOCAL.clear)
