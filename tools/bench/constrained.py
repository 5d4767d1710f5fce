"""A constrained problem beside SciPy and pygmo: g07 of CEC 2006, with eight inequalities."""

import time
from typing import Any

import numpy as np
import pygmo
import scipy.optimize
from scipy.optimize import NonlinearConstraint

import pyde
from pyde._base.types import Floats
from tools.bench.page import table
from tools.bench.peers import CR, SIZE, F
from tools.bench.timing import figure, spread

BUDGET, SEEDS = 60_000, range(5)
G07 = pygmo.problem(pygmo.cec2006(7))
BOUNDS = np.column_stack(G07.get_bounds())
BEST = G07.fitness(pygmo.cec2006(7).best_known())[0]
LIMITS = NonlinearConstraint(lambda x: G07.fitness(x)[1:], -np.inf, 0)


def cost(x: Floats) -> float:
    return G07.fitness(x)[0]


def ours(seed: int, **options: Any) -> Floats:
    return pyde.optimize(cost, BOUNDS, constraints=LIMITS, max_evals=BUDGET, seed=seed, **options).x


def scipys(seed: int) -> Floats:
    return scipy.optimize.differential_evolution(
        cost,
        BOUNDS,
        strategy="rand1bin",
        popsize=SIZE // len(BOUNDS),
        mutation=F,
        recombination=CR,
        maxiter=BUDGET // SIZE - 1,
        tol=0,
        polish=False,
        updating="deferred",
        constraints=LIMITS,
        seed=seed,
    ).x


def pygmos(seed: int) -> Floats:
    """Its DE takes constraints through a self-adaptive penalty, and calls no Python."""
    de = pygmo.de(gen=1, F=F, CR=CR, variant=7, ftol=0, xtol=0, seed=seed)
    search = pygmo.algorithm(pygmo.cstrs_self_adaptive(BUDGET // SIZE - 1, de, seed=seed))
    return search.evolve(pygmo.population(G07, SIZE, seed=seed)).champion_x


def report() -> str:
    solvers = {
        "pyde, classic DE": lambda seed: ours(seed, xtol=0),
        "pyde, `auto`": lambda seed: ours(seed, method="auto"),
        "SciPy": scipys,
        "pygmo": pygmos,
    }
    seconds, errors = np.zeros((2, len(solvers), len(SEEDS)))
    for seed in SEEDS:
        for k, solve in enumerate(solvers.values()):
            start = time.perf_counter()
            x = solve(seed)
            seconds[k, seed] = time.perf_counter() - start
            errors[k, seed] = cost(x) - BEST if LIMITS.fun(x).max() <= 0 else np.inf
    rows = [
        [name, figure(1e3 * times), spread(times / seconds[0]), f"{np.median(error):.1g}"]
        for name, times, error in zip(solvers, seconds, errors, strict=True)
    ]
    return table(["Solver", "ms", "Times classic DE's", "Median error"], rows)
