"""The quick ways to call users' functions give what the plain ways do."""

import ctypes
import pickle

import numpy as np
import pytest
from scipy import LowLevelCallable, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import pyde
from tests.support import BOX, Recorder, assert_same, bumpy, finish

SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))
OPTIONS = {"max_evals": 600, "seed": 1}


def product(x):
    return x[..., 0] * x[..., 1]


@SIGNATURE
def compiled_product(n, x):
    return x[0] * x[1]


def run(func, low, high, **options):
    return pyde.optimize(
        bumpy, BOX, constraints=NonlinearConstraint(func, low, high), **OPTIONS | options
    )


@pytest.mark.parametrize("limits", [(2, 9), (2, 2)])
def test_a_constraint_may_be_vectorised_or_compiled(method, limits):
    expected = run(product, *limits, method=method)
    assert expected.success
    shapes = Recorder(product)
    assert_same(run(shapes, *limits, method=method, vectorized_constraints=True), expected)
    assert {points.ndim for points in shapes.points} == {2}
    for func in (compiled_product, LowLevelCallable(compiled_product)):
        assert_same(run(func, *limits, method=method), expected)


@pytest.mark.parametrize(
    "shape",
    [list, tuple, np.float32, lambda c: [int(v) for v in c], lambda c: np.array(c)[:, None]],
)
def test_a_constraint_may_give_its_numbers_in_any_form(shape):
    def whole(x):
        return np.floor(x[:2] * 3)

    assert_same(run(lambda x: shape(whole(x)), 4, 9), run(whole, 4, 9))


def test_vectorised_constraints_with_rows_names_and_a_pickle():
    expected = run(lambda x: x[::3], 1, [2, 3])
    assert_same(run(lambda x: x[:, ::3], 1, [2, 3], vectorized_constraints=True), expected)
    limit = NonlinearConstraint(pair, 1, [2, 3])
    named = {f"x{j}": ends for j, ends in enumerate(BOX)}
    opt = pyde.Optimizer(named, constraints=limit, vectorized_constraints=True, **OPTIONS)
    opt.ask()
    result = finish(pickle.loads(pickle.dumps(opt)), lambda p: bumpy(np.array([*p.values()])))
    assert_same(result, expected)


def pair(p):
    return np.column_stack([p["x0"], p["x3"]])


@pytest.mark.parametrize(
    ("func", "message"),
    [
        (lambda x: x.T, "for each of the 30 points, not shape"),
        (lambda x: 1.0, "for each of the 30 points"),
        (lambda x: x[:, :3], "gives 3 values where 2 are expected"),
        (lambda x: x.astype(str), "must return real numbers"),
    ],
)
def test_a_vectorised_constraint_of_the_wrong_shape(func, message):
    with pytest.raises((TypeError, ValueError), match=message):
        run(func, [0, 0], 1, vectorized_constraints=True)


def test_every_form_of_a_linear_constraint():
    matrix = np.eye(5)
    first, *others = (
        pyde.optimize(bumpy, BOX, constraints=limit, **OPTIONS)
        for limit in (
            Bounds(1, 4),
            LinearConstraint(matrix, 1, 4),
            LinearConstraint(sparse.csr_matrix(matrix), 1, 4),
        )
    )
    assert first.x.min() >= 1
    for result in others:
        assert_same(result, first)


@pytest.mark.parametrize(("dim", "count"), [(3, 2), (13, 5), (30, 9), (70, 40)])
def test_trials_land_on_linear_equalities_within_the_bounds(dim, count):
    rng = np.random.default_rng(dim)
    matrix, inside = rng.normal(size=(count, dim)), rng.uniform(0.2, 0.8, dim)
    limit = LinearConstraint(matrix, matrix @ inside, matrix @ inside)
    result = pyde.optimize(func := Recorder(), [(0, 1)] * dim, constraints=limit, **OPTIONS)
    points = np.array(func.points)
    assert result.nfev > 0.9 * OPTIONS["max_evals"]
    assert np.abs((points - inside) @ matrix.T).max() < 1e-7
    assert (points.min(), points.max()) == (0, 1) or dim == 3


@pytest.mark.parametrize("shape", [np.array, list, tuple, lambda r: np.array(r)[None]])
def test_residuals_and_outputs_in_any_form(shape):
    def both(shape):
        return lambda x: (shape([x[0] - 1, x[1], x[2]]), shape([x[3], x[4]]))

    options = {"residuals": True, "output_bounds": [(1, 2)] * 2, "method": "auto", **OPTIONS}
    result = pyde.optimize(both(shape), BOX, **options)
    assert_same(result, pyde.optimize(both(np.ma.array), BOX, **options))
    np.testing.assert_array_equal(result.residuals, result.x[:3] - [1, 0, 0])


def test_an_objective_may_keep_or_change_its_dict():
    space, kept, values = {"a": (0, 1), "b": (0, 1), "n": pyde.Integer(0, 999)}, [], []

    def func(p):
        assert list(p) == list(space)
        value, habit = p["a"] + p["b"] + p["n"], len(values) % 6
        values.append(value)
        if habit == 0:
            kept.append((p, dict(p), str(p)))
        elif habit == 1:
            kept.append((p["a"], p["a"], str(p["a"])))
        elif habit == 2:
            p["a"] = p.pop("a")
        elif habit == 3:
            p |= {"b": "text", "n": 0.5}
        elif habit == 4:
            p.clear()
        return value

    table = pyde.optimize(func, space, record=True, **OPTIONS).evaluations
    assert (table.a + table.b + table.n).tolist() == values
    assert all(thing == copy and str(thing) == text for thing, copy, text in kept)
