"""The quadratic model and its trust region, alone."""

import numpy as np
import pytest
from scipy.optimize import minimize

from pyde.engine.local._model_search import CUBIC, REMAINDER
from pyde.engine.local._quadratic import QuadraticModel
from tests.engine.local.support import SEEDS, convex_quadratic

N = 4
WIDE = np.full(N, -1e3), np.full(N, 1e3)


def fitted(func, points, bounds=WIDE, radius=1.0, fits=1):
    model = QuadraticModel(*bounds, 40)
    model.begin(np.full(N, radius))
    for point in points:
        model.add(point, func(point))
    for _ in range(fits):
        assert model.fit(CUBIC, REMAINDER)
    return model


def bowl(random, reach):
    hessian, centre = convex_quadratic(random, N, 10), random.uniform(-reach, reach, N)
    return lambda x: (x - centre) @ hessian @ (x - centre), centre


def test_it_finds_a_quadratics_minimum_from_scattered_points():
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        func, centre = bowl(random, 0.1)
        model = fitted(func, random.uniform(-0.3, 0.3, (30, N)), radius=3.0)
        np.testing.assert_allclose(model.lowest(), centre, atol=1e-3, err_msg=f"seed {seed}")
        assert model.promise == pytest.approx(model.value, rel=0.01)


def test_a_step_gains_what_the_region_allows():
    for seed in SEEDS[:20]:
        random = np.random.default_rng(seed)
        func, _ = bowl(random, 20)
        model = fitted(func, random.uniform(-0.3, 0.3, (30, N)))
        inside = {"type": "ineq", "fun": lambda x, model=model: 1 - model.distance(x) ** 2}
        best = minimize(func, model.centre, constraints=inside, method="SLSQP")
        x = model.lowest()
        assert model.distance(x) == pytest.approx(model.length)
        assert model.length <= 1.03
        assert model.value - func(x) >= 0.99 * (model.value - best.fun)


def test_steps_keep_to_the_bounds_and_keep_their_promise():
    bounds, hits = (np.full(N, -0.3), np.full(N, 0.3)), 0
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        func, _ = bowl(random, 1)
        model = fitted(func, random.uniform(*bounds, (30, N)), bounds, radius=3.0)
        x = model.lowest()
        assert model.value - func(x) == pytest.approx(model.promise, rel=0.01)
        assert model.promise > 0
        assert np.abs([x, model.most_telling(1.0)]).max() <= 0.3
        hits += np.abs(x).max() == 0.3
    assert hits > len(SEEDS) / 2


def test_the_most_telling_point_is_in_the_direction_that_the_points_lack():
    points = np.random.default_rng(0).uniform(-0.5, 0.5, (20, N)) * [1, 1, 0, 1]
    model = fitted(lambda x: x @ x, points)
    step = model.most_telling(0.5) - model.centre
    assert model.spread < 1e-6
    assert np.abs(step[2]) > 0.99 * np.linalg.norm(step)


def test_the_region_takes_the_shape_of_a_valley():
    points = np.random.default_rng(0).uniform(-1, 1, (30, N))
    model = fitted(lambda x: x**2 @ [100, 1, 1, 1], points, fits=60)
    across, along = (model.distance(model.centre + step) for step in np.eye(N)[:2])
    assert across / along == pytest.approx(10, rel=0.3)


def test_it_keeps_the_best_point_and_the_nearest_others():
    model = QuadraticModel(*WIDE, N)
    model.begin(np.ones(N))
    assert all(model.add(np.full(N, float(k)), k) for k in range(N + 1))
    assert not model.add(np.full(N, 50.0), 1.0)
    assert not model.add(np.ones(N), -1.0)
    assert not any(model.add(np.full(N, 0.5), bad) for bad in (np.nan, np.inf, -np.inf))
    assert model.add(np.full(N, 50.0), -1.0)
    assert (model.count, model.value, model.centre[0]) == (N + 1, -1.0, 50.0)


def test_a_plateau_has_no_model():
    model = fitted(lambda x: 1.0, np.eye(N), fits=0)
    assert not model.fit(CUBIC, REMAINDER)


def test_a_point_of_the_wrong_length_is_refused():
    with pytest.raises(ValueError, match="4 coordinates"):
        QuadraticModel(*WIDE, N).add(np.zeros(N + 1), 0.0)
