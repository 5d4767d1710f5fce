"""The pool of worker processes, for runs and for studies.

Each worker has a thread and a pipe of its own. So a crash costs one task and is known to be its
doing, every worker can be sent the objective exactly once, and Windows' limit of 61 workers that
one thread can wait on does not arise. The standard pools and loky's offer none of that.
"""

import contextlib
import math
import os
import queue
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, Future
from multiprocessing.util import Finalize
from typing import Any

from pyde._parallel.process import NeverReady, Process, WorkerDied, message, refuse_if_impossible

# Starting workers takes a good part of a second, so a run that ends well leaves its pool for so
# many seconds, in case a loop is about to start another.
_LINGER = 1.0

_Job = Callable[["_Worker"], Any]


class Pool(Executor):
    def __init__(
        self, count: int, env: Mapping[str, str] | None = None, apart: bool = False
    ) -> None:
        self.env, self.apart = env or {}, apart
        self.timeout = math.inf  # for a task, after which its worker is replaced
        self.preparations: list[bytes] = []
        self.jobs: queue.SimpleQueue[tuple[Future[Any], _Job] | None] = queue.SimpleQueue()
        self.killed = False
        self._workers = [_Worker(self) for _ in range(count)]
        # multiprocessing waits for its children on exit, and runs such finalizers first.
        self._at_exit = Finalize(None, self._end, exitpriority=20)

    def start(self) -> None:
        """Starts the processes now, so that they load side by side. Otherwise a task does."""
        for worker in self._workers:
            worker.process()

    def prepare(self, *calls: tuple[Any, ...]) -> None:
        """Each worker makes these calls, a function and its arguments, before its next task."""
        self.preparations = [message(*call) for call in calls]

    def submit(self, fn: Any, /, *args: Any) -> Future[Any]:  # type: ignore[override]
        return self._add(lambda worker: worker.call(message(fn, *args)))

    def submit_here(self, fn: Any, /, *args: Any) -> Future[Any]:
        """For work that releases the GIL: it takes a worker's turn, but stays on its thread."""
        return self._add(lambda _: fn(*args))

    def _add(self, job: _Job) -> Future[Any]:
        future: Future[Any] = Future()
        self.jobs.put((future, job))
        return future

    def _end(self) -> None:
        self.shutdown(cancel_futures=all(self is not pool for _, pool, _ in _idle))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """With `cancel_futures`, the workers are killed."""
        self.killed |= cancel_futures
        for worker in self._workers:
            self.jobs.put(None)
            if cancel_futures:
                worker.kill()
        if wait:
            for worker in self._workers:
                worker.join()
        self._at_exit.cancel()


class _Worker(threading.Thread):
    def __init__(self, pool: Pool) -> None:
        super().__init__(name="pyde-worker", daemon=True)
        self._pool = pool
        self._process: Process | None = None
        self._prepared: list[bytes] | None = None
        self._lock = threading.Lock()
        self.start()

    def run(self) -> None:
        while task := self._pool.jobs.get():
            future, job = task
            if self._pool.killed:
                future.cancel()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(job(self))
                except BaseException as error:
                    future.set_exception(error)
            del task, future, job
        self._discard()

    def process(self) -> Process:
        with self._lock:
            if self._pool.killed:
                raise WorkerDied("the pool has been shut down")
            if self._process is None:
                refuse_if_impossible()
                self._process, self._prepared = Process(self._pool.env, self._pool.apart), None
            return self._process

    def call(self, request: bytes) -> Any:
        process, ready = self.process(), False
        try:
            if self._prepared is not (preparations := self._pool.preparations):
                for preparation in preparations:
                    process.call(preparation)
                self._prepared = preparations
            ready = True
            return process.call(request, self._pool.timeout)
        except WorkerDied as death:
            self._discard()
            if not ready:
                raise NeverReady(f"{death} as it was starting") from None
            raise

    def kill(self) -> None:
        with self._lock:
            if self._process is not None:
                self._process.kill()

    def _discard(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process is not None:
            process.close()


_lock = threading.Lock()
_idle: list[tuple[object, Pool, threading.Timer]] = []  # at most one (setting, pool, timer)


def _take_idle(setting: object) -> Pool | None:
    """The idle pool, if it was started in this setting. Any other is shut down."""
    with _lock:
        if not _idle:
            return None
        started_in, pool, timer = _idle.pop()
    timer.cancel()
    if started_in == setting:
        return pool
    pool.shutdown()
    return None


def _leave_idle(setting: object, pool: Pool) -> None:
    timer = threading.Timer(_LINGER, _take_idle, [None])
    timer.daemon = True
    with _lock:
        if not _idle:
            _idle.append((setting, pool, timer))
            timer.start()
            return
    pool.shutdown()


@contextlib.contextmanager
def borrow(
    count: int, state: object, busy: Callable[[], bool], apart: bool = False
) -> Iterator[Pool]:
    """A pool for this run alone. After an error, or with tasks left running, it is killed.

    Workers are used again only for the same `state`, since they may have cached what it led to.
    """
    setting = (count, state, apart, os.getcwd(), list(sys.path), dict(os.environ))
    pool = _take_idle(setting) or Pool(count, apart=apart)
    reusable = False
    try:
        pool.start()
        yield pool
        reusable = not busy()
    finally:
        if reusable:
            pool.preparations.clear()
            _leave_idle(setting, pool)
        else:
            pool.shutdown(cancel_futures=True)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)
