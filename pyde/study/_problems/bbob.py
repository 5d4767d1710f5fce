"""COCO's 24 noiseless BBOB functions. coco-experiment computes them."""

from typing import Any

from pyde._base.types import Floats
from pyde.study._problems.problem import Problem
from pyde.study._problems.suite import Suite, usual_budget

_TITLES = (
    "Sphere", "Ellipsoid", "Rastrigin", "Bueche-Rastrigin", "Linear slope", "Attractive sector",
    "Step ellipsoid", "Rosenbrock", "Rotated Rosenbrock", "Rotated ellipsoid", "Discus",
    "Bent cigar", "Sharp ridge", "Different powers", "Rotated Rastrigin", "Weierstrass",
    "Schaffer F7", "Ill-cond. Schaffer F7", "Griewank-Rosenbrock", "Schwefel",
    "Gallagher, 101 peaks", "Gallagher, 21 peaks", "Katsuura", "Lunacek bi-Rastrigin",
)  # fmt: skip
_DIMS = (2, 3, 5, 10, 20, 40)


def _make(function: int, dim: int, run: int) -> Problem:
    import cocoex

    # COCO's own fifteen instances are 1-5 and 71-80.
    compute = cocoex.BareProblem("bbob", function, dim, run if run <= 5 else run + 65)

    def func(x: Floats) -> Any:
        return compute(x)

    return Problem(_TITLES[function - 1], func, [(-5, 5)] * dim, compute.best_value())


BBOB = Suite(
    "bbob",
    "BBOB",
    dict(enumerate(_TITLES, 1)),
    dims=_DIMS,
    usual_dims=_DIMS[:-1],  # 40 is optional
    official_dims=_DIMS,
    runs=15,
    budget=usual_budget,
    has_contest_budget=False,
    checkpoints=lambda dim, budget: (dim * 10**k for k in range(1, 12)),
    make=_make,
    needs=("cocoex", "coco-experiment"),
    rules="The accuracy is 1e-8. Each run that pyde makes is on another instance: 1 to 5, then 71 "
    "onwards.",
    unofficial="COCO has other dimensions than those marked unofficial.",
)
