import numpy as np
import pytest

from pyde.engine.local._quadratic_program import solve


@pytest.mark.parametrize("seed", range(30))
def test_the_conditions_for_a_minimum_hold(seed):
    random = np.random.default_rng(seed)
    root, gradient, rows = (
        random.normal(size=(5, 5)),
        9 * random.normal(size=5),
        random.normal(size=(4, 5)),
    )
    hessian, inside = root @ root.T + 0.01 * np.eye(5), rows @ random.normal(size=5)
    low, high = inside - [0, 1, np.inf, 2], inside + np.array([0, 1, 1, np.inf])
    d, multipliers, consistent = solve(
        hessian, gradient, rows, low, high, np.outer([-1e6, 1e6], np.ones(5))
    )
    assert consistent
    assert ((low - 1e-9 <= rows @ d) & (rows @ d <= high + 1e-9)).all()
    np.testing.assert_allclose(gradient + hessian @ d, multipliers @ rows, atol=1e-6)
    np.testing.assert_allclose((rows @ d)[multipliers > 0], low[multipliers > 0])
    np.testing.assert_allclose((rows @ d)[multipliers < 0], high[multipliers < 0])


def test_limits_that_cannot_hold_are_approached_within_the_box():
    box = np.array([[-1.0, -1], [1, 1]])
    d, _, consistent = solve(
        np.eye(2), np.ones(2), np.eye(2)[:1], np.array([5.0]), np.array([9.0]), box
    )
    assert not consistent
    np.testing.assert_allclose(d, [1, -1], atol=1e-6)
