"""Other packages, set as near as each allows to DE/rand/1/bin with the paper's settings.

Each runner takes an objective, the dimension and the budget, and has its convergence tests off.
Seeds are fixed, so a runner makes the same evaluations every time.
"""

from collections.abc import Callable
from typing import Any

import minionpy
import numpy as np
import pygmo
import pymoo.optimize
import scipy.optimize
from fcmaes import decpp
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.problem import Problem

from pyde._base.types import Floats

SIZE, F, CR = 30, 0.9, 0.9
LOW, HIGH = -100.0, 100.0

One = Callable[[Floats], float]
Many = Callable[[Floats], Any]


def _scipy(func: Callable[[Floats], Any], dim: int, budget: int, **mode: Any) -> None:
    scipy.optimize.differential_evolution(
        func,
        [(LOW, HIGH)] * dim,
        strategy="rand1bin",
        init=np.random.default_rng(1).uniform(LOW, HIGH, (SIZE, dim)),
        mutation=F,
        recombination=CR,
        maxiter=budget // SIZE - 1,
        tol=0,
        polish=False,
        updating="deferred",
        seed=1,
        **mode,
    )


def scipy_batches(func: Many, dim: int, budget: int) -> None:
    _scipy(lambda columns: func(columns.T), dim, budget, vectorized=True)


def pygmo_evolve(problem: Any, budget: int) -> int:
    """Returns the number of evaluations. Variant 7 is rand/1/bin."""
    de = pygmo.de(gen=budget // SIZE - 1, F=F, CR=CR, variant=7, ftol=0, xtol=0, seed=1)
    population = pygmo.algorithm(de).evolve(pygmo.population(problem, SIZE, seed=1))
    return population.problem.get_fevals()


def pygmo_points(func: One, dim: int, budget: int) -> None:
    class Wrapped:
        def fitness(self, x: Floats) -> tuple[float]:
            return (func(x),)

        def get_bounds(self) -> tuple[list[float], list[float]]:
            return [LOW] * dim, [HIGH] * dim

    pygmo_evolve(Wrapped(), budget)


def _fcmaes_options(dim: int) -> dict[str, Any]:
    bounds = scipy.optimize.Bounds([LOW] * dim, [HIGH] * dim)
    return {"bounds": bounds, "popsize": SIZE, "f": F, "cr": CR, "rg": np.random.default_rng(1)}


def fcmaes_points(func: One, dim: int, budget: int) -> None:
    decpp.minimize(func, dim, max_evaluations=budget, **_fcmaes_options(dim))


def fcmaes_batches(func: Many, dim: int, budget: int) -> None:
    de = decpp.DE_C(dim, **_fcmaes_options(dim))
    for _ in range(budget // SIZE):
        de.tell(func(de.ask()))


def minionpy_batches(func: Many, dim: int, budget: int) -> None:
    options = {"population_size": SIZE, "mutation_strategy": "rand1bin", "x_tol": -1.0}
    options |= {"mutation_rate": F, "crossover_rate": CR}
    minionpy.Differential_Evolution(
        lambda rows: func(np.asarray(rows)),
        [(LOW, HIGH)] * dim,
        maxevals=budget,
        seed=1,
        options=options,
    ).optimize()


def pymoo_batches(func: Many, dim: int, budget: int) -> None:
    class Wrapped(Problem):
        def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            out["F"] = np.asarray(func(x))

    de = DE(pop_size=SIZE, variant="DE/rand/1/bin", F=F, CR=CR, prob_mut=0.0)
    pymoo.optimize.minimize(Wrapped(n_var=dim, xl=LOW, xu=HIGH), de, ("n_eval", budget), seed=1)


# The ways in which each peer can take an objective: point by point, or a batch at a time.
MODES: dict[str, dict[str, Callable[[Any, int, int], None]]] = {
    "pygmo": {"points": pygmo_points},
    "fcmaes": {"points": fcmaes_points, "batches": fcmaes_batches},
    "minionpy": {"batches": minionpy_batches},
    "SciPy": {"points": _scipy, "batches": scipy_batches},
    "pymoo": {"batches": pymoo_batches},
}
