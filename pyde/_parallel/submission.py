"""Submits the tasks of one run to its workers: threads, pyde's processes or an executor."""

import collections
import contextlib
import itertools
import math
import os
import queue
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import TYPE_CHECKING, Any

from pyde._base.types import Floats
from pyde._parallel import worker
from pyde._parallel.dask_watch import DaskWatch, is_dask, is_lost_result
from pyde._parallel.guard import Guard
from pyde._parallel.initializers import initializer_of
from pyde._parallel.worker import Reply, Task
from pyde.engine._objective import Objective

if TYPE_CHECKING:
    from pyde._parallel.packing import Packing

_SHARED_NOISE = (
    "the objective draws from a random generator that was copied to each worker, so the workers' "
    "first calls drew the same numbers; later ones do not. To avoid this, call "
    "numpy.random.default_rng() inside the objective"
)


# An executor's worker keeps a time limit itself, unless the call holds the GIL. Then the caller
# stops waiting, after time for a task ahead of it in the queue and for the worker to start.
_LATE_FACTOR, _LATE_SECONDS = 3.0, 10.0
# On Dask the start of the call is known, and only its reply needs time.
_REPLY_SECONDS = 3.0


class Submitter:
    """A task names its objective. Only a worker that does not know the name is sent a copy."""

    def __init__(self, objective: Objective, guard: Guard) -> None:
        self.objective, self.guard = objective, guard
        self.size = 0  # 0 if the executor does not say
        self.lost: list[Task] = []  # with an executor that broke
        self.seen: set[str] = set()
        self.doubts: list[str] = []  # what may be in another state on pyde's own workers
        self._executor: Executor | None = None  # None if the calls are made in this thread
        self._foreign = False
        self._dask: DaskWatch | None = None
        self._packing: Packing | None = None
        self._run = os.urandom(16).hex()
        self._attempts = itertools.count()
        self._waiting: collections.deque[Task] = collections.deque()
        self._running: dict[Future[Reply], tuple[Task, float]] = {}  # with when it was submitted
        self._ended: queue.SimpleQueue[Future[Reply]] = queue.SimpleQueue()
        self._seen_running: dict[Future[Reply], float] = {}
        self._stuck: list[Future[Reply]] = []
        self._deliveries: set[Future[Reply]] = set()
        self._returned: list[Task] = []
        self._warned = False

    @property
    def busy(self) -> bool:
        return bool(self._running or self._waiting or self._returned)

    @contextlib.contextmanager
    def on(self, workers: int | Executor) -> Iterator["Submitter"]:
        with contextlib.ExitStack() as stack:
            worker.LOCAL[self._run] = self.objective
            stack.callback(self._close)
            if isinstance(workers, Executor):
                initializer_of(workers)
                # No executor has a public size. Without one, tasks are only sized less well.
                self._executor, self.size = workers, getattr(workers, "_max_workers", 0)
                self._foreign = True
                if self.guard.timeout < math.inf and is_dask(workers):
                    self._dask = DaskWatch(workers, self._run)
                    stack.callback(self._dask.close)
                stack.callback(self._cancel)
            elif workers == 1 and not self._needs_a_process():
                self.size = 1
            elif self.objective.needs_gil:
                from pyde._parallel.pool import borrow

                packing = self._pack(None)
                pool = stack.enter_context(
                    borrow(workers, packing.state, lambda: self.busy, self.guard.active)
                )
                pool.timeout = self.guard.timeout
                pool.prepare((worker.receive, self._run, packing.payload))
                self._executor, self.size, self.doubts = pool, workers, packing.doubts
            else:
                threads = ThreadPoolExecutor(workers, thread_name_prefix="pyde")
                # A compiled call cannot be stopped, so an abandoned one is left to finish alone.
                stack.callback(lambda: threads.shutdown(wait=not self.busy, cancel_futures=True))
                self._executor, self.size = threads, workers
            yield self

    def _needs_a_process(self) -> bool:
        """Exceptions can be skipped without one, if there is no other way."""
        if self.guard.skip and self.guard.timeout == math.inf:
            from pyde._parallel.process import refuse_if_impossible

            try:
                refuse_if_impossible()
                self._pack(None)
            except (TypeError, ValueError) as error:
                warnings.warn(
                    "the objective runs in this process, so on_error='skip' covers its exceptions "
                    f"but not a crash. It cannot run in another: {error.__cause__ or error}",
                    RuntimeWarning,
                    stacklevel=1,
                )
                return False
        return self.guard.active

    def send(self, points: Floats, rows: Any, first: int, noise_key: int) -> None:
        timeout = self.guard.timeout if self._foreign else math.inf
        announced = self._dask is not None
        self._waiting.append(Task(self._run, points, rows, first, noise_key, timeout, announced))
        self._feed()

    def collect(self, seconds: float) -> Iterator[tuple[Task, Reply]]:
        """Waits at most so long for a task to end. Values come first, then failed calls, whose
        failure is an exception. Whatever else goes wrong is raised last."""
        if self._executor is None:
            if self._waiting:
                task = self._waiting.popleft()
                yield task, worker.evaluate(task, None, 0)
            return
        failed, errors = self._overdue(), []
        for future in self._wait(seconds):
            task, sent = self._drop(future)
            if (error := future.exception()) is None:
                reply = future.result()
                self.seen.add(reply.worker)
            elif is_lost_result(error):
                self._deliveries.discard(future)
                self._returned.append(task)
                continue
            elif failure := self._failure_of_call(error):
                took = min(time.time() - sent, self.guard.timeout)
                reply = Reply("", None, time.time() - took, took, failure)
            else:
                errors.append(error)
                self.lost.append(task)
                continue
            if reply.values is None and reply.failure is None:
                self._returned.append(task)
                continue
            self._note(future, reply)
            if reply.failure is None:
                yield task, reply
            elif isinstance(reply.failure, BaseException):
                failed.append((task, reply))
            else:
                failed.append((task, reply._replace(failure=reply.failure.exception())))
        yield from failed
        if errors:
            raise _explained(errors[0])
        self._feed()

    def _wait(self, seconds: float) -> list[Future[Reply]]:
        ended = []
        with contextlib.suppress(queue.Empty):
            ended.append(self._ended.get(timeout=seconds if self._running else 0))
            while True:
                ended.append(self._ended.get_nowait())
        return [future for future in ended if future in self._running]

    def _failure_of_call(self, error: BaseException) -> BaseException | None:
        """None unless one task alone is lost, and the workers can go on."""
        from pyde._parallel.failures import is_death_on_dask
        from pyde._parallel.process import NeverReady, TimedOut, WorkerDied

        if isinstance(error, TimedOut):
            return worker.timed_out(self.guard.timeout, "was ended")
        alone = isinstance(error, WorkerDied) or is_death_on_dask(error)
        return _explained(error) if alone and not isinstance(error, NeverReady) else None

    def _drop(self, future: Future[Reply]) -> tuple[Task, float]:
        self._seen_running.pop(future, None)
        if self._dask is not None:
            self._dask.forget(future)
        return self._running.pop(future)

    def _overdue(self) -> list[tuple[Task, Reply]]:
        if not (self._foreign and self.guard.timeout < math.inf):
            return []
        if self._dask is None:
            oldest = itertools.islice(self._running, 2 * self.size or None)  # the ones that run
            begun = [future for future in oldest if future.running()]
            limit = _LATE_FACTOR * self.guard.timeout + _LATE_SECONDS
            no_worker = 0 < self.size <= sum(not future.done() for future in self._stuck)
        else:
            begun = [future for future in self._dask.begun() if not future.done()]
            limit, no_worker = self.guard.timeout + _REPLY_SECONDS, self._dask.all_frozen
        if no_worker:
            raise TimeoutError(
                "every worker of the executor is stuck in a call that cannot be ended"
            )
        now = time.monotonic()
        waits = {future: now - self._seen_running.setdefault(future, now) for future in begun}
        late = [future for future, waited in waits.items() if waited > limit]
        if self._dask and late:
            self._dask.give_up(late)
        held_up = self._dask.held_up() if self._dask else []
        overdue = []
        for future in (*late, *held_up):
            task, waited = self._drop(future)[0], waits.get(future, 0.0)
            error = worker.timed_out(self.guard.timeout, "was left running")
            reply = Reply("", None, time.time() - waited, waited, error)
            self._note(future, reply)
            if future in late:
                overdue.append((task, reply))
                self._stuck.append(future)
            else:
                future.cancel()
                self._waiting.appendleft(task)
        return overdue

    def _note(self, future: Future[Reply], reply: Reply) -> None:
        if future in self._deliveries:
            self._deliveries.remove(future)
            self._waiting.extendleft(self._returned)
            self._returned.clear()
        if reply.shared_noise and len(self.seen) > 1 and not self._warned:
            self._warned = True
            warnings.warn(_SHARED_NOISE, RuntimeWarning, stacklevel=1)

    def _feed(self) -> None:
        if self._executor is None or (self._dask and self._dask.all_frozen):
            return
        # The objective goes with one returned task for each worker, and the others wait.
        while self._returned and len(self._deliveries) < max(self.size, len(self.seen)):
            payload = self._pack(self._executor).payload
            self._deliveries.add(self._submit(self._returned.pop(), payload))
        # Few tasks are queued, so that a run that stops leaves little behind on an executor.
        while self._waiting and not 0 < 2 * self.size <= len(self._running):
            self._submit(self._waiting.popleft(), None)

    def _submit(self, task: Task, payload: Any) -> Future[Reply]:
        assert self._executor is not None
        try:
            attempt = next(self._attempts)
            if self._dask is None:
                future = self._executor.submit(worker.evaluate, task, payload, attempt)
            else:
                future = self._dask.submit(attempt, worker.evaluate, task, payload, attempt)
        except Exception as error:
            raise _explained(error)  # noqa: B904
        self._running[future] = task, time.time()
        future.add_done_callback(self._ended.put)
        return future

    def _pack(self, executor: Executor | None) -> "Packing":
        from pyde._parallel.packing import Packing

        if self._packing is None:
            try:
                self._packing = Packing(self.objective, executor)
            except TypeError as error:
                raise TypeError(
                    f"the objective and its args cannot be sent to worker processes: {error}. Make "
                    "that object at the top of a module or inside the objective, or use "
                    f"{'' if self.guard.active else 'workers=1 or '}a ThreadPoolExecutor"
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
        f"perhaps for lack of memory ({error})"
    )
    death.__cause__ = error
    return death
