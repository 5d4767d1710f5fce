"""Objectives that give residuals, or outputs beside their value."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import pyde
from tests.support import Recorder, assert_same, finish

T = np.linspace(0, 4, 25)
TRUE = np.array([3.0, 0.4, 1.5, 2.5])
BOX = [(-5, 5)] * 3
LIMITS = [(2, np.inf), (1, 1)]


def decays(b):
    """Of a point or of rows."""
    b = b[..., None]
    model = b[..., 0, :] * np.exp(-b[..., 1, :] * T) + b[..., 2, :] * np.exp(-b[..., 3, :] * T)
    return model - 3 * np.exp(-0.4 * T) - 1.5 * np.exp(-2.5 * T)


def simulation(x):
    return (x * x).sum(axis=-1), np.stack([x[..., 0] + x[..., 1], x[..., 2]], axis=-1)


FORMS = {
    "residuals": (decays, {"bounds": [(0, 30)] * 4, "residuals": True}),
    "outputs": (simulation, {"bounds": BOX, "output_bounds": LIMITS, "equality_tol": 0.1}),
    "both": (
        lambda b: (decays(b), b[..., :1]),
        {"bounds": [(0, 30)] * 4, "residuals": True, "output_bounds": [(0, 1)]},
    ),
}


@pytest.mark.parametrize("seed", range(10))
def test_a_fit_takes_a_few_hundred_evaluations(seed):
    result = pyde.optimize(decays, **FORMS["residuals"][1], method="auto", max_evals=400, seed=seed)
    np.testing.assert_allclose(np.sort(result.x), np.sort(TRUE), rtol=1e-8)
    np.testing.assert_array_equal(result.residuals, decays(result.x))
    assert result.outputs is None


@pytest.mark.parametrize("seed", range(10))
def test_one_simulation_gives_the_value_and_the_constraints(seed):
    func = Recorder(simulation)
    result = pyde.optimize(func, BOX, output_bounds=LIMITS, method="auto", max_evals=600, seed=seed)
    assert result.nfev == len(func.points) <= 600
    assert result.success
    assert result.fun == pytest.approx(3, abs=1e-6)
    np.testing.assert_array_equal(result.outputs, simulation(result.x)[1])


def test_every_method_meets_inequalities_on_outputs(method):
    limits = [(2, None), (1, None)]
    result = pyde.optimize(simulation, BOX, output_bounds=limits, method=method, seed=1)
    assert result.fun == pytest.approx(3, abs=1e-4)
    assert (result.outputs >= [2, 1]).all()


@pytest.mark.parametrize("seed", range(5))
def test_cheap_constraints_gain_too_and_the_objective_sees_only_feasible_points(seed):
    func = Recorder(lambda x: x @ [1, 2, 2])
    limits = [NonlinearConstraint(lambda x: x @ x, 0, 9), LinearConstraint([0, 1, -1], 0, 0)]
    result = pyde.optimize(func, BOX, constraints=limits, method="auto", max_evals=200, seed=seed)
    assert result.fun == pytest.approx(-9, abs=1e-6)
    assert all(x @ x <= 9 and abs(x[1] - x[2]) <= 1e-8 for x in func.points)


@pytest.mark.parametrize("form", FORMS)
def test_every_way_of_evaluating_gives_the_same_bits(method, form, tmp_path):
    func, options = FORMS[form]
    options = {"method": method, "max_evals": 300, "seed": 1, **options}
    expected = pyde.optimize(func, **options)
    broken = Recorder(func, error=OSError())
    for broken.fail_at in (1, 12, 14, 50, 151):
        with pytest.raises(OSError, match="The objective failed at"):
            pyde.optimize(broken, checkpoint=tmp_path / "run", **options)
    for result in [
        pyde.optimize(func, vectorized=True, **options),
        pyde.optimize(func, workers=2, **options),
        finish(pyde.Optimizer(**options), func),
        pyde.optimize(func, checkpoint=tmp_path / "run", **options),
    ]:
        assert_same(result, expected)
        np.testing.assert_array_equal(result.residuals, expected.residuals)
        np.testing.assert_array_equal(result.outputs, expected.outputs)


@pytest.mark.parametrize("failure", [np.nan, np.full(25, np.nan), np.full(25, np.inf)], ids=repr)
def test_failures_on_much_of_the_range(failure):
    def func(b):
        return failure if b[0] > 4 else decays(b)

    result = pyde.optimize(
        func, [(0, 9)] * 4, residuals=True, method="auto", max_evals=1000, seed=1
    )
    assert result.fun < 1e-20


def test_outputs_that_cannot_be_met(method):
    options = {"output_bounds": [(11, None), (None, None)], "method": method, "max_evals": 6000}
    result = pyde.optimize(simulation, BOX, seed=1, **options)
    assert not result.success
    assert result.violation == pytest.approx(1, abs=1e-3)
    assert "No feasible point" in result.message
    assert result.fun == simulation(result.x)[0]


def test_an_edit_to_an_output_alone_is_noticed(tmp_path):
    shift = np.zeros(1)
    options = {"bounds": BOX, "output_bounds": [(1, 2)], "checkpoint": tmp_path / "run"}
    pyde.optimize(lambda x: (x @ x, x[:1] + shift), max_evals=300, **options)
    with pytest.raises(ValueError, match="differs in the objective"):
        pyde.optimize(lambda x: (x @ x, x[:1] + shift + 1), max_evals=300, **options)


@pytest.mark.parametrize(
    ("func", "options", "message"),
    [
        (lambda x: 1.0, {"output_bounds": LIMITS}, r"must return \(value, outputs\), not 1.0"),
        (lambda x: (1.0, x), {"output_bounds": LIMITS}, "3 outputs, but output_bounds has 2"),
        (lambda x: (1.0, "ab"), {"output_bounds": LIMITS}, "outputs must be real numbers"),
        (simulation, {"output_bounds": [(2, 1)]}, "output_bounds for output 0"),
        (lambda x: "ab", {"residuals": True}, "residuals must be numbers"),
        (lambda x: x[: 1 + (x[0] > 0)], {"residuals": True}, "residuals, but before it gave"),
        (lambda x: x.T, {"residuals": True, "vectorized": True}, "a row for each of the 30"),
        (pyde.cec2005.problem(1, 3), {"residuals": True}, "need a Python function"),
    ],
)
def test_mistakes_are_named(func, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pyde.optimize(func, BOX, seed=1, **options)


@pytest.mark.parametrize("concurrency", [None, 4])
def test_a_point_that_was_never_evaluated_does_not_win(method, concurrency):
    opt = pyde.Optimizer(
        [(-5, 5)] * 5,
        method=method,
        output_bounds=[(None, 25)],
        constraints=LinearConstraint([1, 1, 0, 0, 0], 0, np.inf),
        concurrency=concurrency,
        max_evals=1000 if method == "auto" else 12_000,
        target=3.1,
        seed=1,
    )
    result = finish(opt, lambda x: (x @ x, [100 * np.sum((x - 1) ** 2)]))
    assert (result.success, result.violation) == (True, 0)
    assert result.fun == result.x @ result.x >= (5**0.5 - 0.5) ** 2


def test_beside_outputs_a_refused_point_shows_its_own_violation():
    impossible = LinearConstraint([1], 8, 9)
    result = pyde.optimize(
        lambda x: (x[0], x), [(0, 5)], output_bounds=[(0, 1)], constraints=impossible, seed=1
    )
    assert (result.nfev, result.violation) == (0, pytest.approx(3))
