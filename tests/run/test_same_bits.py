"""One seed gives the same bits however a run is evaluated, and wherever it is stopped."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import pyde
from pyde._run.methods import METHODS
from tests.support import BOX, Recorder, assert_same, bumpy, finish, sphere

SHAPES = {
    "box": {},
    "mixed": {
        "bounds": [(-5, 5), (0.3, 0.3), (-4, 4), (0, None), (-5, 5)],
        "init_bounds": [(-5, 5), (0.3, 0.3), (-4, 4), (0, 3), (-5, 5)],
        "integrality": [True, False, True, False, False],
        "x0": [1, 0.3, -4, 0, 0],
    },
    "constrained": {
        "integrality": [True, False, False, False, False],
        "constraints": [NonlinearConstraint(sphere, 30, 30), LinearConstraint(np.ones(5), -4, 6)],
    },
}


def options_for(method, shape):
    return {"bounds": BOX, "method": method, "max_evals": 377, "seed": 1, **SHAPES[shape]}


@pytest.mark.parametrize("shape", SHAPES)
def test_scalar_vectorised_threads_and_ask_and_tell(method, shape):
    options = options_for(method, shape)
    expected = pyde.optimize(bumpy, **options)
    assert_same(pyde.optimize(bumpy, vectorized=True, **options), expected)
    assert_same(finish(pyde.Optimizer(**options), bumpy), expected)
    with ThreadPoolExecutor(3) as threads:
        assert_same(pyde.optimize(bumpy, workers=threads, **options), expected)


def test_processes():
    for method in METHODS:
        for shape, vectorized in zip(SHAPES, [True, False, False], strict=True):
            options = options_for(method, shape)
            assert_same(
                pyde.optimize(bumpy, workers=2, vectorized=vectorized, **options),
                pyde.optimize(bumpy, **options),
            )


@pytest.mark.parametrize("shape", SHAPES)
def test_an_optimizer_pickled_at_every_turn(method, shape):
    options = options_for(method, shape)
    opt = pyde.Optimizer(**options)
    while not (opt := pickle.loads(pickle.dumps(opt))).done:
        points = opt.ask()
        opt = pickle.loads(pickle.dumps(opt))
        opt.tell(bumpy(points))
    assert_same(opt.result, pyde.optimize(bumpy, **options))


@pytest.mark.parametrize("shape", SHAPES)
def test_a_run_that_fails_again_and_again_repeats_no_evaluation(method, shape, tmp_path):
    options = options_for(method, shape)
    whole, broken = Recorder(bumpy), Recorder(bumpy, error=OSError())
    expected = pyde.optimize(whole, **options)
    for broken.fail_at in (0, 1, 30, 45, 90, 150, expected.nfev - 1):
        with pytest.raises(OSError, match="The objective failed at"):
            pyde.optimize(broken, verify=False, checkpoint=tmp_path / "run", **options)
    assert_same(
        pyde.optimize(broken, verify=False, checkpoint=tmp_path / "run", **options), expected
    )
    np.testing.assert_array_equal(broken.points, whole.points)


def test_a_long_run_resumed_in_each_of_its_phases(method, tmp_path):
    """Long enough for a method to shrink, converge and restart."""
    problem = pyde.cec2005.problem(10, 2)
    options = {"method": method, "max_evals": 20_000, "seed": 1}
    expected, stops = pyde.optimize(problem, **options), 0
    options |= {
        "checkpoint": tmp_path / "run",
        "callback": lambda r: r.nit % (expected.nit // 20) == 0,
    }
    while (result := pyde.optimize(problem, **options)).status == "callback":
        stops += 1
    assert stops >= 19
    assert_same(result, expected)


@pytest.mark.parametrize("number", [4, 17, 25])
@pytest.mark.parametrize("constraints", [(), LinearConstraint(np.eye(10)[0], 3, np.inf)])
def test_noise(method, number, constraints, tmp_path):
    options = {"method": method, "max_evals": 1000, "seed": 1, "constraints": constraints}
    problem = pyde.cec2005.problem(number, 10)
    expected = pyde.optimize(problem, **options)
    quiet = pyde.optimize(pyde.cec2005.problem(number, 10, noise=False), **options)
    assert (quiet.values != expected.values).any()
    assert_same(pyde.optimize(pyde.cec2005.problem(number, 10, seed=9), **options), expected)
    assert_same(pyde.optimize(problem, workers=3, **options), expected)
    pyde.optimize(problem, checkpoint=tmp_path / "run", max_time=0, **options)
    assert_same(pyde.optimize(problem, checkpoint=tmp_path / "run", **options), expected)


def test_noise_through_ask_and_tell(method):
    """A problem with the run's seed gives direct calls the run's noise."""
    problem = pyde.cec2005.problem(4, 10, seed=1)
    options = {"method": method, "max_evals": 1000, "seed": 1}
    opt = pyde.Optimizer(problem.bounds, **options)
    assert_same(finish(opt, problem), pyde.optimize(problem, **options))
