"""An objective whose values are random."""

import math
import pickle
import time

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import pyde
from pyde._run.methods import METHODS
from tests.support import BOX, Recorder, assert_same, finish, on_cluster, sphere


def noisy(func, size=1.0, seed=0):
    rng = np.random.default_rng(seed)
    return lambda x: func(x) + size * rng.normal()


def true(x):
    return sphere(x - 1)


def fixed_noise(x):
    """The same for a point each time, so that runs can be compared."""
    return true(x) + np.sin(1e6 * x.sum())


def run_on_the_sphere(seed, budget, **options):
    options = {"method": METHODS[seed % len(METHODS)], "noisy": True, "seed": seed} | options
    return pyde.optimize(noisy(true, seed=seed), BOX[:3], max_evals=budget, **options)


def test_the_value_is_unbiased():
    runs = [run_on_the_sphere(seed, 100) for seed in range(60)]
    scores = [(run.fun - true(run.x)) / run.standard_error for run in runs]
    assert abs(np.mean(scores)) < 3 / math.sqrt(60)
    assert 0.6 < np.std(scores) < 1.4


def test_the_point_is_good():
    for run in (run_on_the_sphere(seed, 3000) for seed in range(len(METHODS))):
        assert true(run.x) < 0.05
        assert abs(run.fun - true(run.x)) < 4 * run.standard_error
        assert run.nfev == 3000
    assert run_on_the_sphere(0, 3000, noisy=False).fun < -2


def test_a_point_with_wild_draws_does_not_beat_a_better_mean(method):
    rng = np.random.default_rng(0)

    def func(x):
        return sphere(x + 2) + 0.1 * rng.normal() if x[0] < 3 else 6 + 4 * rng.normal()

    result = pyde.optimize(func, BOX[:2], method=method, noisy=True, max_evals=2000, seed=1)
    assert result.fun < 3


def test_the_value_is_the_mean_of_the_last_calls():
    result = pyde.optimize(func := Recorder(noisy(true)), BOX, noisy=True, max_evals=500, seed=1)
    np.testing.assert_array_equal(func.points[-25:], [result.x] * 25)
    assert result.fun == pytest.approx(np.mean(func.values[-25:]))
    assert result.standard_error == pytest.approx(np.std(func.values[-25:], ddof=1) / 25**0.5)
    assert "mean of 25 fresh evaluations" in result.message
    assert "+/-" in repr(result)


def test_concurrently(method):
    opt = pyde.Optimizer(BOX[:3], method=method, noisy=True, concurrency=16, max_evals=1500, seed=1)
    assert on_cluster(opt, noisy(true), 16) > 0.9
    result = opt.result
    assert true(result.x) < 0.3
    assert abs(result.fun - true(result.x)) < 4 * result.standard_error < 0.5


def test_without_any_noise_the_best_point_wins(method):
    func = Recorder(lambda x: np.abs(x - 1).sum())
    result = pyde.optimize(func, BOX[:3], method=method, noisy=True, max_evals=900, seed=1)
    assert (result.fun, result.standard_error) == (min(func.values), 0)


@pytest.mark.parametrize("budget", [1, 2, 3, 5, 11, 40])
def test_a_tiny_budget(method, budget):
    func = Recorder(noisy(true))
    result = pyde.optimize(func, BOX, method=method, noisy=True, max_evals=budget, seed=1)
    assert (result.nfev, len(func.points), result.success) == (budget, budget, budget > 2)
    assert math.isfinite(result.standard_error) == result.success


def test_every_way_of_running_gives_the_same_bits(method):
    options = {"method": method, "noisy": True, "max_evals": 400, "seed": 1}
    expected, opt = pyde.optimize(fixed_noise, BOX, **options), pyde.Optimizer(BOX, **options)
    while not opt.done:
        points = opt.ask(7)
        opt.tell([fixed_noise(x) for x in points], points=points)
        opt = pickle.loads(pickle.dumps(opt))
    assert_same(opt.result, expected)
    assert_same(pyde.optimize(fixed_noise, BOX, workers=2, **options), expected)


@pytest.mark.parametrize("longer", [1010, 3000])
def test_a_longer_budget(method, longer, tmp_path):
    func = Recorder(noisy(true))
    options = {"method": method, "noisy": True, "checkpoint": tmp_path / "run", "verify": False}
    pyde.optimize(func, BOX[:3], max_evals=1000, seed=1, **options)
    result = pyde.optimize(func, BOX[:3], max_evals=longer, **options)
    assert result.nfev == len(func.points) == longer
    assert f"mean of {150 if longer == 3000 else 50 + 10} fresh" in result.message
    with pytest.raises(ValueError, match="differs in noisy"):
        pyde.optimize(func, BOX[:3], max_evals=longer, **options | {"noisy": False})


def test_outputs_are_judged_by_their_means():
    rng = np.random.default_rng(0)
    result = pyde.optimize(
        lambda x: (x @ x + 0.1 * rng.normal(), [x[0] + 0.01 * rng.normal()]),
        BOX[:2],
        output_bounds=[(1, None)],
        noisy=True,
        max_evals=3000,
        seed=1,
    )
    assert result.success
    assert result.outputs[0] == pytest.approx(result.x[0], abs=0.003)
    assert 1 <= result.x[0] < 1.2


def test_constraints_integers_and_failures(method):
    draw, rng = noisy(true, 0.3), np.random.default_rng(1)
    func = Recorder(lambda x: math.nan if rng.random() < 0.1 else draw(x))
    options = {"constraints": LinearConstraint([1, 1, 0], 3, 9), "integrality": [0, 0, 1]}
    result = pyde.optimize(
        func, BOX[:3], method=method, noisy=True, max_evals=3000, **options, seed=1
    )
    assert min(x[0] + x[1] for x in func.points) >= 3
    assert result.x[2] == 1
    assert true(result.x) < 0.9
    assert abs(result.fun - true(result.x)) < 4 * result.standard_error


@pytest.mark.parametrize("slowing", [1, 4])
@pytest.mark.parametrize("asked", [False, True])
def test_a_time_limit_leaves_time_to_measure(slowing, asked, monkeypatch):
    draw, clock = noisy(true), [0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])

    def func(x):
        clock[0] += 1 if clock[0] < 900 else slowing
        return draw(x)

    options = {"noisy": True, "max_time": 1000, "concurrency": 1, "seed": 1}
    if asked:
        result = finish(pyde.Optimizer(BOX[:2], **options), func)
    else:
        result = pyde.optimize(func, BOX[:2], **options)
    assert result.status == "max_time"
    assert abs(int(result.message.split()[-3]) - 50 / slowing) <= 2
    assert true(result.x) < 0.5


def test_a_run_stopped_early_says_that_its_value_is_lucky():
    result = pyde.optimize(noisy(true), BOX, noisy=True, callback=lambda state: True)
    assert math.isnan(result.standard_error)
    assert "lucky" in result.message
    assert not result.success


def test_nothing_but_failures():
    result = finish(pyde.Optimizer(BOX, noisy=True, max_evals=100), lambda x: math.nan)
    assert (result.success, result.nfev) == (False, 100)


def test_a_target_is_refused():
    with pytest.raises(ValueError, match="target and noisy=True cannot go together"):
        pyde.optimize(true, BOX, noisy=True, target=0)
