"""The many ways in which users' functions hold their numbers."""

import collections
import math
import warnings
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import pyde
import pyde.study
from pyde._base.forms import Form, tabulate
from pyde._base.values import as_value, as_values
from tests.support import assert_same, finish, sphere

BOX = [(-5, 5)] * 2
NAN, INF = math.nan, math.inf
FIT, LIMITED, BOTH = Form(True, 0), Form(False, 2), Form(True, 2)
GAPPED = np.ma.array([3.0, 99.0, 4.0], mask=[0, 1, 0])


def name(value):
    return " ".join(repr(value).split()).partition(" at 0x")[0][:50]


def assert_read(form, returned, value, row):
    found = form.read(returned)
    np.testing.assert_array_equal(found[0], value)
    np.testing.assert_array_equal(found[1], row)


@pytest.mark.parametrize(
    "hold",
    [
        lambda r: [r[:1], r[1:]],
        lambda r: (r[0], [[r[1]], (r[2:],)]),
        lambda r: (item for item in r),
        lambda r: [iter(r[:1]), map(float, r[1:])],
        lambda r: dict(enumerate(r)).values(),
        lambda r: collections.deque(r),
        lambda r: [Fraction(3), Decimal(0), 4],
        lambda r: r.astype(object),
        lambda r: r.astype(complex),
        lambda r: pd.Series(r, index=[7, 5, 6]),
        lambda r: pd.Series(r, dtype="Int64"),
        lambda r: pd.Series([r[:1], r[1:]]),
        lambda r: pd.array(r, dtype="Float64"),
        lambda r: pd.DataFrame([r]).convert_dtypes(),
        lambda r: pd.DataFrame({"a": r}),
    ],
)
def test_residuals_in_any_holder(hold):
    assert_read(FIT, hold(np.array([3.0, 0.0, 4.0])), 25, [3, 0, 4])
    assert_read(BOTH, (hold(np.array([3.0, 0.0, 4.0])), iter([1, 2])), 25, [1, 2, 3, 0, 4])


@pytest.mark.parametrize(
    ("returned", "mark"),
    [
        (GAPPED, INF),
        ([GAPPED], INF),
        ([GAPPED[:1], GAPPED[1:]], INF),
        ((3, [(GAPPED[1:],)]), INF),
        (GAPPED.astype(int), INF),
        (GAPPED + 0j, INF),
        (np.ma.masked_invalid([3, NAN, 4]), NAN),
        (np.ma.masked_invalid([3, -INF, 4]), NAN),
        (list(GAPPED), NAN),
        (np.ma.array([3, None, 4], mask=[0, 1, 0]), NAN),
        ([3, pd.NA, 4], NAN),
        (pd.Series([3, pd.NA, 4], dtype="Float64"), NAN),
        (pd.array([3, pd.NA, 4], dtype="Int64"), NAN),
        (pd.DataFrame([[3, None, 4]]).astype("Float64"), NAN),
    ],
    ids=name,
)
def test_a_masked_residual_is_left_out_and_marked(returned, mark):
    assert_read(FIT, returned, 25, [3, mark, 4])
    values, rows = FIT.read_many([returned, returned], 2)
    np.testing.assert_array_equal(values, [25, 25])
    np.testing.assert_array_equal(rows, [[3, mark, 4]] * 2)


def test_with_no_residual_left_there_is_no_value():
    assert_read(FIT, np.ma.array([1.0, NAN], mask=True), NAN, [INF, NAN])


@pytest.mark.parametrize("missing", [np.ma.masked, pd.NA, GAPPED[1:2], [GAPPED[1:2]]], ids=name)
def test_a_missing_value_or_output_is_nan(missing):
    assert math.isnan(as_value(missing))
    np.testing.assert_array_equal(as_values([1, missing], 2, ""), [1, NAN])
    assert_read(LIMITED, (1, [2, missing]), 1, [2, NAN])


def test_the_masks_of_two_data_sets_hold(method):
    t = np.arange(5.0)
    first = np.ma.array([1, 3, 1e6, 7, 9], mask=t == 2)
    second = np.ma.masked_invalid([NAN, 3, 5])
    result = pyde.optimize(
        lambda p: [first - (p[0] * t + p[1]), second - (p[0] * t[:3] + p[1])],
        BOX,
        residuals=True,
        method=method,
        target=1e-8,
        max_evals=3000,
        seed=1,
    )
    np.testing.assert_allclose(result.x, [2, 1], atol=1e-3)


def impedance(p, omega=np.geomspace(0.1, 10, 12)):  # noqa: B008
    return p[..., :1] / (1 + 1j * omega * p[..., 1:]) - 3 / (1 + 0.5j * omega)


def test_complex_residuals_in_every_way_of_evaluating():
    options = {"bounds": [(0, 5)] * 2, "residuals": True, "method": "auto", "max_evals": 200}
    result = pyde.optimize(impedance, seed=1, **options)
    np.testing.assert_allclose(result.x, [3, 0.5], rtol=1e-6)
    assert_same(result, pyde.optimize(impedance, vectorized=True, seed=1, **options))
    assert_same(result, finish(pyde.Optimizer(seed=1, **options), impedance))
    assert_read(FIT, [3 + 4j, -2 + 0j, -1], 30, [5, -2, -1])


