"""The suite's functions against plain C and optproblems, in batches and one point at a time."""

import numpy as np
from optproblems import cec2005 as optproblems

from pyde._base.types import Floats
from pyde.cec2005 import problem
from tools.bench import plain
from tools.bench.page import table
from tools.bench.timing import figure, interleave, spread, verdict

BATCH = 30
BATCHES = 32  # too many points for the branch predictor to learn by heart
TARGETS = {3: 2.5, 10: 8, 16: 40}  # at D = 30
CASES = [(n, 30) for n in range(1, 26)] + [(n, dim) for dim in (10, 50) for n in TARGETS]


def nothing(x: Floats) -> None:
    """Calling this is the cost of a Python call."""


def measure(number: int, dim: int) -> dict[str, Floats]:
    p = problem(number, dim, seed=1)
    points = np.random.default_rng(1).uniform(*p.init_bounds.T, (BATCHES * BATCH, dim))
    batches, singles, lists = np.split(points, BATCHES), list(points), points[:3].tolist()
    peer = getattr(optproblems, f"F{number}")(dim).objective_function  # skips its bookkeeping
    return interleave(
        {
            "batch": lambda: BATCH * len([p(batch) for batch in batches]),
            "plain": plain.job(number, points),
            "single": lambda: len([p(x) for x in singles]),
            "call": lambda: len([nothing(x) for x in singles]),
            "optproblems": lambda: len([peer(x) for x in lists]),
        },
        seconds=0.01,
    )


def report() -> str:
    batched, single = [], []
    for number, dim in CASES:
        ns = measure(number, dim)
        gain, target = ns["plain"] / ns["batch"], TARGETS.get(number) if dim == 30 else None
        row = [f"f{number}", dim, figure(ns["batch"]), figure(ns["plain"]), spread(gain)]
        batched.append([*row, verdict(gain, target), spread(ns["optproblems"] / ns["batch"])])
        allowed = ns["plain"] + ns["call"]
        gain = allowed / ns["single"]
        row = [f"f{number}", dim, figure(ns["single"]), figure(allowed), spread(gain)]
        single.append([*row, verdict(gain, 1)])
    start = ["Function", "D", "pyde, ns"]
    return "\n\n".join(
        [
            table([*start, "Plain C, ns", "Speed-up", "Target", "Over optproblems"], batched),
            "One point at a time, `p(x)`:",
            table([*start, "Plain C and a call, ns", "Speed-up", "Target"], single),
        ]
    )
