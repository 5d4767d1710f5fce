"""`auto` on one value: from a guess, and where the value has few digits."""

import numpy as np
import pytest
from scipy.optimize import rosen

import pyde


def printed(func):
    """A program that reads and prints six digits."""
    return lambda x: float(f"{func(np.array([float(f'{v:.6g}') for v in x])):.6g}")


@pytest.mark.parametrize("budget", [150, None])
def test_a_guess_is_followed_with_steps_of_its_own_size(budget):
    guess = np.array([2e-3, -40.0, 0.5])
    opt = pyde.Optimizer([(-1e4, 1e4)] * 3, method="auto", x0=guess, max_evals=budget, seed=1)
    np.testing.assert_array_equal(opt.ask(), [guess])
    opt.tell([1.0])
    np.testing.assert_allclose(np.abs(opt.ask() / guess - 1).max(axis=1), 0.1)


def test_a_guess_finds_a_basin_that_no_sample_would():
    def well(x):
        return -np.exp(-np.sum((x / [1e-3, 30, 1] - 1) ** 2))

    options = {"method": "auto", "max_evals": 150, "seed": 1}
    assert pyde.optimize(well, [(-1e4, 1e4)] * 3, x0=[2e-3, 40, 0.5], **options).fun < -1 + 1e-9


@pytest.mark.parametrize("guess", [[0.0, 0.0], [1e-17, 3.0], [-5.0, 5.0], [9.0, 0.0]])
def test_a_guess_at_zero_on_a_bound_or_where_calls_fail(guess):
    def func(x):
        return np.nan if x[0] > 8 else np.sum((x - 1) ** 2)

    bounds = [(-5, 10), (-5, 5)]
    assert pyde.optimize(func, bounds, method="auto", x0=guess, max_evals=100, seed=1).fun < 1e-10


@pytest.mark.parametrize("seed", range(3))
def test_six_digits_are_enough_for_a_curved_valley(seed):
    func = printed(lambda x: 1 + rosen(x))
    result = pyde.optimize(func, [(-2, 2)] * 3, method="auto", max_evals=300, seed=seed)
    assert rosen(result.x) < 1e-4


def test_differences_suit_six_digits_in_many_variables():
    weights = np.geomspace(1, 1e3, 70)
    func = printed(lambda x: 1 + weights @ np.cumsum(x - 1) ** 2 / 70)
    result = pyde.optimize(
        func, [(-3, 3)] * 70, method="auto", max_evals=30_000, target=1.01, seed=1
    )
    assert result.fun <= 1.01