def test_residuals_that_are_complex_only_in_places():
    def func(p):
        return np.emath.sqrt(p) - [1, 2]

    result = pyde.optimize(func, BOX, residuals=True, method="auto", max_evals=300, seed=1)
    np.testing.assert_allclose(result.x, [1, 4], rtol=1e-6)


def test_nan_in_the_data_is_named():
    data = np.array([1, NAN, 2])
    result = pyde.optimize(lambda p: p[0] - data, BOX, residuals=True, max_evals=60)
    assert not result.success
    assert "The same residuals are always NaN, at [1]" in result.message


FAILURES = [INF, -INF, np.float32(NAN), np.array(INF), [INF], complex(NAN), np.ma.masked, pd.NA]
FAILURES += [(NAN, None), (INF, None), (INF, []), [NAN, ()], (INF, "diverged"), (NAN, None, None)]
FAILURES += [(np.full(3, NAN), None)]


@pytest.mark.parametrize("form", [FIT, LIMITED, BOTH], ids=name)
@pytest.mark.parametrize("failure", FAILURES, ids=name)
def test_the_ways_to_report_a_failed_solve(form, failure):
    assert_read(form, failure, NAN, [])
    assert np.isnan(form.read_many(failure, 4)[0]).tolist() == [True] * 4


@pytest.mark.parametrize("failure", [INF, (NAN, None)], ids=name)
@pytest.mark.parametrize("limited", [False, True])
def test_a_failed_solve_costs_that_one_point(method, limited, failure):
    def func(x):
        failed.append(x[0] > 2)
        return failure if failed[-1] else (x - 1, x) if limited else x - 1

    options = {"bounds": BOX, "residuals": True, "method": method, "max_evals": 1500, "seed": 1}
    options |= {"output_bounds": BOX if limited else None, "target": 1e-3, "x0": [3, 3]}
    failed = []
    result = pyde.optimize(func, **options)
    assert (result.success, result.failures) == (True, sum(failed))
    assert_same(result, finish(pyde.Optimizer(**options), func))


def test_failed_solves_among_the_rows_of_a_batch():
    values, rows = FIT.read_many([[3, 4], INF, [1, 0]], 3)
    np.testing.assert_array_equal(np.c_[values, rows], [[25, 3, 4], [NAN] * 3, [1, 1, 0]])
    values, rows = LIMITED.read_many(([1, NAN], [[2, 3], None]), 2)
    np.testing.assert_array_equal(np.c_[values, rows], [[1, 2, 3], [NAN] * 3])


def test_a_table_keeps_the_row_of_a_nan_and_ignores_its_width():
    rows = [np.array([1, NAN]), np.empty(0), np.full(3, INF), np.array([3.0, 4])]
    table = tabulate(np.array([NAN, NAN, INF, 25]), rows)
    np.testing.assert_array_equal(table, [[NAN, 1, NAN], [NAN] * 3, [INF] * 3, [25, 3, 4]])


@pytest.mark.filterwarnings("ignore:the objective failed")
def test_a_shorter_vector_is_skipped():
    def func(x):
        return np.append(x - 1, 0)[: 2 if x[0] > 3 else 3]

    with ThreadPoolExecutor(1) as thread:
        options = {"workers": thread, "on_error": "skip", "x0": [[0, 0], [4, 4]], "seed": 1}
        result = pyde.optimize(func, BOX, residuals=True, method="auto", max_evals=100, **options)
    assert result.failures > 0
    assert result.fun < 1e-12


LOOP = []
LOOP.append(LOOP)


@pytest.mark.parametrize(
    ("form", "returned", "message"),
    [
        (LIMITED, (1j, [1, 2]), "value must be one real number"),
        (LIMITED, (1, [1j, 2]), "outputs must be real numbers"),
        (LIMITED, (1, None), "outputs must be real numbers, not None"),
        (FIT, None, "residuals must be numbers, not None"),
        (FIT, [1, None], "residuals must be numbers"),
        (FIT, {0: 1.0, 1: 2.0}, "residuals must be numbers"),
        (FIT, pd.Series(["1", "2"]), "residuals must be numbers"),
        (FIT, LOOP, "residuals must be numbers"),
        (FIT, [], "gave no residuals"),
    ],
    ids=name,
)
def test_what_is_refused(form, returned, message):
    with pytest.raises(TypeError, match=message):
        form.read(returned)


@pytest.mark.parametrize(
    "hold", [pd.DataFrame, lambda r: pd.DataFrame(r).convert_dtypes(), pd.Series, iter, np.ma.array]
)
def test_tell_reads_the_rows_of_a_table(hold):
    opt = pyde.Optimizer(BOX, residuals=True, seed=1)
    points = opt.ask(3)
    opt.tell(hold([[5, 5, 5], [1, 2, 2], [7, 7, 7]]))
    assert (opt.result.fun, opt.result.residuals.tolist()) == (9, [1, 2, 2])
    np.testing.assert_array_equal(opt.result.x, points[1])


