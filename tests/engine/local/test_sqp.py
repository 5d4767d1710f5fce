import numpy as np
from scipy.optimize import LinearConstraint

from pyde._problem.constraints import Constraints
from pyde._problem.ranges import read_ranges
from pyde.engine.local._feasible import Feasible
from pyde.engine.local._sqp import Sqp
from tests.engine.local.support import SEEDS, convex_quadratic, solve
from tests.engine.support import space

DIM = 4
BOX = [(-5, 5)] * DIM


def best_feasible(func, low, high, start, cheap=None):
    low, high = np.array(low, float), np.array(high, float)
    points = solve(Sqp(space(BOX), low, high, cheap), func, start)
    feasible = [x for x in points if ((low <= func(x)[1]) & (func(x)[1] <= high)).all()]
    return min(feasible, key=lambda x: func(x)[0]), points


def test_a_linear_objective_in_a_ball():
    for seed in SEEDS[:40]:
        random = np.random.default_rng(seed)
        slope, start = random.normal(size=DIM), random.uniform(-5, 5, DIM)
        x, _ = best_feasible(lambda x, c=slope: (c @ x, [x @ x]), [-np.inf], [4], start)
        expected = -2 * slope / np.linalg.norm(slope)
        np.testing.assert_allclose(x, expected, atol=1e-4, err_msg=f"seed {seed}")


def on_planes(seed):
    """A quadratic, two planes, and the solution of the conditions for its minimum on them."""
    random = np.random.default_rng(seed)
    hessian, centre = convex_quadratic(random, DIM, 100), random.uniform(-1, 1, DIM)
    rows = random.normal(size=(2, DIM))
    start = random.uniform(-1, 1, DIM)
    system = np.block([[hessian, rows.T], [rows, np.zeros((2, 2))]])
    answer = np.linalg.solve(system, np.concatenate([hessian @ centre, rows @ start]))[:DIM]
    return lambda x: (x - centre) @ hessian @ (x - centre), rows, start, answer


def test_equalities_among_the_outputs():
    for seed in SEEDS[:40]:
        value, rows, on_them, answer = on_planes(seed)
        goal = rows @ on_them
        x, _ = best_feasible(
            lambda x, f=value, A=rows: (f(x), A @ x), goal - 1e-8, goal + 1e-8, np.full(DIM, 4.0)
        )
        np.testing.assert_allclose(x, answer, atol=1e-4, err_msg=f"seed {seed}")


def test_every_point_meets_the_cheap_constraints():
    for seed in SEEDS[:20]:
        value, rows, start, answer = on_planes(seed)
        goal = rows @ start
        planes = Constraints(
            [LinearConstraint(rows, goal, goal)], read_ranges(BOX, None, None), 1e-8
        )
        cheap = Feasible(planes, lambda members: members)
        x, points = best_feasible(lambda x, f=value: (f(x), np.empty(0)), [], [], start, cheap)
        np.testing.assert_allclose(x, answer, atol=1e-4, err_msg=f"seed {seed}")
        assert (np.abs(points @ rows.T - goal) <= 1e-8 * np.maximum(1, np.abs(goal))).all()
