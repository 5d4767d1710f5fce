import numpy as np
import pytest
from scipy.optimize import brentq

from pyde.engine.local._trust_region import damped_step
from tests.engine.local.support import SEEDS


def problems():
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        dim = random.integers(1, 12)
        yield random.normal(size=dim), 10 ** random.uniform(-4, 4, dim), random


def test_a_step_within_the_radius_is_newtons():
    for slope, curvatures, _ in problems():
        radius = 1.01 * np.linalg.norm(slope / curvatures)
        step, damping = damped_step(slope, curvatures, 0.0, radius, slack=1.0, rounds=50)
        assert damping == 0
        np.testing.assert_array_equal(step, slope / curvatures)


def test_a_longer_one_solves_the_secular_equation():
    for slope, curvatures, random in problems():
        radius = 10 ** random.uniform(-4, -0.1) * np.linalg.norm(slope / curvatures)

        def overshoot(damping, slope=slope, curvatures=curvatures, radius=radius):
            return np.linalg.norm(slope / (curvatures + damping)) - radius

        exact = brentq(overshoot, 0, np.linalg.norm(slope) / radius, xtol=1e-300)
        step, damping = damped_step(slope, curvatures, 0.0, radius, slack=1 + 1e-12, rounds=50)
        assert damping == pytest.approx(exact, rel=1e-6)
        np.testing.assert_allclose(step, slope / (curvatures + exact), rtol=1e-6)


def test_with_negative_curvature_it_ends_on_the_boundary():
    for slope, curvatures, _ in problems():
        curvatures[0] = -1.0
        step, damping = damped_step(slope, curvatures, 1 + 1e-9, 0.5, slack=1.01, rounds=50)
        assert damping > 1
        assert 0.5 - 1e-9 <= np.linalg.norm(step) <= 0.505
