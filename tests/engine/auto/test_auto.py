"""method="auto" on one problem of each kind that it has an episode for."""

import pickle

import numpy as np
import pytest

import pyde
from pyde.engine._loop import Engine
from pyde.engine.auto._auto import Auto
from pyde.engine.auto._schedule import PARTS
from tests.engine.support import space, step

SEEDS = range(5)
DIM = 10
BOX = [(-5, 5)] * DIM
CENTRE = np.random.default_rng(0).uniform(-4, 4, DIM)
TURN = np.linalg.qr(np.random.default_rng(1).normal(size=(DIM, DIM)))[0]


def auto(func, bounds=BOX, **options):
    return pyde.optimize(func, bounds, method="auto", vectorized=True, **options)


def ellipsoid(points):
    return ((points - CENTRE) @ TURN) ** 2 @ np.logspace(0, 6, DIM)


def rastrigin(points):
    z = points - CENTRE
    return np.sum(z**2 + 20 * np.sin(np.pi * z) ** 2, axis=1)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_rotated_valley_takes_a_tenth_of_the_budget(seed):
    result = auto(ellipsoid, target=1e-8, seed=seed)
    assert result.success
    assert result.nfev < 10_000


@pytest.mark.parametrize("seed", SEEDS)
def test_a_separable_problem_with_many_minima_is_solved_early(seed):
    result = auto(rastrigin, target=1e-8, seed=seed)
    assert result.success
    assert result.nfev < 15_000


@pytest.mark.parametrize("seed", SEEDS)
def test_an_optimum_in_a_corner_is_found_exactly(seed):
    slopes = np.logspace(0, 3, DIM) * np.sign(CENTRE)
    result = auto(lambda points: points @ slopes, seed=seed)
    np.testing.assert_array_equal(result.x, -5 * np.sign(CENTRE))


def test_an_optimum_far_outside_the_initial_range_is_reached():
    result = auto(lambda x: ellipsoid(x - 1e4), None, init_bounds=BOX, target=1e-6, seed=1)
    assert result.success


def test_a_narrow_basin_round_x0_is_refined():
    def needle(points):
        return np.minimum(np.sum((points - CENTRE) ** 2, axis=1) - 1, 0) + 0.001 * points[:, 0] ** 2

    assert auto(needle, x0=CENTRE + 0.1, max_evals=30_000, seed=1).fun < -0.98


def test_scaling_by_a_power_of_two_changes_no_bit():
    plain = auto(rastrigin, max_evals=40_000, seed=1)
    scaled = auto(
        lambda points: rastrigin(points / 2**20) / 2**30,
        np.multiply(BOX, 2**20),
        max_evals=40_000,
        seed=1,
    )
    np.testing.assert_array_equal(scaled.population / 2**20, plain.population)


def test_it_has_no_pull_toward_the_origin_or_the_centre():
    seen = []

    def noise(points):
        seen.append(points)
        return np.random.default_rng(len(seen)).random(len(points))

    auto(noise, [(-1, 9)] * DIM, seed=1)
    points = np.vstack(seen)
    assert np.abs(points).max(axis=1).min() > 0.5
    assert np.abs(points - 4).max(axis=1).min() > 0.1


def test_every_episode_and_round_survives_saving():
    def rough(points):
        return np.sum(np.sin(40 * points) + points**2, axis=1)

    options = {"method": "auto", "max_evals": 10**7, "seed": 1}
    straight, saved = (pyde.Optimizer([(-3, 3)] * 2, **options) for _ in range(2))
    stages, round_ends = set(), set()
    while len(round_ends) < 2:
        points = straight.ask()
        np.testing.assert_array_equal(saved.ask(), points)
        state = saved._search.engine.save()
        stages.add((state["method.schedule.tactic"][0], state["method.kind"][0]))
        round_ends.add(state["method.schedule.round_end"][0])
        saved = pickle.loads(pickle.dumps(saved))
        straight.tell(rough(points))
        saved.tell(rough(points))
    assert len({episode for episode, _ in stages}) >= 6
    assert len({stage for _, stage in stages}) == 4


def test_a_thousand_variables_are_solved_with_a_diagonal_covariance():
    problem = pyde.cec2005.problem(1, 1000)
    assert pyde.optimize(problem, method="auto", target=problem.bias + 1e-6, seed=1).nfev < 200_000


@pytest.mark.parametrize("part", PARTS)
def test_an_ablation_leaves_out_its_part_and_no_other(part):
    def tactics(*without):
        method = Auto(space([(-5, 5)] * 3), 30_000, 0, without)
        engine, seen = Engine(method, range(5), budget=30_000), set()
        while engine.status == "running":
            step(engine, lambda x: np.sum(np.sin(40 * x) + x**2))
            seen.add(method.schedule.tactic)
        return seen & set(PARTS)

    assert tactics() == set(PARTS)
    assert tactics(part) >= set(PARTS) - {part, "wide"}
    assert part not in tactics(part)
