"""Whole runs of classic DE against each peer, with three kinds of objective."""

from typing import Any

import numpy as np
import pygmo

import pyde
from pyde._base.types import Floats
from tools.bench import peers
from tools.bench.page import table
from tools.bench.timing import TIMES, Job, clock, figure, interleave

BUDGET = 30_000
SHORT_BUDGET = 3_000  # for pymoo, which would take minutes, and for choosing a peer's mode
COMPILED, PYTHON, VECTORISED = "Compiled f6", "Python `x.dot(x)`", "Vectorised sphere"


def dot(x: Floats) -> float:
    return x.dot(x)


def sphere(points: Floats) -> Floats:
    return np.einsum("ij,ij->i", points, points)


def peer_job(peer: str, mode: str, func: Any, dim: int, budget: int) -> Job:
    """The evaluations are counted in a run of their own, so that counting is not timed."""
    run, count = peers.MODES[peer][mode], 0

    def counted(x: Floats) -> Any:
        nonlocal count
        count += x.size // dim
        return func(x)

    def job() -> int:
        run(func, dim, budget)
        return count

    run(counted, dim, budget)
    if not 0.95 * budget <= count <= 1.05 * budget:
        raise RuntimeError(f"{peer} ({mode}) made {count} evaluations, not about {budget}")
    return job


def fastest(peer: str, forms: dict[str, Any], dim: int) -> Job:
    """The peer's job in its faster mode on this objective."""
    mode, *others = peers.MODES[peer]
    if others:
        pilots = {
            way: peer_job(peer, way, forms[way], dim, SHORT_BUDGET) for way in [mode, *others]
        }
        mode = min(pilots, key=lambda way: min(clock(pilots[way]) for _ in range(2)))
    return peer_job(peer, mode, forms[mode], dim, SHORT_BUDGET if peer == "pymoo" else BUDGET)


def compare(work: str, dim: int) -> list[object]:
    f6 = pyde.cec2005.problem(6, dim)
    forms = {
        COMPILED: {"points": f6, "batches": f6},
        PYTHON: {"points": dot, "batches": lambda points: list(map(dot, points))},
        VECTORISED: {"points": dot, "batches": sphere},
    }[work]
    func = forms["batches" if work == VECTORISED else "points"]
    bounds = [(peers.LOW, peers.HIGH)] * dim
    options = {"vectorized": work == VECTORISED, "max_evals": BUDGET, "xtol": 0, "seed": 1}
    jobs = {"pyde": lambda: pyde.optimize(func, bounds, **options).nfev}

    for peer in peers.MODES:
        if (work, peer) == (COMPILED, "pygmo"):
            jobs[peer] = lambda: peers.pygmo_evolve(pygmo.rosenbrock(dim), BUDGET)
        else:
            jobs[peer] = fastest(peer, forms, dim)
    if work == PYTHON:
        points = [np.ones(dim)] * BUDGET
        jobs["bare"] = lambda: len(list(map(dot, points)))

    ns = interleave(jobs, rounds=7, seconds=0.05)
    bare = ns.get("bare", 0)
    ours = ns["pyde"] - bare
    # A round in which noise hides pyde's share says nothing of the ratio.
    gains = [((ns[peer] - bare) / ours)[ours > 0] for peer in peers.MODES]
    return [work, dim, figure(ours), *(f"{figure(gain)}{TIMES}" for gain in gains)]


def report() -> str:
    rows = [compare(work, dim) for work in (COMPILED, PYTHON, VECTORISED) for dim in (30, 10)]
    return table(["Objective", "D", "pyde, ns", *peers.MODES], rows)
