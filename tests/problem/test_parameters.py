"""Named, logarithmic, integer and unordered variables."""

import io
import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import pyde
from pyde import Choice, Integer, Log
from tests.support import Recorder, assert_same, on_cluster

SPACE = {"k": Log(1e-12, 1), "layers": Integer(1, 9), "kind": Choice("a", "b", "c"), "w": (0, 1)}
BEST = {"k": 3e-9, "layers": 4, "kind": "b", "w": 0.25}


def simulate(p):
    smooth = np.log10(p["k"] / 3e-9) ** 2 + (p["w"] - 0.25) ** 2
    return smooth + abs(p["layers"] - 4) + (p["kind"] != "b")


def assert_near(found, expected, rel):
    assert found.pop("kind") == expected["kind"]
    assert found == pytest.approx({name: expected[name] for name in found}, rel=rel)
    assert len(found) == len(expected) - 1


def test_func_gets_a_dict_and_the_result_has_one(method):
    result = pyde.optimize(func := Recorder(simulate), SPACE, method=method, target=1e-9, seed=1)
    assert_near(result.params.copy(), BEST, 1e-3)
    assert result.x.tolist() == [result.params["k"], 4, 1, result.params["w"]]
    assert {tuple(map(type, p.values())) for p in func.points} == {(float, int, str, float)}
    assert all(1e-12 <= p["k"] <= 1 and 1 <= p["layers"] <= 9 for p in func.points)
    assert "'kind': 'b'" in repr(result)


def test_every_way_of_running_gives_the_same_bits(method, tmp_path):
    def simulate(p):
        return abs(p["k"] - 0.1) + abs(p["w"] - 0.2) + abs(p["layers"] - 4) + (p["kind"] != "b")

    options = {"method": method, "max_evals": 300, "seed": 1}
    expected = pyde.optimize(simulate, SPACE, **options)
    assert_same(pyde.optimize(simulate, SPACE, vectorized=True, **options), expected)
    assert_same(pyde.optimize(simulate, SPACE, workers=2, **options), expected)
    on_cluster(opt := pyde.Optimizer(SPACE, **options), simulate, 5)
    assert_same(pickle.loads(pickle.dumps(opt)).result, expected)
    func, options["checkpoint"] = Recorder(simulate, 99, KeyboardInterrupt()), tmp_path / "run"
    with pytest.raises(pyde.Interrupted):
        pyde.optimize(func, SPACE, **options)
    assert_same(pyde.optimize(simulate, SPACE, **options), expected)


def test_concurrently(method):
    opt = pyde.Optimizer(SPACE, method=method, concurrency=16, max_evals=9000, target=1e-6, seed=1)
    on_cluster(opt, simulate, 16)
    assert opt.result.success


def test_a_log_variable_is_drawn_evenly_over_its_decades_and_reaches_its_ends():
    drawn = pyde.Optimizer([Log(1e-12, 1)], pop_size=12_000, max_evals=12_000, seed=1).ask()
    counts = np.histogram(np.log10(drawn), 12, (-12, 0))[0]
    assert abs(counts - 1000).max() < 120
    bounds = [Log(1e-300, 7e299), Log(0.3, 0.7), Log(5, 5)]
    result = pyde.optimize(lambda x: np.log(x) @ [1, -1, 1], bounds, method="auto", max_evals=900)
    assert result.x.tolist() == [1e-300, 0.7, 5]


def test_in_a_list_func_gets_an_array_with_the_options_themselves(method):
    bounds = [Choice(16, 0.5, -2), Integer(0, 3), (0, 1), Choice([7])]
    func = Recorder(lambda x: abs(x[0]) + x[1] + x[2])
    result = pyde.optimize(func, bounds, method=method, x0=[16, 2, 0.5, 7], max_evals=2000, seed=1)
    assert func.points[0].tolist() == [16, 2, 0.5, 7]
    assert {x[0] for x in func.points} == {16, 0.5, -2}
    assert (result.x[[0, 1, 3]].tolist(), result.params) == ([0.5, 0, 7], None)


@pytest.mark.parametrize("method", ["classic", "auto"])
def test_no_option_is_next_to_another(method):
    """With the best option in the middle, its neighbours in the list are tried no more often."""
    counts = np.zeros(7)
    for seed in range(240):
        func = Recorder(lambda p: (p["c"] != 3) + p["x"] ** 2)
        options = {"method": method, "seed": seed, "callback": lambda result: result.nfev >= 400}
        pyde.optimize(func, {"c": Choice(range(7)), "x": (-1, 1)}, **options)
        tried = np.bincount([p["c"] for p in func.points], minlength=7)
        counts += np.minimum(tried, 40)  # a run that settles on a wrong one counts little
    others = np.delete(counts, 3)
    assert others.max() < 1.35 * others.min()


@pytest.mark.parametrize("concurrency", [None, 5])
def test_auto_tries_each_combination_once_and_stops(concurrency):
    space = {"a": Choice("x", "y", "z"), "n": Integer(1, 4), "b": Choice(True, False)}
    opt = pyde.Optimizer(space, method="auto", concurrency=concurrency, seed=1)
    on_cluster(opt, func := Recorder(lambda p: p["n"] + p["b"] + (p["a"] != "z")), 5)
    assert len({tuple(p.values()) for p in func.points}) == 24 >= len(func.points) - 3
    assert (opt.result.status, opt.result.params) == ("converged", {"a": "z", "n": 1, "b": False})


