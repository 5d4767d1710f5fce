"""The paper's Table 9: what the algorithm costs beyond its evaluations, measured here."""

import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pyde import cec2005
from pyde._run.optimize import optimize
from pyde.study._analysis import published
from pyde.study._paper import timed_loops
from pyde.study._paper.reproduction import SETTINGS
from pyde.study._records import StudyError
from pyde.study._report.document import Block, Paragraph, Table
from pyde.study._running import machine

ROUNDS = 1_000_000
EVALUATIONS = 200_000
REPEATS = 5
# CPU time leaves out waiting for a core, but on Windows it ticks only every 16 ms.
CLOCK = time.perf_counter if sys.platform == "win32" else time.thread_time


class Times(NamedTuple):
    t0: dict[int, float]  # by the number of rounds
    t1: dict[int, float]  # by dimension
    t2: dict[int, list[float]]


def _seconds(work: Callable[[], object]) -> float:
    start = CLOCK()
    work()
    return CLOCK() - start


def measure() -> Times:
    """T0 and T1 last milliseconds here, so each is the median of five."""
    times = Times({}, {}, {})
    for rounds in (ROUNDS, 2 * ROUNDS, 4 * ROUNDS):
        work = partial(timed_loops.arithmetic, rounds)
        times.t0[rounds] = statistics.median(_seconds(work) for _ in range(REPEATS))
    for dim in (10, 30, 50):
        problem = cec2005.problem(3, dim)
        low, high = problem.init_bounds.T
        points = np.random.default_rng(0).uniform(low, high, (SETTINGS["pop_size"], dim))
        evaluate = partial(timed_loops.evaluations, problem, points, EVALUATIONS)
        solve = partial(optimize, problem, max_evals=EVALUATIONS, xtol=0, **SETTINGS)
        solve(seed=REPEATS)  # to warm up
        # In turns, so that a change in the machine's speed falls on both.
        pairs = [(_seconds(evaluate), _seconds(partial(solve, seed=i))) for i in range(REPEATS)]
        times.t1[dim] = statistics.median(t1 for t1, _ in pairs)
        times.t2[dim] = [t2 for _, t2 in pairs]
    return times


def check_growth(times: Times) -> None:
    if not times.t0[4 * ROUNDS] > 2 * times.t0[ROUNDS]:
        raise StudyError(
            "T0 does not grow with the number of rounds: either the machine is busy, or the "
            "compiler has removed the loop"
        )


def blocks(times: Times) -> list[Block]:
    repeats = [f"T2 ({i + 1})" for i in range(REPEATS)]
    table = Table(
        f"Table 9. Seconds for {ROUNDS:,} rounds of arithmetic (T0), {EVALUATIONS:,} evaluations "
        "of f3 (T1) and a run of DE with as many (T2). The ratio is (mean T2 - T1) / T0.",
        ["D", "", "T0", "T1", *repeats, "Mean T2", "Ratio"],
        labels=2,
    )
    t0 = times.t0[ROUNDS]
    for dim, *printed, ratio in published.printed("complexity").to_numpy():
        t1, t2 = times.t1[int(dim)], times.t2[int(dim)]
        mean = statistics.mean(t2)
        table.sections.append(
            [
                [
                    f"{dim:g}",
                    "here",
                    *(f"{t:.4f}" for t in (t0, t1, *t2, mean)),
                    f"{(mean - t1) / t0:.2f}",
                ],
                ["", "paper", *(f"{t:g}" for t in printed), f"{ratio:.2f}"],
            ]
        )
    facts = machine.describe()
    growth = ", ".join(f"{t:.4f} s for {rounds:,}" for rounds, t in times.t0.items())
    return [
        table,
        Paragraph(f"T0 by the number of rounds: {growth}."),
        Paragraph(
            f"Here: {facts['CPU']}, {facts['compiler']}, {facts['vector path']} vector path. "
            "The paper: AMD Sempron 2800+, gcc -O3."
        ),
    ]
