"""Time and memory at ten times the usual dimension, constraints and budget."""

import multiprocessing
import re
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.optimize import LinearConstraint

import pyde
from tools.bench.page import table
from tools.bench.timing import figure

CASES = {  # dimension, inequalities, equalities, budget
    "Usual": (30, 5, 5, 300_000),
    "Ten times the dimension": (300, 5, 5, 300_000),
    "Ten times the inequalities": (30, 50, 5, 300_000),
    "Ten times the budget": (30, 5, 5, 3_000_000),
    "All, and ten times the equalities": (300, 50, 50, 3_000_000),
}


def peak_megabytes() -> float:
    # Linux's getrusage would start from the parent's peak.
    status = Path("/proc/self/status")
    if status.exists():
        return int(re.findall(r"VmHWM:\s*(\d+) kB", status.read_text())[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6  # bytes on macOS


def run(dim: int, inequalities: int, equalities: int, budget: int) -> list[str]:
    p, rng = pyde.cec2005.problem(9, dim), np.random.default_rng(1)
    limits = [
        LinearConstraint(rng.normal(size=(inequalities, dim)), -1e9, 1e9),
        LinearConstraint(rng.normal(size=(equalities, dim)), 1, 1),
    ]
    before, ns = peak_megabytes(), []
    for constraints in ((), limits):
        start = time.perf_counter_ns()
        pyde.optimize(p, constraints=constraints, max_evals=budget, xtol=0, seed=1)
        ns.append((time.perf_counter_ns() - start) / budget)
    return [*map(figure, ns), f"{peak_megabytes() - before:.1f}"]


def report() -> str:
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as fresh:
        rows = [[name, *fresh.submit(run, *case).result()] for name, case in CASES.items()]
    return table(["Run", "Without constraints, ns", "With them, ns", "Memory added, MB"], rows)
