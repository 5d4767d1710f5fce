import numpy as np
from scipy.optimize import lsq_linear, rosen

from pyde.engine.auto.episodes._local import LbfgsSearch
from tests.engine.local.support import SEEDS, convex_quadratic
from tests.engine.support import opening_with, step


def minimum(monkeypatch, func, bounds, start):
    """The best point when the search ends, and its calls."""
    searches = []

    def begin(run):
        point = run.anywhere()
        point.consider(start, (0.0, func(start)))
        searches.append(LbfgsSearch(run, 2 * len(bounds)).begin(point, 10_000))
        return searches[0]

    engine = opening_with(monkeypatch, begin, bounds)
    while not searches[0].over:
        step(engine, func)
    return searches[0].found.x, engine.nfev


def test_ill_conditioned_quadratics(monkeypatch):
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        hessian, centre = convex_quadratic(random, 6, 1e4), random.uniform(-4, 4, 6)

        def func(x, H=hessian, c=centre):
            return 1 + (x - c) @ H @ (x - c)

        x, calls = minimum(monkeypatch, func, [(-5, 5)] * 6, random.uniform(-5, 5, 6))
        np.testing.assert_allclose(x, centre, atol=1e-5, err_msg=f"seed {seed}")
        assert calls < 400


def test_minima_on_the_bounds(monkeypatch):
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        matrix, data = random.normal(size=(12, 5)), 3 * random.normal(size=12)

        def func(x, A=matrix, b=data):
            return np.sum((A @ x - b) ** 2)

        x, _ = minimum(monkeypatch, func, [(-1, 1)] * 5, np.zeros(5))
        expected = lsq_linear(matrix, data, (-1, 1), method="bvls")
        np.testing.assert_allclose(x, expected.x, atol=1e-5, err_msg=f"seed {seed}")
        np.testing.assert_array_equal(np.abs(x) == 1, expected.active_mask != 0)


def test_rosenbrocks_valley(monkeypatch):
    for seed in SEEDS[:30]:
        start = np.random.default_rng(seed).uniform(-3, 3, 2)
        x, _ = minimum(monkeypatch, rosen, [(-3, 3)] * 2, start)
        np.testing.assert_allclose(x, 1, atol=1e-5, err_msg=f"seed {seed}")
