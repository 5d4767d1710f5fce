import numpy as np
from scipy.optimize import lsq_linear

from pyde.engine.local._least_squares import LevenbergMarquardt
from tests.engine.local.support import SEEDS, solve
from tests.engine.support import space


def fit(residuals, bounds, start):
    """The best point, and the number of calls."""
    solver = LevenbergMarquardt(space(bounds), len(residuals(start)))
    points = solve(solver, lambda x: (residuals(x) @ residuals(x), residuals(x)), start)
    assert ((np.array(bounds)[:, 0] <= points) & (points <= np.array(bounds)[:, 1])).all()
    return min(points, key=lambda x: residuals(x) @ residuals(x)), len(points)


def test_linear_problems_with_active_bounds():
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        matrix, data = random.normal(size=(12, 5)), 3 * random.normal(size=12)
        x, calls = fit(lambda x, A=matrix, b=data: A @ x - b, [(-1, 1)] * 5, np.zeros(5))
        expected = lsq_linear(matrix, data, (-1, 1), method="bvls").x
        np.testing.assert_allclose(x, expected, atol=1e-5, err_msg=f"seed {seed}")
        assert calls < 80


def test_exponential_decays():
    t = np.linspace(0, 4, 30)
    for seed in SEEDS:
        true = np.random.default_rng(seed).uniform([1, 0.3, -1], [5, 3, 1])

        def residuals(p, true=true):
            return p[0] * np.exp(-p[1] * t) + p[2] - true[0] * np.exp(-true[1] * t) - true[2]

        x, _ = fit(residuals, [(0, 10), (0, 10), (-5, 5)], np.array([1.0, 1.0, 0.0]))
        np.testing.assert_allclose(x, true, atol=1e-7, err_msg=f"seed {seed}")


def test_rosenbrocks_valley():
    for seed in SEEDS:
        start = np.random.default_rng(seed).uniform(-3, 3, 2)
        x, calls = fit(
            lambda x: np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]]), [(-3, 3)] * 2, start
        )
        np.testing.assert_allclose(x, 1, atol=1e-8, err_msg=f"seed {seed}")
        assert calls < 100
