"""Asked points that come back rounded, and loops that would wait for ever."""

import io
import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint

import pyde
from pyde import Choice, Integer, Log
from pyde._problem.variables import read_variables
from pyde._run.matching import match
from tests.support import BOX, sphere

pytestmark = pytest.mark.filterwarnings("error")


def printed(form):
    return np.vectorize(lambda x: float(form % x))


ROUNDINGS = {
    "to_json": lambda x: pd.read_json(io.StringIO(pd.DataFrame(x).to_json())).to_numpy(float),
    "%.6g": printed("%.6g"),
    "%f": printed("%f"),
    "float32": lambda x: x.astype(np.float32).astype(float),
    "3 digits": printed("%.3g"),
    "2 digits": printed("%.2g"),
    "2 decimals": lambda x: x.round(2),
    "2 decimals in float32": lambda x: x.round(2).astype(np.float32).astype(float),
    "cut off": lambda x: np.trunc(x * 100) / 100,
    "steps of 0.05": lambda x: np.round(x / 0.05) * 0.05,
}


def matched(told, asked, bounds):
    ranges = read_variables(bounds, None, None)[0]
    return match(np.array(told, float), np.array(asked, float), ranges)


@pytest.mark.parametrize("dim", [1, 2, 6])
@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_a_rounded_batch_is_matched(rounding, dim):
    asked = np.random.default_rng(dim).uniform(-5, 5, (12, dim))
    told = ROUNDINGS[rounding](asked)[::-1]
    found = matched(told, asked, [(-5, 5)] * dim)
    np.testing.assert_array_equal(ROUNDINGS[rounding](asked)[found.rows], told)
    assert sorted(found.rows) == list(range(12))


@pytest.mark.parametrize("concurrency", [None, 4])
@pytest.mark.parametrize("rounding", ["to_json", "float32", "2 decimals"])
def test_a_run_goes_on_with_the_values_that_were_used(method, rounding, concurrency):
    """Among auto's points are the probes of a gradient, which all round to one."""
    options = {"method": method, "concurrency": concurrency, "max_evals": 120, "record": True}
    opt, used = pyde.Optimizer(BOX[:3], seed=1, **options), []
    while not opt.done:
        for x in ROUNDINGS[rounding](opt.ask(8))[::-1]:
            opt.tell(sphere(x - 1 / 3), points=x)
            used.append(x)
        assert len(opt.pending) == 0
    result = opt.result
    assert result.nfev == len(used) == 120
    assert result.fun == pytest.approx(sphere(result.x - 1 / 3), rel=1e-9, abs=1e-20)
    np.testing.assert_allclose(result.evaluations[["x0", "x1", "x2"]], used, rtol=2e-12)


def test_each_kind_of_variable():
    bounds = [(0, 2 / 3), Log(1e-12, 1), Integer(0, 10**8), Choice(0.125, 1 / 3), (1 / 7, 1 / 7)]
    asked = [[2 / 3, 3.14159e-12, 12_345_678, 1 / 3, 1 / 7]]
    found = matched([[0.667, 3.14e-12, 1.23457e7, 0.333, 0.143]], asked, bounds)
    assert found.used.tolist() == [[2 / 3, 3.14e-12, 12_345_678, 1 / 3, 1 / 7]]
    found = matched(ROUNDINGS["to_json"](np.array(asked)), asked, bounds)
    assert (found.rows.tolist(), found.used[0, 1]) == ([0], 1e-12)
    for j, other in enumerate([0.6, 3.3e-12, 12_345_679, 0.125]):
        told = np.array(asked)
        told[0, j] = other
        assert matched(told, asked, bounds).rows.tolist() == [-1]


def test_a_last_zero_does_not_take_a_neighbours_point():
    asked = [[0.4051, 0.55], [0.4049, 0.5549]]
    assert matched([[0.4, 0.55]], asked, [(0, 1)] * 2).rows.tolist() == [1]


