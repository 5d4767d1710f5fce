import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import pyde
from tests.support import BOX, Recorder, assert_same, sphere

from .equality_problems import CASES

INF = np.inf


@pytest.mark.parametrize("rows", [1, 5, 15])
@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.coo_matrix])
def test_linear_inequalities_of_any_height(rows, form):
    # Row k says x[k % 5] >= 1 / (1 + k // 5).
    k = np.arange(rows)
    constraint = LinearConstraint(form(np.eye(5)[k % 5] * (1 + k // 5)[:, None]), 1, INF)
    expected = (np.arange(5) < rows).astype(float)
    result = pyde.optimize(
        sphere, BOX, constraints=constraint, target=expected.sum() + 1e-4, seed=1
    )
    assert (result.success, result.violation) == (True, 0)
    np.testing.assert_allclose(result.x, expected, atol=1e-2)
    assert (result.x[:rows] >= 1).all()


@pytest.mark.parametrize("rows", [1, 5, 15])
@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.coo_matrix])
def test_linear_equalities_of_any_height(rows, form):
    A = np.random.default_rng(0).normal(size=(rows, 5))
    b = A @ np.linspace(-1, 2, 5)
    least = sphere(np.linalg.lstsq(A, b, rcond=None)[0])
    constraint = LinearConstraint(form(A), b, b)
    result = pyde.optimize(sphere, BOX, constraints=constraint, target=least + 1e-6, seed=1)
    assert result.success
    np.testing.assert_allclose(A @ result.x, b, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize(
    ("constraints", "least"),
    [
        (LinearConstraint([1, 1], 12, INF), 2),
        (LinearConstraint([1, 1], 12, 12), 2),
        ([LinearConstraint([1, 0], 2, INF), LinearConstraint([1, 0], -INF, -1)], 3),
        (LinearConstraint([[1, 1], [1, 1]], [1, 2], [1, 2]), 1),
        (NonlinearConstraint(sphere, -1, -1), 1),
    ],
)
def test_constraints_that_cannot_hold_report_the_least_violation(method, constraints, least):
    func = Recorder()
    options = {"method": method, "constraints": constraints, "max_evals": 1500, "seed": 1}
    result = pyde.optimize(func, [(-5, 5)] * 2, **options)
    assert (result.success, result.fun, result.nfev, func.points) == (False, INF, 0, [])
    assert result.violation == pytest.approx(least, abs=0.02)
    assert f"{result.violation:.6g}" in result.message
    assert "violation" in repr(result)


def test_the_objective_sees_only_feasible_points(method):
    func, constraint = Recorder(), Recorder(lambda x: x[0] * x[1])
    options = {"method": method, "max_evals": 4000, "seed": 1}
    result = pyde.optimize(
        func, [(0, 5)] * 2, constraints=NonlinearConstraint(constraint, 1, INF), **options
    )
    assert all(x[0] * x[1] >= 1 for x in func.points)
    assert result.nfev == len(func.points) < len(constraint.points)
    assert result.fun == min(func.values) == pytest.approx(2, abs=1e-3)


def test_a_feasible_point_beats_any_infeasible_one(method):
    options = {"method": method, "max_evals": 3000, "seed": 1}
    result = pyde.optimize(lambda x: INF, BOX, constraints=Bounds(3, 5), **options)
    assert result.violation == 0
    assert result.x.min() >= 3


@pytest.mark.parametrize("bad", [np.nan, INF, -INF])
@pytest.mark.parametrize("limits", [(1, 1), (1, 2)])
@pytest.mark.filterwarnings("error")
def test_a_constraint_without_a_finite_value_is_violated(bad, limits):
    constraint = NonlinearConstraint(lambda x: x[1] if x[0] >= 1 else bad, *limits)
    with np.errstate(all="raise"):
        result = pyde.optimize(sphere, [(-5, 5)] * 2, constraints=constraint, target=2.01, seed=1)
    assert result.success
    assert result.x[0] >= 1


@pytest.mark.parametrize("limits", [(1, 1), (1, 2)])
def test_a_constraint_may_overwrite_its_argument_and_reuse_its_answer(limits):
    out = np.zeros(1)

    def careless(x):
        out[0] = x.sum()
        x.fill(np.nan)
        return out

    def run(fun):
        constraint = NonlinearConstraint(fun, *limits)
        return pyde.optimize(sphere, BOX, constraints=constraint, max_evals=200, seed=1)

    assert_same(run(careless), run(np.sum))


@pytest.mark.parametrize(
    ("fun", "message"),
    [
        (lambda x: None, r"constraints\[0\] must return real numbers, not None"),
        (lambda x: 1j, "complex"),
        (lambda x: x[:3], "gives 3 values where 2 are expected"),
        (lambda x: x[: 1 + (x[0] > 0)], "gives 1 values where 2 are expected"),
    ],
)
def test_what_a_constraint_returns_is_checked(fun, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pyde.optimize(sphere, BOX, constraints=NonlinearConstraint(fun, [0, 0], [1, 1]), seed=1)


def test_too_many_equalities_are_refused():
    constraint = LinearConstraint(sparse.eye(1001), 0, 0)
    with pytest.raises(ValueError, match="1,001 equalities; the limit is 1,000"):
        pyde.optimize(sphere, [(-1, 1)] * 1001, constraints=constraint)


def test_an_equality_reaches_the_true_minimum_with_default_settings(method):
    constraint = LinearConstraint(np.ones(5), 2, 2)
    result = pyde.optimize(sphere, BOX, constraints=constraint, method=method, seed=1)
    assert result.success
    np.testing.assert_allclose(result.x, 0.4, atol=1e-6)


@pytest.mark.parametrize(("goal", "allowed"), [(0.5, 0.01), (200, 2)])
def test_equality_tol_is_absolute_near_zero_and_relative_beyond_one(goal, allowed):
    x0 = goal + allowed * np.array([[0.99], [-0.99], [1.01], [-1.01]])
    constraint = LinearConstraint([1], goal, goal)
    points = pyde.Optimizer([(0, 300)], x0=x0, constraints=constraint, equality_tol=0.01).ask()
    np.testing.assert_allclose(points[:4], [x0[0], x0[1], [goal], [goal]], rtol=1e-9)


@pytest.mark.parametrize(
    "band", [LinearConstraint([1], 1000, 1000.5), NonlinearConstraint(sphere, 1e6, 1000.5**2 - 1)]
)
def test_a_thin_band_is_searched_to_its_edge(band):
    result = pyde.optimize(np.sum, [(0, 1e5)], constraints=band, seed=1)
    assert 1000 <= result.fun < 1000 + 1e-4


def test_a_feasible_x0_is_not_moved(method):
    x0 = [0.4, 0.4, 0.4, 0.4, 0.4 - 5e-9]
    opt = pyde.Optimizer(BOX, x0=x0, constraints=LinearConstraint([1] * 5, 2, 2), method=method)
    assert opt.ask()[0].tolist() == x0


def violation(x, constraints):
    values = [np.ravel(c.fun(x) if hasattr(c, "fun") else c.A @ x) for c in constraints]
    return max(
        (np.fmax(c.lb - v, v - c.ub) / np.clip(np.abs(c.lb), 1, 1e3)).max()
        for c, v in zip(constraints, values, strict=True)
    )


@pytest.mark.parametrize("name", CASES)
@pytest.mark.filterwarnings("error")
def test_hard_equalities(name):
    case = CASES[name]
    seen = Recorder(lambda x: 0.0)
    constraints = [
        NonlinearConstraint(lambda x, fun=c.fun: seen(x) or fun(x), c.lb, c.ub)
        if hasattr(c, "fun")
        else c
        for c in case.constraints
    ]
    accuracy = 1e-4 * max(1, abs(case.minimum))
    result = pyde.optimize(
        lambda x: seen(x) or case.func(x),
        case.bounds,
        constraints=constraints,
        integrality=case.integrality,
        target=case.minimum + accuracy,
        F=(0.5, 0.9),
        seed=1,
    )
    assert result.success
    assert result.fun == pytest.approx(case.minimum, abs=accuracy)
    assert violation(result.x, case.constraints) <= 1.001e-8
    points, (low, high) = np.array(seen.points), np.transpose(case.bounds)
    assert ((low <= points) & (points <= high)).all()
    whole = points[:, np.broadcast_to(case.integrality or False, len(low))]
    assert (whole == np.floor(whole)).all()
