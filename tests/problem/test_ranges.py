"""Bounds, the initial range, fixed and integer variables, starting points, and sizes."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import Bounds, LinearConstraint

import pyde
from tests.support import BOX, Recorder, assert_same, sphere

PAIRS = [(-1, 2), (0, 3)]


@pytest.mark.parametrize(
    "form",
    [
        np.array,
        tuple,
        iter,
        np.asfortranarray,
        lambda pairs: np.array(pairs, np.float32),
        lambda pairs: np.array(pairs, ">f8"),
        lambda pairs: np.repeat(np.array(pairs, float), 2, axis=0)[::2],
        lambda pairs: np.broadcast_to(np.array(pairs, float), (2, 2)),
        lambda pairs: dict(enumerate(pairs)).values(),
        lambda pairs: Bounds(*np.transpose(pairs)),
    ],
)
def test_forms_of_bounds(form):
    options = {"max_evals": 100, "seed": 1}
    assert_same(
        pyde.optimize(sphere, form(PAIRS), **options), pyde.optimize(sphere, PAIRS, **options)
    )


def test_arrays_that_were_given_may_change_later():
    bounds, x0 = np.array(BOX, float), np.ones(5)
    opt = pyde.Optimizer(bounds, x0=x0, seed=1)
    bounds[:], x0[:] = 0, 0
    np.testing.assert_array_equal(opt.ask(), pyde.Optimizer(BOX, x0=np.ones(5), seed=1).ask())


def test_a_fixed_variable_is_passed_exactly(method):
    func = Recorder()
    result = pyde.optimize(
        func, [(-5, 5), (0.3, 0.3), (-5, 5)], method=method, max_evals=4000, seed=1
    )
    assert {x[1] for x in func.points} == {0.3}
    np.testing.assert_allclose(result.x, [0, 0.3, 0], atol=1e-4)


def test_with_every_variable_fixed_there_is_one_evaluation(method):
    func = Recorder()
    result = pyde.optimize(func, [(0.3, 0.3), (0.5, 1.5)], integrality=[0, 1], method=method)
    np.testing.assert_array_equal(func.points, [[0.3, 1]])
    assert (result.nfev, result.success, result.fun) == (1, True, func.values[0])


@pytest.mark.parametrize("max_evals", [1, 500])
def test_x0_on_a_bound_is_evaluated_as_given_and_never_lost(method, max_evals):
    x0 = [0.3, 0.7, 0.1 + 0.2]
    func = Recorder(lambda x: 0.0 if x.tolist() == x0 else 1.0)
    result = pyde.optimize(func, [(0.3, 0.7)] * 3, x0=x0, method=method, max_evals=max_evals)
    assert func.points[0].tolist() == result.x.tolist() == x0


@pytest.mark.parametrize("count", [3, 200])
def test_rows_of_x0_come_first(method, count):
    rows = np.random.default_rng(0).uniform(-5, 5, (count, 5))
    np.testing.assert_array_equal(pyde.Optimizer(BOX, x0=rows, method=method).ask()[:count], rows)


@pytest.mark.parametrize(
    "pair",
    [(-1e300, 1e300), (9e299, 1e300), (0, 5e-324), (1, 1 + 2**-52), (1e15, 1e15 + 1), (-1e-200, 0)],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_points_stay_inside_extreme_bounds(method, pair, sign):
    func = Recorder(lambda x: sign * x[0])
    pyde.optimize(func, [pair] * 3, method=method, max_evals=1500, xtol=0, seed=1)
    assert pair[0] <= np.min(func.points) <= np.max(func.points) <= pair[1]


@pytest.mark.parametrize("pair", [(None, None), (-1.7e308, 1.7e308), (-(10**400), np.inf)], ids=len)
def test_a_search_that_runs_away_stays_finite(method, pair):
    func = Recorder(lambda x: -abs(x[0]))
    start = [(-1e299, 1e299)] * 2
    pyde.optimize(func, [pair] * 2, init_bounds=start, method=method, max_evals=3000, seed=1)
    assert np.isfinite(func.points).all()
    assert np.abs(func.points).max() > 1e299


def test_the_minimum_may_lie_outside_the_initial_range(method):
    func = Recorder(lambda x: (x[0] + 1.5) ** 2 + (x[1] + 1.5) ** 2)
    bounds = [(None, None), (-1, np.inf)]
    result = pyde.optimize(
        func, bounds, init_bounds=[(0, 5)] * 2, method=method, max_evals=6000, seed=1
    )
    assert np.min(func.points, axis=0)[1] >= -1
    np.testing.assert_allclose(result.x, [-1.5, -1], atol=1e-4)


def test_bounds_replace_both_ranges_of_a_suite_problem():
    result = pyde.optimize(pyde.cec2005.problem(7, 2), [(-3, -2)] * 2, max_evals=300, seed=1)
    assert -3 <= result.population.min() <= result.population.max() <= -2


def test_an_integer_minimum_is_not_the_rounded_real_one(method):
    func = Recorder(lambda x: (3 * x[0] - 2) ** 2)
    result = pyde.optimize(func, [(-5, 5)], integrality=True, method=method, max_evals=500, seed=1)
    assert (result.x.tolist(), result.fun) == ([1], 1)
    assert set(np.ravel(func.points)) <= set(range(-5, 6))


def test_only_integers_between_the_bounds_are_passed(method):
    func = Recorder()
    bounds = [(0.2, 1.5), (-1.5, 0.9), (-1, 1)]
    result = pyde.optimize(
        func, bounds, integrality=[1, 1, 0], method=method, max_evals=900, seed=1
    )
    first, second, _ = np.transpose([*func.points, *result.population])
    assert (set(first), set(second)) == ({1}, {-1, 0})
    assert not np.signbit(second[second == 0]).any()


def test_the_end_integers_are_drawn_as_often_as_the_others():
    points = pyde.Optimizer([(0, 3)], integrality=True, pop_size=4000, seed=1).ask()
    assert stats.chisquare(np.bincount(points[:, 0].astype(int), minlength=4)).pvalue > 1e-6


@pytest.mark.parametrize("dim", [1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 33])
def test_sizes_around_the_vector_width(method, dim):
    for size in [None] if method == "auto" else [4, 7, 8, 9, 17]:
        func = Recorder()
        options = {"method": method, "pop_size": size, "max_evals": 101, "xtol": 0, "seed": 1}
        result = pyde.optimize(func, [(1, 2)] * dim, **options)
        assert np.shape(func.points) == (101, dim)
        assert 1 <= np.min(func.points) <= np.max(func.points) <= 2
        assert result.fun == min(func.values)


def test_ten_thousand_variables(method):
    lowest = []

    def func(points):
        assert np.abs(points).max() <= 5
        values = np.einsum("ij,ij->i", points, points)
        lowest.append(values.min())
        return values

    result = pyde.optimize(
        func, [(-5, 5)] * 10_000, method=method, vectorized=True, max_evals=1200, seed=1
    )
    assert (result.nfev, result.x.shape) == (1200, (10_000,))
    assert result.fun == min(lowest)


def test_ten_thousand_variables_on_a_simplex():
    total = LinearConstraint(np.ones(10_000), 1, 1)
    result = pyde.optimize(sphere, [(0, 1)] * 10_000, constraints=total, max_evals=90, seed=1)
    assert result.nfev == 90
    assert result.x.sum() == pytest.approx(1, abs=1e-8)
