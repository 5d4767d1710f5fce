"""Whole runs of classic DE against each peer, with three kinds of objective."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pygmo

import pyde
from pyde._base.types import Floats
from tools.bench import peers
from tools.bench.page import table
from tools.bench.timing import Job, clock, figure, interleave, spread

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


def fastest(peer: str, forms: dict[str, Any], dim: int) -> tuple[str, Job]:
    """The peer's faster mode on this objective, and its job."""
    mode, *others = peers.MODES[peer]
    if others:
        pilots = {
            way: peer_job(peer, way, forms[way], dim, SHORT_BUDGET) for way in [mode, *others]
        }
        mode = min(pilots, key=lambda way: min(clock(pilots[way]) for _ in range(2)))
    return mode, peer_job(peer, mode, forms[mode], dim, SHORT_BUDGET if peer == "pymoo" else BUDGET)


def compare(work: str, dim: int) -> Iterator[list[object]]:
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

    modes = {}
    for peer in peers.MODES:
        if (work, peer) == (COMPILED, "pygmo"):
            modes[peer] = "its own Rosenbrock"
            jobs[peer] = lambda: peers.pygmo_evolve(pygmo.rosenbrock(dim), BUDGET)
        else:
            modes[peer], jobs[peer] = fastest(peer, forms, dim)
    if work == PYTHON:
        points = [np.ones(dim)] * BUDGET
        jobs["bare"] = lambda: len(list(map(dot, points)))

    ns = interleave(jobs, rounds=5, seconds=0.05)
    bare = ns.get("bare", 0)
    for peer, mode in modes.items():
        ours, theirs = ns["pyde"] - bare, ns[peer] - bare
        # A round in which noise hides pyde's share says nothing of the ratio.
        gain = (theirs / ours)[ours > 0]
        yield [work, dim, peer, mode, figure(ours), figure(theirs), spread(gain)]


def report() -> str:
    works = (COMPILED, PYTHON, VECTORISED)
    rows = [row for dim in (30, 10) for work in works for row in compare(work, dim)]
    header = ["Objective", "D", "Peer", "Peer's mode", "pyde, ns", "Peer, ns", "Speed-up"]
    return table(header, rows)