@pytest.mark.parametrize("dim", [2, 3, 10])
def test_earlier_experiments_stay_earlier_results(dim):
    rng, bounds = np.random.default_rng(dim), [(-5, 5)] * dim
    asked = rng.uniform(-5, 5, (30, dim))
    whole = rng.integers(-5, 6, (150, dim))
    for earlier in (whole, rng.uniform(-5, 5, (150, dim)), asked + 1e-3, np.zeros((1, dim))):
        assert (matched(earlier, asked, bounds).rows == -1).all()
    mixed = matched(np.vstack([asked[:3].round(3), whole]), asked, bounds)
    assert mixed.rows.tolist() == [0, 1, 2] + [-1] * 150


@pytest.mark.parametrize(
    "through",
    [
        lambda points: json.loads(json.dumps(points)),
        lambda points: pd.read_json(io.StringIO(pd.DataFrame(points).to_json())),
        lambda points: pd.read_csv(io.StringIO(pd.DataFrame(points).to_csv(float_format="%.6g"))),
        lambda points: (row for _, row in pd.DataFrame(points).convert_dtypes().iterrows()),
    ],
)
def test_choices_through_a_file(through):
    space = {
        "layers": Choice((64,), (64, 64), (64, (8, 8)), ()),
        "weights": Choice({0: 1, 1: 1 / 3}, {0: 1, 1: 2}, None),
        "share": Choice(1 / 3, 2 / 3),
        "rate": Log(1e-5, 1),
    }
    opt = pyde.Optimizer(space, seed=1)
    asked = opt.ask()
    opt.tell(np.arange(30), points=through(asked))
    assert (len(opt.pending), opt.result.nfev) == (0, 30)
    assert opt.result.params == asked[0] | {"rate": pytest.approx(asked[0]["rate"], rel=1e-4)}


def test_rounding_off_an_equality_is_named():
    opt = pyde.Optimizer(BOX, constraints=LinearConstraint(np.arange(5) / 7, 1, 1), seed=1)
    with pytest.warns(RuntimeWarning, match="larger equality_tol"):
        opt.tell([1, 2, 3], points=opt.ask(3).round(3))


@pytest.mark.parametrize("count", [None, 30])
@pytest.mark.parametrize("saved", [False, True])
def test_ask_says_when_its_points_came_back_in_another_form(count, saved, tmp_path):
    options = {"seed": 1, "checkpoint": tmp_path / "run" if saved else None}
    opt = pyde.Optimizer(BOX, **options)
    opt.tell(np.arange(30), points=opt.ask(count)[:, ::-1])
    opt = pyde.Optimizer(BOX, **options) if saved else opt
    with pytest.warns(RuntimeWarning, match="until 30 that are out get values.*or NaN"):
        opt.ask(count)
    opt.tell([math.nan] * 30, points=opt.pending)
    assert len(opt.ask(count)) == 30


def test_a_loop_that_waits_for_a_lost_point_is_told_once():
    opt = pyde.Optimizer(BOX, seed=1)
    opt.tell(np.arange(29), points=opt.ask()[1:])
    with pytest.warns(RuntimeWarning, match="until 1 that are out get values") as caught:
        assert not any(len(opt.ask(1)) for _ in range(11_000))
    assert len(caught) == 1


def test_a_loop_that_polls_is_left_in_peace(monkeypatch):
    clock = iter(range(10**6))
    monkeypatch.setattr("pyde._run.stalls.time", type("time", (), {"monotonic": clock.__next__}))
    monkeypatch.setattr("pyde._run.stalls._SPINNING", 10)
    opt = pyde.Optimizer(BOX, seed=1)
    jobs = opt.ask(30)
    opt.tell([7, 8], points=[[1] * 5, [2] * 5])
    for x in jobs[:20]:
        for _ in range(20):
            assert len(opt.ask(1)) == 0
            opt.tell([], points=[])
        opt.tell(sphere(x), points=x)
