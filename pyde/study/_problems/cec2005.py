"""The CEC 2005 suite, by its contest's protocol."""

from pyde.cec2005 import _catalogue, _constants, _problem
from pyde.study._problems.problem import Problem
from pyde.study._problems.suite import Suite, usual_budget

# The catalogue's names are too long for a table.
_TITLES = (
    "Sphere", "Schwefel 1.2", "Rotated elliptic", "Noisy Schwefel 1.2", "Schwefel 2.6",
    "Rosenbrock", "Rotated Griewank", "Rotated Ackley", "Rastrigin", "Rotated Rastrigin",
    "Rotated Weierstrass", "Schwefel 2.13", "Griewank-Rosenbrock", "Rotated Scaffer F6",
    "Composition 1", "Rotated composition 1", "Noisy composition 1", "Composition 2",
    "Narrow composition 2", "Composition 2, on bounds", "Composition 3",
    "Ill-cond. composition 3", "Stepped composition 3", "Composition 4", "Unbounded composition 4",
)  # fmt: skip


def make(function: int, dim: int, run: int, limits: tuple[float, float] | None = None) -> Problem:
    # Its noise comes from the run's seed, and not from this key.
    func = _problem.Problem(function, dim, True, 0)
    bounds = None if limits is None else [limits] * dim
    return Problem(func.name, func, bounds, func.bias, accuracy=func.accuracy)


CEC2005 = Suite(
    "cec2005",
    "CEC 2005",
    dict(enumerate(_TITLES, 1)),
    dims=range(2, _constants.MAX_DIM + 1),
    usual_dims=(10, 30),
    official_dims=_constants.OFFICIAL_DIMS,
    runs=25,
    budget=usual_budget,
    checkpoints=lambda dim, budget: (1_000, 10_000, 100_000, 300_000),
    accuracy=_catalogue.accuracy,
    best={number: float(entry.bias) for number, entry in _catalogue.CATALOGUE.items()},
    make=make,
    cost=lambda function: 10 if function >= 15 else 1,  # a composition has ten components
    rules="The accuracy is 1e-6 for f1-f5, 1e-2 for f6-f16 and 1e-1 for f17-f25.",
    unofficial="The organisers defined instances for D = 2, 10, 30 and 50. Those marked unofficial "
    "are pyde's own, made by their recipe, and cannot be compared with published results.",
    table_groups=(range(1, 9), range(9, 18), range(18, 26)),
)
