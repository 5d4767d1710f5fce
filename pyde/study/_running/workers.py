"""Spreads tasks over this machine's cores or over an executor, and survives workers that die."""

import contextlib
import queue
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from typing import Any

from pyde._parallel import read_workers, worker_count
from pyde._parallel.failures import is_death
from pyde._parallel.packing import Packing
from pyde._parallel.pool import Pool
from pyde._parallel.process import WorkerDied
from pyde.study._records import Run, StudyError, one_line
from pyde.study._running.task import Task, perform

# The runs already fill the cores.
ONE_THREAD = {
    f"{library}_THREADS": "1"
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM", "NUMBA_NUM")
}


def check_workers(workers: Any) -> int | Executor:
    checked = read_workers(workers)
    # -1 is kept, since even on one core it means that a solver cannot take the study down.
    return -1 if workers == -1 else checked


def packed(name: str, thing: Any, workers: int | Executor) -> Any:
    """A solver function or a problem, in the form in which it reaches these workers."""
    if workers == 1 or isinstance(workers, ThreadPoolExecutor):
        return thing
    try:
        return Packing(thing, workers if isinstance(workers, Executor) else None).payload
    except TypeError as error:
        raise TypeError(
            f"{name} cannot be sent to a worker process ({error}); use workers=1"
        ) from None


@contextlib.contextmanager
def performing(workers: int | Executor) -> Iterator[Callable[[list[Task]], Generator[list[Run]]]]:
    """Gives a function that yields runs as they finish. Closing its generator abandons the rest."""
    if isinstance(workers, Executor):
        yield lambda tasks: _collect(tasks, lambda task: workers.submit(perform, task))
        return
    if workers == 1:
        yield lambda tasks: ([perform(task)] for task in tasks)
        return
    pool, cancelled = Pool(worker_count(workers), ONE_THREAD), bytearray(1)

    def submit(task: Task) -> Future[Run]:
        if task.here:
            return pool.submit_here(perform, task, cancelled)
        return pool.submit(perform, task)

    try:
        yield lambda tasks: _collect(tasks, submit)
    except BaseException:
        cancelled[0] = 1
        raise
    finally:
        pool.shutdown(cancel_futures=bool(cancelled[0]))


def _collect(tasks: list[Task], submit: Callable[[Task], Future[Run]]) -> Generator[list[Run]]:
    pending: dict[Future[Run], tuple[Task, bool]] = {}
    finished: queue.SimpleQueue[Future[Run]] = queue.SimpleQueue()

    def start(task: Task, again: bool) -> None:
        future = submit(task)
        pending[future] = task, again
        future.add_done_callback(finished.put)

    runs: list[Run] = []
    try:
        for task in tasks:
            start(task, again=False)
        while pending:
            try:
                # Without a timeout, Windows would not let Ctrl-C through.
                future = finished.get(timeout=0.2)
            except queue.Empty:
                continue
            task, again = pending.pop(future)
            try:
                runs.append(future.result())
            except Exception as error:
                broken = isinstance(error, BrokenExecutor) and not isinstance(error, WorkerDied)
                if broken or not is_death(error):
                    yield runs
                    raise
                # Once may be the machine's doing. Twice on the same run is the solver's.
                if again:
                    runs.append(task.failed("the worker process died, twice, during this run"))
                else:
                    start(task, again=True)
            if finished.empty():
                yield runs
                runs = []
    except (BrokenExecutor, CancelledError) as error:
        raise StudyError(
            f"the executor stopped working ({one_line(str(error)) or 'a run was cancelled'}); "
            "start the study again to continue from its stored runs"
        ) from error
    finally:
        for future in pending:
            future.cancel()
