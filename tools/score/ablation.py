"""`auto` with each part left out in turn, on CEC 2005."""

from typing import Any

from pyde import cec2005
from pyde._base import seeds
from pyde._problem.ranges import read_ranges
from pyde.engine._loop import Engine
from pyde.engine._objective import Objective
from pyde.engine._space import Space
from pyde.engine.auto._auto import Auto
from pyde.engine.auto._schedule import PARTS
from tools.bench.page import table
from tools.score.runs import repeat, settled, tally

SOLVABLE = (1, 2, 3, 4, 5, 6, 7, 9, 10, 11, 12, 15)
OTHERS = [n for n in range(1, 26) if n not in SOLVABLE]


def run_without(
    part: str, objective: Objective, bounds: Any, init_bounds: Any, target: float, seed: int
) -> float:
    """The best value in 10,000 D evaluations."""
    budget, space = 10_000 * objective.dim, Space(*read_ranges(bounds, init_bounds, None))
    engine = Engine(Auto(space, budget, 0, [part]), seeds.key(seed), budget=budget, target=target)
    engine.run(objective, float("inf"))
    return engine.best_point()[1]


def error(part: str, dim: int, number: int, seed: int) -> float:
    """The final error; 0 for a success."""
    problem = cec2005.problem(number, dim)
    target = problem.bias + problem.accuracy
    value = run_without(part, problem, problem.bounds, problem.init_bounds, target, seed)
    return 0.0 if value <= target else settled(value - problem.bias)


def report() -> str:
    parts = ["nothing", *PARTS]
    cases = [(part, dim, n) for part in parts for dim in (10, 30) for n in SOLVABLE]
    errors = repeat(error, cases + [(part, 10, n) for part in parts for n in OTHERS], 25)
    rows = []
    for part in parts:
        scores = [sum((errors[part, dim, n] == 0).sum() for n in SOLVABLE) for dim in (10, 30)]
        rest = tally((errors[part, 10, n], errors["nothing", 10, n]) for n in OTHERS)
        rows.append([part, *scores, "" if part == "nothing" else rest])
    return table(["Left out", "Score, D = 10", "Score, D = 30", "The other 13, D = 10"], rows)
