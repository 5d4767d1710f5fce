"""Pickles made by the first release. They must never be made again."""

import pickle
from pathlib import Path

import pyde

FOLDER = Path(__file__).parents[1] / "data" / "pickles"


def load(name):
    return pickle.loads((FOLDER / f"{name}-1.pickle").read_bytes())


def test_a_result():
    result = load("result")
    assert (type(result), type(result.history)) == (pyde.Result, pyde.History)
    assert (result.fun, result.nit, len(result.history)) == (0.5265629042921677, 9, 5)
    assert result.x.tolist() == [1.2606047484779546, 0.7340418441857869]
    assert "max_evals" in repr(result)


def test_a_suite_problem_goes_on_with_its_noise():
    problem = load("problem")
    assert (problem.number, problem.dim) == (4, 2)
    assert abs(problem([1, 2]) - 3885.370532126134) < 1e-9


def test_a_study():
    assert load("study").runs["solver"].tolist() == ["DE"]


def test_new_pickles_hold_only_public_names():
    assert b"pyde._" not in pickle.dumps(load("result"))
