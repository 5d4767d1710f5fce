"""The true value of the point that a run returns, when the objective's values are random."""

from collections.abc import Callable

import numpy as np

import pyde
from tools.bench.page import table
from tools.score.runs import repeat
from tools.score.sets import bbob
from tools.score.solvers import Random, leaving_out

DIM, BUDGET, RUNS = 5, 200, 1
GAPS = np.geomspace(100, 1e-3, 26)
# What a solver sees, given the distance from the least value.
NOISES: dict[str, Callable[[float, Random], float]] = {
    "10% of 1 + the error": lambda gap, random: (1 + gap) * random.lognormal(0, 0.1),
    "Standard normal": lambda gap, random: gap + random.normal(),
    "Cauchy, scale 0.1": lambda gap, random: gap + 0.1 * random.standard_cauchy(),
}
# Whether each is noisy, and what it leaves out.
WAYS = {
    "`noisy=True`": (True, ""),
    "Without kriging": (True, "kriging"),
    "Without the refinement": (True, "refinement"),
    "A plain run": (False, ""),
}


def run(noise: str, way: str, number: int, seed: int) -> float:
    problem, random = bbob(number, seed % 1000, DIM), np.random.default_rng(seed)
    least, (noisy, without) = problem.func.best_value(), WAYS[way]
    with leaving_out(without):
        x = pyde.optimize(
            lambda x: NOISES[noise](problem.func(x) - least, random),
            problem.bounds,
            method="auto",
            noisy=noisy,
            max_evals=BUDGET * DIM,
            seed=random,
        ).x
    return 100 * np.mean(problem.func(x) - least <= GAPS)


def report() -> str:
    def cell(noise: str, way: str) -> str:
        each = repeat(run, [(noise, way, number) for number in range(24)], RUNS)
        return f"{np.mean(list(each.values())):.0f}"

    return table(["Noise", *WAYS], [[noise, *(cell(noise, w) for w in WAYS)] for noise in NOISES])
