"""Compares pyde's differential_evolution with SciPy's over many seeds, as a Markdown table.

    python -m tools.compare_scipy [problems] [constrained] [settings]

The polish is off, since it is SciPy's in both. A run is solved if it ends on a feasible point
within 1% of the minimum, or within 1e-6 of a minimum of 0.
"""

import argparse
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
import scipy.stats
from scipy.optimize import NonlinearConstraint

import pyde
from pyde.engine.de._classic import STRATEGIES


class Case(NamedTuple):
    name: str
    func: Callable[[Any], float]
    bounds: list[tuple[float, float]]
    minimum: float
    options: dict[str, Any]
    seeds: int


class Sample(NamedTuple):
    solved: Any
    nfev: Any


def sphere(x: Any) -> Any:
    return x.dot(x)


def bowl(x: Any) -> Any:
    """Its minimum is near a corner, so that many trials leave the bounds."""
    return 1.0 + sum((v - 4.0) ** 2 for v in x.tolist())


def rosenbrock(x: Any) -> Any:
    v = x.tolist()
    return sum(100 * (v[j + 1] - v[j] ** 2) ** 2 + (1 - v[j]) ** 2 for j in range(len(v) - 1))


def rastrigin(x: Any) -> Any:
    return sum(v * v + 10 - 10 * math.cos(2 * math.pi * v) for v in x.tolist())


def griewank(x: Any) -> Any:
    waves = math.prod(math.cos(v / math.sqrt(j)) for j, v in enumerate(x.tolist(), 1))
    return 1 + x.dot(x) / 4000 - waves


def styblinski_tang(x: Any) -> Any:
    return sum(v**4 - 16 * v**2 + 5 * v for v in x.tolist()) / 2


def step(x: Any) -> Any:
    return sum(math.floor(v + 0.5) ** 2 for v in x.tolist())


def rings(x: Any) -> Any:
    """Feasible only in the thin crescent between two circles."""
    return [math.hypot(x[0] - 1, x[1]) - 3, 2.9 - math.hypot(x[0] - 1.2, x[1])]


def bands(x: Any) -> Any:
    """Limits of very different scales, where Lampinen's rule differs most from a sum."""
    return [1000 * (x[0] - x[1]), x[1] + x[2] - 8, (x[2] - x[3]) / 1000]


def waves(x: Any) -> Any:
    return math.cos(3 * x[0]) + math.cos(3 * x[1])


BOX = [(-5.0, 5.0)]
SMALL = {"popsize": 5}
RINGS = {"constraints": NonlinearConstraint(rings, -np.inf, 0)}
BANDS = {"constraints": NonlinearConstraint(bands, [-100, -0.1, -1e-4], [100, 0.1, 1e-4])}
ISLANDS = {"constraints": NonlinearConstraint(waves, -np.inf, -1.8)}
DEFERRED = {"updating": "deferred"}
MIXED = {"integrality": [True, True, False, False]}

GROUPS = {
    "problems": [
        Case("Sphere 5-D", sphere, BOX * 5, 0, {}, 30),
        Case("Rosenbrock 4-D", rosenbrock, BOX * 4, 0, {}, 30),
        Case("Rastrigin 4-D", rastrigin, [(-5.12, 5.12)] * 4, 0, {}, 80),
        Case("Griewank 2-D", griewank, [(-600, 600)] * 2, 0, {}, 100),
        Case("Styblinski-Tang 6-D, `popsize=5`", styblinski_tang, BOX * 6, -234.997, SMALL, 200),
        Case("Step 5-D, `popsize=5`", step, [(-100, 100)] * 5, 0, SMALL, 100),
        Case("Rastrigin 4-D, 2 integers, `popsize=5`", rastrigin, BOX * 4, 0, MIXED | SMALL, 100),
    ],
    "constrained": [
        Case("Crescent 2-D", bowl, BOX * 2, 5.12355, RINGS, 100),
        Case("Islands 2-D, `popsize=5`", bowl, BOX * 2, 2.00271, ISLANDS | SMALL, 100),
        Case("Three bands 4-D, `popsize=5`", bowl, BOX * 4, 1.0, BANDS | SMALL, 100),
        Case("Three bands 4-D, deferred", bowl, BOX * 4, 1.0, BANDS | SMALL | DEFERRED, 100),
    ],
    "settings": [
        *(
            Case(
                f"{name}, {when}",
                bowl,
                BOX * 4,
                1,
                SMALL | {"strategy": name, "updating": when},
                50,
            )
            for name in STRATEGIES
            for when in ("immediate", "deferred")
        ),
        *(
            Case(f"init {name}", bowl, BOX * 4, 1, SMALL | {"init": name}, 50)
            for name in ("sobol", "halton", "random")
        ),
    ],
}


def sample(solver: Callable[..., Any], case: Case, seeds: int) -> Sample:
    results = [
        solver(case.func, case.bounds, polish=False, seed=seed, **case.options)
        for seed in range(seeds)
    ]
    goal = case.minimum + max(0.01 * abs(case.minimum), 1e-6)
    return Sample(
        np.array([result.fun <= goal for result in results]),
        np.array([result.nfev for result in results]),
    )


def p_values(ours: Sample, theirs: Sample) -> tuple[float, float]:
    """For equal success rates (Fisher's exact test) and equal evaluations (Mann and Whitney's)."""
    table = [[side.solved.sum(), (~side.solved).sum()] for side in (ours, theirs)]
    return (
        float(scipy.stats.fisher_exact(table).pvalue),
        float(scipy.stats.mannwhitneyu(ours.nfev, theirs.nfev).pvalue),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(GROUPS))
    groups = parser.parse_args().groups or list(GROUPS)
    if not set(groups) <= GROUPS.keys():
        parser.error(f"the groups are {', '.join(GROUPS)}")
    print("| Problem | Seeds | Solved: SciPy | pyde | p | Median `nfev`: SciPy | pyde | p |")
    print("| --- |" + " ---: |" * 7)
    for case in (case for group in groups for case in GROUPS[group]):
        theirs = sample(scipy.optimize.differential_evolution, case, case.seeds)
        ours = sample(pyde.differential_evolution, case, case.seeds)
        p_solved, p_nfev = p_values(ours, theirs)
        print(
            f"| {case.name} | {case.seeds} | {theirs.solved.mean():.0%} | {ours.solved.mean():.0%} "
            f"| {p_solved:.2f} | {np.median(theirs.nfev):,.0f} | {np.median(ours.nfev):,.0f} "
            f"| {p_nfev:.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
