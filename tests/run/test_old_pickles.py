"""Pickles made by releases 0.1 and 0.2. They must never be made again."""

import pickle
from pathlib import Path

import pyde

FOLDER = Path(__file__).parents[1] / "data" / "pickles"


def load(name, release=1):
    return pickle.loads((FOLDER / f"{name}-{release}.pickle").read_bytes())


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


def test_those_of_the_second_release():
    result, space = load("result", 2)
    assert (result.fun, result.params["kind"]) == (0.0013989526366659335, "v")
    assert result.evaluations.shape[0] == 40
    assert result.evaluations["value"].min() <= result.fun
    assert pyde.Optimizer(space).ask()[0].keys() == result.params.keys()
    assert abs(load("problem", 2)([1, 2]) - 5602.917391097866) < 1e-9
    assert load("study", 2).runs["solver"].value_counts().to_dict() == {"DE": 6, "probe": 6}


def test_new_pickles_hold_only_public_names():
    assert b"pyde._" not in pickle.dumps(load("result"))
