"""Every function against the NumPy oracle, where it is easy and where it is hard."""

import numpy as np
import pytest

from pyde.cec2005 import problem

from . import oracle
from .support import assert_matches, every_function, inside

# The official dimensions, and others on either side of whole vectors and of whole tiles.
DIMS = (*oracle.OFFICIAL_DIMS, 3, 4, 5, 7, 8, 9, 15, 16, 17, 33)


def check(number, x):
    assert_matches(number, problem(number, x.shape[1], noise=False)(x), oracle.value(number, x))


@every_function
def test_inside_the_range(number):
    for dim in DIMS:
        corners = np.array(oracle.RANGE[number], float)[:, None].repeat(dim, axis=1)
        check(number, np.vstack([inside(number, dim, 5), corners, np.zeros(dim)]))


@every_function
def test_beyond_the_official_shifts(number):
    check(number, inside(number, 103, 4))


@every_function
def test_near_each_components_optimum(number):
    for dim in (2, 10, 30):
        origins = oracle.origins(number, dim)
        steps = np.random.default_rng(number).normal(size=(6, *origins.shape))
        steps *= np.array([0, 1e-12, 1e-8, 1e-5, 1e-2, 0.3])[:, None, None]
        check(number, (origins + steps).reshape(-1, dim))


@every_function
def test_outside_the_range(number):
    for dim in (2, 10, 30):
        check(number, np.vstack([inside(number, dim, 4) * factor for factor in (-3, 10)]))


@pytest.mark.parametrize("number", [7, 25])
def test_unbounded_functions_far_away(number):
    for dim in (2, 10, 30):
        check(number, inside(number, dim, 12) * np.logspace(1, 12, 12)[:, None])


def test_weights_become_equal_where_they_all_underflow():
    x = np.outer([60.0, 70.0, 90.0, 1000.0], np.ones(10))
    weights, _ = oracle.composition(25, x)
    assert np.all(weights == 0.1, axis=0).tolist() == [False, False, True, True]
    check(25, x)


def test_f23_rounds_ties_away_from_zero():
    ties = np.array([[-4.75, -4.25, -3.75, -3.25, -0.25, 0.25, 3.25, 3.75, 4.25, 4.75]])
    away = ties + np.sign(ties) / 4
    f21, f23 = problem(21, 10), problem(23, 10)
    moved = np.abs(ties - f23.optimum) >= 0.5
    assert moved.sum() >= 8
    assert_matches(23, f23(ties), f21(np.where(moved, away, ties)))


@every_function
@pytest.mark.parametrize("noise", [False, True])
def test_the_optimum_gives_the_bias(number, noise):
    for dim in (*oracle.OFFICIAL_DIMS, 3, 17):
        p = problem(number, dim, noise=noise, seed=1)
        np.testing.assert_array_equal(p.optimum, oracle.origins(number, dim)[0])
        assert abs(p(p.optimum) - oracle.BIAS[number]) <= 1e-12
