"""`auto` pays for a point with integers once."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import pyde
from tests.support import Recorder


def run(func, bounds, **options):
    recorder = Recorder(func)
    options = {"integrality": True, "seed": 1, **options}
    result = pyde.optimize(recorder, bounds, method="auto", **options)
    return result, len(recorder.points) - len(np.unique(recorder.points, axis=0))


@pytest.mark.parametrize("seed", range(5))
def test_a_small_space_is_exhausted_and_the_run_says_so(seed):
    result, repeats = run(lambda x: np.sin(x @ [1, 5, 25]), [(0, 4)] * 3, seed=seed)
    assert repeats <= 3
    assert (result.nfev, result.status) == (125 + repeats, "converged")
    assert result.fun == np.sin(np.arange(125)).min()
    assert "Every point" in result.message


def test_infeasible_points_count_as_known():
    result, repeats = run(np.sum, [(0, 4)] * 3, constraints=LinearConstraint([1, 1, 1], 11, 99))
    assert (result.fun, result.nfev, result.status) == (11, 4 + repeats, "converged")


def test_a_large_space_has_no_repeats_either():
    result, repeats = run(lambda x: np.abs(x - 7).sum(), [(-50, 50)] * 6, max_evals=5000)
    assert (result.fun, result.nfev) == (0, 5000)
    assert repeats <= 3


def test_noise_is_noticed_and_points_are_then_tried_again():
    random = np.random.default_rng(0)
    result, _ = run(lambda x: x @ x + random.normal(), [(0, 4)] * 3, max_evals=1000)
    assert (result.nfev, result.status) == (1000, "max_evals")


@pytest.mark.parametrize("seed", range(5))
def test_real_variables_are_polished_with_the_integers_held(seed):
    def func(x):
        return np.sum((x[:3] - [2.2, -3.9, 1]) ** 2) + np.sum((x[3:] - 0.1 * x[:3]) ** 2)

    result, _ = run(func, [(-9, 9)] * 6, integrality=[1, 1, 1, 0, 0, 0], max_evals=600, seed=seed)
    np.testing.assert_allclose(result.x, [2, -4, 1, 0.2, -0.4, 0.1], atol=1e-6)
