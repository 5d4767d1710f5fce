"""What runs on a worker. It keeps the objective, so that tasks carry only points."""

import os
import threading
import time
from typing import TYPE_CHECKING, Any, NamedTuple

from pyde._base.types import Floats
from pyde.engine._objective import Objective

if TYPE_CHECKING:
    from pyde._parallel.failures import Failure
    from pyde._parallel.parcel import Parcel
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


class Reply(NamedTuple):
    """With neither values nor a failure, this worker has not been sent the objective."""

    worker: str
    values: Floats | None = None
    seconds: float = 0.0
    failure: "Failure | None" = None
    shared_noise: bool = False


def receive(run: str, parcel: "Parcel", kept: int = 1) -> None:
    from pyde._parallel.streams import Streams

    while len(_received) >= kept:
        del _received[next(iter(_received))]
    try:
        objective, generators = parcel.open()
    except Exception as error:
        raise TypeError(
            f"a worker process cannot load the objective ({type(error).__name__}: {error}); make "
            "what it uses importable there, or use workers=1"
        ) from error
    _received[run] = objective, Streams(generators)


def evaluate(task: Task, parcel: "Parcel | None", attempt: int) -> Reply:
    """`attempt` only makes each call distinct: Dask would answer a repeated one from memory."""
    name = f"{_MACHINE}-{os.getpid()}"
    if task.run in LOCAL:
        return Reply(name, *_timed(LOCAL[task.run], task))
    from pyde._parallel.failures import Failure

    with _lock:
        if task.run not in _received:
            if parcel is None:
                return Reply(name)
            receive(task.run, parcel, _KEPT)
        objective, streams = _received[task.run] = _received.pop(task.run)
    try:
        return Reply(name, *_timed(objective, task), None, streams.after_task())
    except BaseException as error:
        return Reply(name, failure=Failure.of(error))


def _timed(objective: Objective, task: Task) -> tuple[Floats, float]:
    started = time.perf_counter()
    values = objective.evaluate_rows(task.points, task.rows, task.first, task.noise_key)
    return values, time.perf_counter() - started


if hasattr(os, "register_at_fork"):  # a forked worker is sent its objective like any other
    os.register_at_fork(after_in_child=LOCAL.clear)
