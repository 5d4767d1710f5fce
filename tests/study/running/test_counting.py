"""What the problem that a solver receives counts, records and refuses."""

import copy
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pyde
from tests.study.support import one_run, small


@pytest.mark.parametrize("batch", [None, 1, 7, 30, 999, 20_000, 50_000])
def test_the_record_is_the_running_minimum_whatever_the_batch(batch):
    plain = pyde.cec2005.problem(9, 2)
    # Closing in on the optimum, so that the best error falls all the time.
    spread = np.geomspace(1, 1e-3, 50_000)[:, None]
    points = plain.optimum + spread * np.random.default_rng(1).choice([-1, 1], (50_000, 2))
    best = np.minimum.accumulate(plain(points) - plain.bias)

    def solver(problem, max_evals, seed):
        for i in range(0, len(points), batch or 1):
            problem(points[i] if batch is None else points[i : i + batch])

    study, run = one_run(solver, function=9)
    assert (run.evals, run.failed, run.error) == (20_000, False, best[19_999])
    assert study.errors["evals"].tolist() == [1_000, 10_000, 20_000]
    assert study.errors["rank13"].tolist() == best[[999, 9_999, 19_999]].tolist()
    curve = study.convergence
    assert curve["rank13"].tolist() == best[curve["evals"] - 1].tolist()


def test_success_and_termination_fall_on_the_exact_evaluation():
    def solver(problem, max_evals, seed):
        points = np.tile(problem.optimum + 1, (3000, 1))
        points[999] = problem.optimum + 0.5
        points[1000] = problem.optimum + 1e-4
        points[1500] = problem.optimum
        problem(points)
        raise AssertionError("the run should have ended")

    study, run = one_run(solver)
    assert (run.evals_to_accuracy, run.evals, run.error, run.failed) == (1001, 1501, 0, False)
    assert study.errors["rank13"].tolist() == [0.5, 0, 0]


@pytest.mark.parametrize(
    ("dim", "counts"),
    [
        (10, [1e3, 1e4, 1e5]),
        (30, [1e3, 1e4, 1e5, 3e5]),
        (50, [1e3, 1e4, 1e5, 3e5, 5e5]),
        (3, [1e3, 1e4, 3e4]),
    ],
)
def test_checkpoints_and_budget(dim, counts):
    budgets = []

    def solver(problem, max_evals, seed):
        budgets.append(max_evals)
        problem(problem.optimum + 1)

    study, run = one_run(solver, dim=dim)
    assert budgets == [10_000 * dim]
    assert study.errors["evals"].tolist() == counts
    assert study.errors["mean"].tolist() == pytest.approx([dim] * len(counts))
    assert run.official == (dim != 3)


def test_a_solver_that_catches_exceptions_cannot_overspend():
    def stubborn(problem, max_evals, seed):
        for _ in range(3):
            try:
                problem(np.zeros((max_evals, 2)))
            except BaseException:
                continue
        try:
            problem(problem.optimum)
        except BaseException as refusal:
            raise RuntimeError("wrapped by some library") from refusal

    def swallowing(problem, max_evals, seed):
        for _ in range(5):
            try:
                problem(np.zeros((max_evals, 2)))
            except Exception:
                continue
        reached.append("the end")

    reached = []
    for solver in (stubborn, swallowing):
        _, run = one_run(solver)
        assert (run.evals, run.failed, run.success) == (20_000, False, False)
    assert not reached


def test_points_outside_the_bounds_cost_but_never_score():
    def just_outside(problem, max_evals, seed):  # f5's optimum is on the bounds
        problem(np.nextafter(problem.optimum, np.inf))
        problem([np.nextafter(problem.optimum, np.inf), [math.nan, 0.0]])

    def on_the_bound(problem, max_evals, seed):
        just_outside(problem, max_evals, seed)
        problem(problem.optimum)

    _, run = one_run(just_outside, function=5)
    assert (run.evals, run.error, run.success, run.failed) == (3, math.inf, False, False)
    _, run = one_run(on_the_bound, function=5)
    assert (run.evals_to_accuracy, run.error) == (4, 0)


@pytest.mark.parametrize("function", [7, 25])
def test_unbounded_problems_score_outside_their_initial_range(function):
    _, run = one_run(lambda problem, *_: problem(problem.optimum), function)
    assert run.success


def test_copies_share_the_count_and_pickles_are_refused():
    def solver(problem, max_evals, seed):
        copy.copy(problem)([0, 0])
        copy.deepcopy({"p": problem})["p"]([0, 0])
        pickle.dumps(problem)

    _, run = one_run(solver)
    assert run.evals == 2
    assert "cannot be sent to another process" in run.failure


def test_threads_within_a_solver_cannot_overspend():
    answered = []

    def solver(problem, max_evals, seed):
        def work(_):
            while True:
                answered.append(len(problem(np.ones((100, 2)))))

        with ThreadPoolExecutor(4) as pool:
            list(pool.map(work, range(4)))

    _, run = one_run(solver, function=16)
    assert (run.evals, run.failed, sum(answered)) == (20_000, False, 20_000)


@pytest.mark.parametrize("function", [4, 10, 24])
def test_options_and_a_function_give_the_run_that_optimize_gives(function):
    def through_optimize(problem, max_evals, seed):
        pyde.optimize(problem, max_evals=max_evals, seed=seed, F=0.7, xtol=0)

    def through_python(problem, max_evals, seed):
        pyde.optimize(lambda x: problem(x), problem.bounds, seed=seed, F=0.7, xtol=0)

    solvers = {"options": {"F": 0.7}, "compiled": through_optimize, "scalar": through_python}
    study = small(solvers, functions=[function], runs=1)
    assert study.runs["error"].nunique() == study.runs["evals"].nunique() == 1
    plain = pyde.cec2005.problem(function, 2)
    alone = pyde.optimize(plain, max_evals=1000, seed=int(study.runs["seed"][0]), F=0.7, xtol=0)
    assert study.errors.query("evals == 1000")["mean"].tolist() == [alone.fun - plain.bias] * 3


def test_seeds_depend_on_the_study_the_dimension_and_the_run_alone():
    def first_point(problem, max_evals, seed):
        problem(problem.optimum)

    solvers = {"a": first_point, "b": first_point}
    runs = small(solvers, dims=[2, 10]).runs
    assert (runs.groupby(["dim", "run"])["seed"].nunique() == 1).all()
    assert runs["seed"].nunique() == 6
    assert not set(runs["seed"]) & set(small(solvers, dims=[2, 10], seed=1).runs["seed"])
