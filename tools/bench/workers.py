"""Two worker processes against one, on an objective that computes for 10 ms."""

import time

import numpy as np

import pyde
from pyde._base.types import Floats
from tools.bench.page import table
from tools.bench.timing import figure, interleave, spread

BUDGET, ROUNDS = 450, 3


def spin(steps: int) -> int:
    total = 0
    for step in range(steps):
        total ^= step
    return steps


def objective(x: Floats, steps: int) -> float:
    spin(steps)  # fixed work: watching the clock would hide a shared core
    return x.dot(x)


def run(workers: int, steps: int) -> tuple[float, float]:
    """Milliseconds per evaluation: of the whole call, and after its first callback."""
    marks = []
    start = time.perf_counter()
    result = pyde.optimize(
        objective,
        [(-5, 5)] * 10,
        args=(steps,),
        max_evals=BUDGET,
        workers=workers,
        seed=1,
        callback=lambda state: marks.append((time.perf_counter(), state.nfev)),
    )
    whole = (time.perf_counter() - start) / result.nfev
    seconds, evaluations = np.subtract(marks[-1], marks[0])
    return 1e3 * whole, 1e3 * seconds / evaluations


def report() -> str:
    steps = round(1e7 / np.median(interleave({"spin": lambda: spin(200_000)})["spin"]))
    samples = np.array([[run(1, steps), run(2, steps)] for _ in range(ROUNDS)])
    spans = [f"The whole call of {BUDGET} evaluations", "Once the workers have started"]
    rows = [
        [span, figure(one), figure(two), spread(one / two)]
        for span, (one, two) in zip(spans, samples.T, strict=True)
    ]
    return table(["Span", "One worker, ms", "Two workers, ms", "Speed-up"], rows)