def test_tell_reads_outputs_from_the_last_columns_and_never_labels():
    opt = pyde.Optimizer(BOX, output_bounds=[(0, 1)] * 2, seed=1)
    opt.ask(3)
    with pytest.raises(TypeError, match="a result for each of 3 points"):
        opt.tell({0: 1, 1: 2, 2: 3})
    opt.tell(pd.DataFrame({"cost": [1, 2, None], "a": [5, 0.5, None], "b": [0, 1, None]}))
    assert (opt.result.fun, opt.result.outputs.tolist(), opt.result.failures) == (2, [0.5, 1], 1)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("front", ["optimize", "scipy"])
def test_a_masked_constraint_value_is_not_met(front, vectorized):
    def limit(x):
        first = x[0] if front == "scipy" else x[..., 0]
        return np.ma.masked_less(first, 1)

    options = {"constraints": NonlinearConstraint(limit, -INF, INF), "seed": 1}
    if front == "scipy":
        options |= {"vectorized": vectorized, "updating": "deferred", "polish": False}
        result = pyde.differential_evolution(lambda x: x[0] ** 2, BOX[:1], maxiter=30, **options)
    else:
        options |= {"vectorized_constraints": vectorized, "max_evals": 900}
        result = pyde.optimize(sphere, BOX[:1], **options)
    assert 1 <= result.x[0] < 1.1


def test_starting_points():
    for x0 in (pd.Series([1, 2], dtype="Int64"), iter([[1, 2]]), pd.DataFrame([[1, 2]])):
        assert pyde.optimize(sphere, BOX, x0=x0, max_evals=1).x.tolist() == [1, 2]
    with pytest.raises(ValueError, match="x0 has nan for variable 1"):
        pyde.optimize(sphere, BOX, x0=[np.ma.array([1, 2], mask=[0, 1])])


def test_a_study_shows_solvers_no_marks_and_scores_no_failed_model():
    t = np.linspace(0, 10, 11)
    y = np.ma.array(2 * np.sqrt(12 - t) + 0.1 * (-1) ** t, mask=t == 3)

    def residuals(p):
        with np.errstate(invalid="ignore"):
            return (p[0] * np.sqrt(p[1] - t) - y) / 0.1

    def by_hand(problem, max_evals, seed, residuals, x0):
        seen.extend([problem([2, 12]), problem([y[0] / 0.5, 0.25])])

    seen, bounds = [], [(0, 20), (-5, 20)]
    problem = pyde.study.Problem("root", residuals, bounds, residuals=True, x0=[1, 15])
    options = {"runs": 1, "budget": 200, "workers": 1, "out": None}
    solvers = {"by hand": by_hand, "auto": {"method": "auto"}}
    study = pyde.study.run(solvers, problems=[problem], **options)
    assert (seen[0][3], seen[0] @ seen[0]) == (0, pytest.approx(10))
    assert math.isnan(seen[1])
    assert study.runs.value.between(9, 10.001).all()


def capacitance(x):
    return 1e-12 * x[0]


TINY = {
    "output": lambda goal: {"output_bounds": [(0, 1), (goal, goal)]},
    "function": lambda goal: {"constraints": NonlinearConstraint(capacitance, goal, goal)},
    "matrix": lambda goal: {"constraints": LinearConstraint([1e-12, 0], goal, goal)},
    "bounds": lambda goal: {"constraints": Bounds([goal, 0], [goal, 1])},
}


@pytest.mark.parametrize("kind", TINY)
def test_an_equality_that_the_tolerance_swallows(kind):
    with pytest.warns(RuntimeWarning, match="4.7e-12, but with equality_tol=1e-08") as caught:
        pyde.Optimizer(BOX, **TINY[kind](4.7e-12))
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        pyde.Optimizer(BOX, equality_tol=5e-18, **TINY[kind](4.7e-12))
        pyde.Optimizer(BOX, equality_tol=0.1, **TINY[kind](0.5))
        for goal in (0, 1e-4, -3):
            pyde.Optimizer(BOX, **TINY[kind](goal))


def test_the_tolerance_that_the_warning_suggests_meets_it():
    options = {"equality_tol": 5e-18, "method": "auto", "max_evals": 200, "seed": 1}
    limits = [(4.7e-12, 4.7e-12)]
    for result in (
        pyde.optimize(sphere, BOX, **TINY["function"](4.7e-12), **options),
        pyde.optimize(lambda x: (x @ x, capacitance(x)), BOX, output_bounds=limits, **options),
    ):
        assert result.success
        assert result.x[0] == pytest.approx(4.7, rel=2e-6)


def test_a_goal_that_is_a_rounded_zero_is_ordinary():
    goal = 0.1 + 0.2 - 0.3
    with warnings.catch_warnings(action="error"):
        pyde.Optimizer(BOX, constraints=LinearConstraint([1, -1], goal, goal))
