"""Follows the calls of a run with a timeout on Dask, whose futures never say that they run.

Each call tells the scheduler that it begins. One that then holds the GIL freezes its worker, with
the tasks that are queued there and the results that have not been fetched.
"""

import contextlib
import threading
import time
from concurrent.futures import Executor, Future
from typing import Any

_POLL = 0.5  # seconds between questions to the scheduler


def is_dask(executor: Executor) -> bool:
    return type(executor).__module__.startswith("distributed.") and hasattr(executor, "_client")


def announce(run: str) -> None:
    """On a worker. It returns once the scheduler knows."""
    import distributed

    worker = distributed.get_worker()
    thread = f"{worker.address} {threading.get_ident()}"
    place = ["pyde", run, thread]
    distributed.get_client().set_metadata(place, [worker.address, worker.get_current_task()])


class DaskWatch:
    def __init__(self, executor: Any, run: str) -> None:
        self._executor, self._client, self._run = executor, executor._client, run
        self._keys: dict[Future[Any], str] = {}
        self._begun: dict[str, str] = {}  # the latest task of each thread, and its worker
        self._frozen: dict[str, float] = {}  # workers, with when they were last heard from
        self._healthy: list[str] = []
        self._next_poll = 0.0

    @property
    def all_frozen(self) -> bool:
        return bool(self._frozen) and not self._healthy

    def submit(self, attempt: int, *call: Any) -> Future[Any]:
        key = f"pyde-{self._run}{attempt:08x}"
        where = {"workers": self._healthy, "allow_other_workers": False} if self._frozen else {}
        future: Future[Any] = self._executor.submit(*call, key=key, **where)
        self._keys[future] = key
        return future

    def forget(self, future: Future[Any]) -> None:
        self._keys.pop(future, None)

    def begun(self) -> list[Future[Any]]:
        if time.monotonic() >= self._next_poll:
            workers = self._workers()
            threads = self._client.get_metadata(["pyde", self._run], None) or {}
            self._begun = {key: address for address, key in threads.values() if address in workers}
            self._next_poll = time.monotonic() + _POLL
        return [future for future, key in self._keys.items() if key in self._begun]

    def give_up(self, overdue: list[Future[Any]]) -> list[Future[Any]]:
        """Avoids their workers from now on. Returns the other futures that those hold up."""
        workers = self._workers()
        addresses = list(
            {self._begun[self._keys.pop(future)] for future in overdue} & workers.keys()
        )
        if not addresses:
            return []
        self._frozen |= {address: workers[address]["last_seen"] for address in addresses}
        self._healthy = [address for address in self._healthy if address not in addresses]
        held = self._client.processing(addresses), self._client.has_what(addresses)
        keys = {key for listing in held for on_one in listing.values() for key in on_one}
        return [future for future, key in self._keys.items() if key in keys and not future.done()]

    def _workers(self) -> dict[str, Any]:
        """All that the executor may use. One that has been heard from again has thawed."""
        try:
            workers: dict[str, Any] = self._client.scheduler_info(n_workers=-1)["workers"]
        except TypeError:  # before 2025 it listed them all
            workers = self._client.scheduler_info()["workers"]
        self._frozen = {
            address: seen
            for address, seen in self._frozen.items()
            if address in workers and workers[address]["last_seen"] == seen
        }
        options = self._executor._kwargs
        chosen = None if options.get("allow_other_workers") else options.get("workers")
        chosen = [chosen] if isinstance(chosen, str | int) else chosen
        self._healthy = [
            address
            for address, facts in workers.items()
            if address not in self._frozen
            and (not chosen or {address, facts.get("name"), facts.get("host")} & set(chosen))
        ]
        return workers

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the cluster may be what ended the run
            self._client.set_metadata(["pyde", self._run], None)
