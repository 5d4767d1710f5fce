"""How far `auto` gets on many workers in a set time, on a simulated clock."""

import heapq

import numpy as np

import pyde
from tools.bench.page import table
from tools.score.runs import repeat
from tools.score.sets import EQUALITY_TOL, SETS

WORKERS, HORIZON = 64, 50  # in mean evaluation times
SIGMA = 0.8  # of their logarithm, so that the slowest of 64 takes about five times the mean
NAMES = ("BBOB, D = 10", "Mixed integers", "CEC 2006", "Curve fits")


def run(name: str, concurrency: int | None, number: int, seed: int) -> tuple[float, float]:
    """The score, and the per cent of the time that workers were busy."""
    p, random = SETS[name][0](number, seed % 1000), np.random.default_rng(seed)
    opt = pyde.Optimizer(
        p.bounds,
        method="auto",
        concurrency=concurrency,
        max_evals=WORKERS * (HORIZON + 2),
        integrality=p.integer,
        residuals=p.residuals,
        output_bounds=p.output_bounds,
        equality_tol=EQUALITY_TOL,
        seed=random,
    )
    running, now, busy = [], 0.0, 0.0
    while not opt.done:
        for x in opt.ask(WORKERS - len(running)):
            took = random.lognormal(-(SIGMA**2) / 2, SIGMA)
            busy += min(took, HORIZON - now)
            heapq.heappush(running, (now + took, x.tolist()))
        now, x = heapq.heappop(running)
        if now > HORIZON:
            break
        with np.errstate(all="ignore"):
            opt.tell([p.func(np.array(x))], points=[x])
    reached = (opt.result.fun <= p.targets) & opt.result.success
    return 100 * reached.mean(), 100 * busy / (WORKERS * HORIZON)


def report() -> str:
    rows = []
    for name in NAMES:
        _, numbers, runs = SETS[name]
        row = [name]
        for concurrency in (WORKERS, None):
            each = repeat(run, [(name, concurrency, number) for number in numbers], runs)
            score, busy = np.mean(list(each.values()), axis=(0, 1))
            row += [f"{score:.0f}", f"{busy:.0f}%"]
        rows.append(row)
    return table(["Set", "With `concurrency`", "Busy", "Without", "Busy"], rows)
