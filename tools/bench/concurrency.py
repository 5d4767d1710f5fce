"""How busy concurrent workers stay, and what the driver costs."""

import time
from concurrent.futures import Executor, Future
from typing import Any

import numpy as np

import pyde
from pyde._base.types import Floats
from tools.bench.page import table

BOX = [(-5, 5)] * 10
WORKERS, MEAN_SECONDS, SIGMA, BUDGET = 16, 0.5, 0.8, 1600
CONCURRENCY, EVALUATIONS = 1000, 20_000


def sleepy(x: Floats) -> float:
    time.sleep(MEAN_SECONDS * np.random.default_rng().lognormal(-(SIGMA**2) / 2, SIGMA))
    return float(np.abs(x - 1).sum())


def busy(concurrency: int | None) -> str:
    """Over the whole call, with the start of the processes and the wait for the last result."""
    start = time.perf_counter()
    budget = BUDGET if concurrency else BUDGET // 8
    options = {"workers": WORKERS, "concurrency": concurrency, "max_evals": budget, "record": True}
    result = pyde.optimize(sleepy, BOX, method="auto", seed=1, **options)
    return f"{result.evaluations.seconds.sum() / WORKERS / (time.perf_counter() - start):.0%}"


class Shuffling(Executor):
    """Ends one task, picked at random, each time that all are out."""

    def __init__(self) -> None:
        self.rng, self.tasks, self.count = np.random.default_rng(1), [], 0

    def submit(self, *call: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self.tasks.append((future, call))
        self.count += 1
        while len(self.tasks) >= (CONCURRENCY if self.count < EVALUATIONS else 1):
            ended, (func, *arguments) = self.tasks.pop(self.rng.integers(len(self.tasks)))
            ended.set_result(func(*arguments))
        return future


def driver_times(method: str) -> list[str]:
    """Microseconds for each evaluation, with the objective's own few."""
    options = {"method": method, "concurrency": CONCURRENCY, "max_evals": EVALUATIONS, "xtol": 0}
    start = time.perf_counter()
    pyde.optimize(lambda x: np.abs(x - 1).sum(), BOX, workers=Shuffling(), seed=1, **options)
    middle = time.perf_counter()
    opt, rng = pyde.Optimizer(BOX, seed=1, **options), np.random.default_rng(1)
    out = list(opt.ask(CONCURRENCY))
    while out:
        x = out.pop(rng.integers(len(out)))
        opt.tell(np.abs(x - 1).sum(), points=x)
        out += [] if opt.done else list(opt.ask(1))
    spans = (middle - start, time.perf_counter() - middle)
    return [f"{1e6 * span / EVALUATIONS:.0f}" for span in spans]


def report() -> str:
    shares = [["With `concurrency=16`", busy(WORKERS)], ["Without", busy(None)]]
    times = [[f"`{method}`", *driver_times(method)] for method in ("classic", "jso", "auto")]
    return "\n\n".join(
        [
            table(["`auto` on 16 processes", "Workers busy"], shares),
            table(["At a concurrency of 1,000", "`optimize`, µs", "Ask and tell, µs"], times),
        ]
    )