def test_x0_and_init_bounds_by_name():
    start = {"w": 0.5, "kind": "c", "layers": 2, "k": 1e-3}
    opt = pyde.Optimizer(SPACE, x0=[start, BEST], init_bounds={"k": (1e-4, 1e-2)}, seed=1)
    first, second, *rest = opt.ask()
    assert_near(first, start, 1e-14)
    assert_near(second, BEST, 1e-14)
    assert all(0.99e-4 < p["k"] < 1.01e-2 for p in rest)
    free = pyde.optimize(lambda p: (p["a"] - 9) ** 2, init_bounds={"a": (0, 1)}, method="auto")
    assert free.params["a"] == pytest.approx(9)


def test_constraints_see_what_the_objective_sees():
    space = {"a": Log(1e-3, 10), "b": (0, 10), "kind": Choice("p", "q")}
    limits = [
        NonlinearConstraint(lambda p: p["a"] * p["b"] * (1 + (p["kind"] == "q")), 8, 8),
        LinearConstraint([0, 1, 0], 0, 1),
    ]
    options = {"constraints": limits, "method": "auto", "max_evals": 2000, "seed": 1}
    result = pyde.optimize(lambda p: p["a"] + p["b"], space, **options)
    assert_near(result.params, {"a": 4, "b": 1, "kind": "q"}, 1e-5)


@pytest.mark.parametrize(
    "through",
    [
        lambda points: json.loads(json.dumps(points)),
        lambda points: pd.read_csv(io.StringIO(pd.DataFrame(points).to_csv())),
        lambda points: [{name: str(value) for name, value in p.items()} for p in points],
    ],
)
def test_named_points_that_went_through_a_text_file(through):
    space = SPACE | {"odd": Choice(None, True, 0.1 + 0.2, "text"), "size": Choice(1, 2.5, 1 / 3)}
    opt = pyde.Optimizer(space, seed=1)
    opt.tell(range(30), points=through(opt.ask()))
    assert (opt.result.nfev, opt.pending) == (30, [])


def test_options_may_be_any_objects():
    space = {"f": Choice(math.sin, math.cos), "v": Choice(np.zeros(2), np.ones(2))}
    x0 = {"f": math.cos, "v": np.ones(2)}
    result = pyde.optimize(lambda p: p["f"](p["v"][0]), space, method="auto", x0=x0)
    assert (result.params["f"], result.fun) == (math.sin, 0)


def test_messages_use_the_names():
    with pytest.raises(KeyError, match=r"failed at \{'k': .*'kind': '[abc]'"):
        pyde.optimize(lambda p: p["nope"], SPACE)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": {"a": (1, 0)}}, "bounds for 'a' are"),
        ({"bounds": {"a": (0, None)}}, "bounds for 'a' .* finite range"),
        ({"bounds": {"a": 3}}, "bounds for 'a' must be a .* pair, a Log"),
        ({"bounds": {"a": ["x", "y"]}}, "or a Choice"),
        ({"bounds": {1: (0, 1)}}, "must be strings"),
        ({"bounds": {}}, "one .* pair for each variable"),
        ({"bounds": [Choice("a", "b")]}, "give bounds as a dict"),
        ({"bounds": [Log(1, 9)], "integrality": True}, "both a Log and an integer"),
        ({"bounds": [(0, 1)], "x0": {"a": 1}}, "a dict only if bounds is one"),
        ({"bounds": [Choice(1, 3)], "x0": [2]}, "not one of its options"),
        ({"x0": BEST | {"k": 2}}, "x0 has 2.0 for 'k', outside"),
        ({"x0": BEST | {"layers": 2.5}}, "for 'layers', which must be an integer"),
        ({"x0": BEST | {"kind": "d"}}, "'d' for 'kind', not one of its options"),
        ({"x0": BEST | {"W": 1}}, "'W', which is not a name"),
        ({"x0": {"k": 1}}, "no value for 'layers'"),
        ({"init_bounds": {"K": (0, 1)}}, "'K', which is not a name"),
        ({"init_bounds": {"k": (0, 1)}}, "init_bounds for 'k'"),
    ],
)
def test_wrong_spaces(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pyde.Optimizer(**{"bounds": SPACE, **options})


@pytest.mark.parametrize(
    ("kind", "arguments"),
    [(Log, (0, 1)), (Log, (2, 1)), (Log, (1, math.inf)), (Integer, (0.5, 2)), (Integer, (3, 2)),
     (Choice, ()), (Choice, ("a", "a")), (Choice, (1, 1.0)), (Choice, (range(10**9),))],
)  # fmt: skip
def test_wrong_kinds(kind, arguments):
    with pytest.raises(ValueError, match=kind.__name__):
        kind(*arguments)


@pytest.mark.parametrize(
    "change", [{"k": (1e-12, 1)}, {"kind": Choice("b", "a", "c")}, {"kind": Integer(0, 2)}]
)
def test_a_checkpoint_knows_its_space(change, tmp_path):
    pyde.Optimizer(SPACE, checkpoint=tmp_path / "run")
    with pytest.raises(ValueError, match="differs in parameters"):
        pyde.Optimizer(SPACE | change, checkpoint=tmp_path / "run")
