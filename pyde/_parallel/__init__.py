"""Worker threads, processes and executors."""

from concurrent.futures import Executor
from typing import Any

from pyde._base import checks

_MAX_WORKERS = 4096


def worker_count(workers: Any) -> int:
    try:
        count = checks.integer("workers", workers, -1, _MAX_WORKERS)
    except (TypeError, ValueError):
        count = 0
    if count == 0:
        raise ValueError(
            f"workers must be a count from 1 to {_MAX_WORKERS:,}, -1 for all cores, or a "
            f"concurrent.futures.Executor, not {workers!r}"
        )
    if count > 0:
        return count
    import loky

    return int(loky.cpu_count())


def read_workers(workers: Any) -> int | Executor:
    if hasattr(workers, "get_executor"):
        raise TypeError("workers must be an Executor: for Dask, give client.get_executor()")
    return workers if isinstance(workers, Executor) else worker_count(workers)
