"""The workers of one run, whether threads, pyde's processes or an executor."""

import collections
import contextlib
import itertools
import os
import warnings
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import TYPE_CHECKING, Any

from pyde._base.types import Floats
from pyde._parallel import worker
from pyde._parallel.worker import Reply, Task
from pyde.engine._objective import Objective

if TYPE_CHECKING:
    from pyde._parallel.packing import Packing

_SHARED_NOISE = (
    "the objective draws from a random generator that was copied to each worker, so the workers' "
    "first calls drew the same numbers; later ones do not. To avoid this, call "
    "numpy.random.default_rng() inside the objective"
)


class Crew:
    """A task names its objective. Only a worker that does not know the name is sent a copy."""

    def __init__(self, objective: Objective) -> None:
        self.objective = objective
        self.size = 0  # 0 if the executor does not say
        self.seen: set[str] = set()
        self.doubts: list[str] = []  # what may be in another state on pyde's own workers
        self._executor: Executor
        self._packing: Packing | None = None
        self._run = os.urandom(16).hex()
        self._attempts = itertools.count()
        self._waiting: collections.deque[Task] = collections.deque()
        self._running: dict[Future[Reply], Task] = {}
        self._deliveries: set[Future[Reply]] = set()
        self._returned: list[Task] = []
        self._warned = False

    @property
    def busy(self) -> bool:
        return bool(self._running or self._waiting or self._returned)

    @contextlib.contextmanager
    def on(self, workers: int | Executor) -> Iterator["Crew"]:
        with contextlib.ExitStack() as stack:
            worker.LOCAL[self._run] = self.objective
            stack.callback(self._close)
            if isinstance(workers, Executor):
                # No executor has a public size. Without one, tasks are only sized less well.
                self._executor, self.size = workers, getattr(workers, "_max_workers", 0)
                stack.callback(self._cancel)
            elif self.objective.needs_gil:
                from pyde._parallel.pool import borrow

                packing = self._pack(None)
                pool = stack.enter_context(borrow(workers, packing.state, lambda: self.busy))
                pool.prepare((worker.receive, self._run, packing.parcel))
                self._executor, self.size, self.doubts = pool, workers, packing.doubts
            else:
                threads = ThreadPoolExecutor(workers, thread_name_prefix="pyde")
                # A compiled call cannot be stopped, so an abandoned one is left to finish alone.
                stack.callback(lambda: threads.shutdown(wait=not self.busy, cancel_futures=True))
                self._executor, self.size = threads, workers
            yield self

    def send(self, points: Floats, rows: Any, first: int, noise_key: int) -> None:
        self._waiting.append(Task(self._run, points, rows, first, noise_key))
        self._feed()

    def collect(self, seconds: float) -> Iterator[tuple[Task, Reply]]:
        """Waits at most so long for a task to end. Values come before any failure is raised."""
        done, _ = wait(self._running, seconds, FIRST_COMPLETED)
        errors = []
        for future in done:
            task = self._running.pop(future)
            if error := future.exception():
                errors.append(error)
                continue
            reply = future.result()
            self.seen.add(reply.worker)
            if reply.failure:
                errors.append(reply.failure.exception())
            elif reply.values is None:
                self._returned.append(task)
            else:
                self._note(future, reply)
                yield task, reply
        if errors:
            raise _explained(errors[0])
        self._feed()

    def _note(self, future: Future[Reply], reply: Reply) -> None:
        if future in self._deliveries:
            self._deliveries.remove(future)
            self._waiting.extendleft(self._returned)
            self._returned.clear()
        if reply.shared_noise and len(self.seen) > 1 and not self._warned:
            self._warned = True
            warnings.warn(_SHARED_NOISE, RuntimeWarning, stacklevel=1)

    def _feed(self) -> None:
        # The objective goes with one returned task for each worker, and the others wait.
        while self._returned and len(self._deliveries) < max(self.size, len(self.seen)):
            parcel = self._pack(self._executor).parcel
            self._deliveries.add(self._submit(self._returned.pop(), parcel))
        # Few tasks are queued, so that a run that stops leaves little behind on an executor.
        while self._waiting and not 0 < 2 * self.size <= len(self._running):
            self._submit(self._waiting.popleft(), None)

    def _submit(self, task: Task, parcel: Any) -> Future[Reply]:
        try:
            future = self._executor.submit(worker.evaluate, task, parcel, next(self._attempts))
        except Exception as error:
            raise _explained(error)  # noqa: B904
        self._running[future] = task
        return future

    def _pack(self, executor: Executor | None) -> "Packing":
        from pyde._parallel.packing import Packing

        if self._packing is None:
            try:
                self._packing = Packing(self.objective, executor)
            except TypeError as error:
                raise TypeError(
                    f"the objective and its args cannot be sent to worker processes: {error}. Make "
                    "that object at the top of a module or inside the objective, or use workers=1 "
                    "or a ThreadPoolExecutor"
                ) from error
        return self._packing

    def _close(self) -> None:
        del worker.LOCAL[self._run]
        if self._packing is not None:
            self._packing.close()

    def _cancel(self) -> None:
        # A cancelled task keeps a pool of loky's from shutting down.
        if not type(self._executor).__module__.startswith(("loky", "joblib")):
            for future in self._running:
                future.cancel()


def _explained(error: BaseException) -> BaseException:
    from pyde._parallel.failures import is_death

    if not is_death(error):
        return error
    death = BrokenProcessPool(
        "a worker process died while evaluating the objective: it crashed, exited, or was killed, "
        "perhaps for lack of memory"
    )
    death.__cause__ = error
    return death
