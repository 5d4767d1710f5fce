"""Points that lack some of their residuals must not win by that."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pyde
from tests.support import assert_same, finish

T = np.linspace(0, 10, 41)
TRUE = [2.0, 12.0]
EXACT = TRUE[0] * np.sqrt(TRUE[1] - T)
BOUNDS = [(0, 5), (-5, 20)]
GAP = np.arange(len(T)) == 7

pytestmark = pytest.mark.filterwarnings("ignore:invalid value encountered")

Y = np.ma.array(EXACT, mask=GAP)
Y_OVER_NAN = np.ma.masked_invalid(np.where(GAP, np.nan, EXACT))
FAILING_MODELS = {
    "division masks the NaN": lambda p: (p[0] * np.sqrt(p[1] - T) - Y) / 0.05,
    "the gap hides a NaN": lambda p: (Y_OVER_NAN - p[0] * np.sqrt(p[1] - T)) / 0.05,
    "masked_invalid": lambda p: np.ma.masked_invalid(p[0] * np.sqrt(p[1] - T) - Y_OVER_NAN.data),
    "a masked square root": lambda p: p[0] * np.ma.sqrt(p[1] - T) - Y,
    "no gap in the data": lambda p: p[0] * np.ma.sqrt(p[1] - T) - EXACT,
}


def fit(func, bounds=BOUNDS, **options):
    return pyde.optimize(
        func, bounds, **{"residuals": True, "max_evals": 2500, "seed": 1} | options
    )


@pytest.mark.parametrize("name", FAILING_MODELS)
def test_a_model_is_not_rewarded_for_failing(method, name):
    result = fit(FAILING_MODELS[name], method=method, target=1e-8)
    np.testing.assert_allclose(result.x, TRUE, rtol=1e-3)
    assert result.failures > 0
    assert result.fun == pytest.approx(result.residuals @ result.residuals)
    assert "masked" not in result.message


@pytest.mark.parametrize("concurrency", [None, 4])
def test_the_first_points_may_all_fail(method, concurrency):
    options = {"init_bounds": [(0, 5), (0.1, 9)], "x0": [1, 0.1], "concurrency": concurrency}
    options |= {"bounds": BOUNDS, "method": method, "max_evals": 4000, "seed": 1}
    func = FAILING_MODELS["division masks the NaN"]
    opt = pyde.Optimizer(residuals=True, **options)
    while opt.result.nfev < 60:
        opt.tell([func(p) for p in opt.ask()])
    opt.tell([func([1, 19])], points=[[1, 19]])
    assert func(opt.result.x).count() == len(T) - 1
    np.testing.assert_allclose(finish(opt, func).x, TRUE, rtol=1e-2)


def test_the_order_of_results_does_not_matter(method):
    func, options = FAILING_MODELS["a masked square root"], {"method": method, "max_evals": 300}
    expected = fit(func, **options)
    opt = pyde.Optimizer(BOUNDS, residuals=True, seed=1, **options)
    while not opt.done:
        for p in opt.ask()[::-1]:
            opt.tell([func(p)], points=[p])
            opt = pickle.loads(pickle.dumps(opt)) if opt.result.nfev < 40 else opt
    assert_same(opt.result, expected)
    assert opt.result.failures == expected.failures


LINE = 1 + 2 * T + np.random.default_rng(0).normal(0, 0.05, len(T)) + 30 * (np.arange(41) % 10 == 9)


def trimmed(r):
    return np.ma.masked_where(np.abs(r) >= np.sort(np.abs(r))[-4], r)


def clipped(r):
    return np.ma.masked_where(np.abs(r) > 10 * np.median(np.abs(r)), r)


@pytest.mark.parametrize("rule", [trimmed, clipped])
def test_outliers_may_be_masked_on_purpose(method, rule):
    result = fit(lambda p: rule(p[0] + p[1] * T - LINE), [(-10, 10)] * 2, method=method)
    np.testing.assert_allclose(result.x, [1, 2], atol=0.05)
    assert result.success
    assert "4 of the residuals are masked" in result.message


def test_nan_in_the_data_is_named(method):
    result = fit(lambda p: p[0] * T - Y_OVER_NAN.data, [(0, 5)], method=method)
    assert (result.success, result.status) == (False, "all_nan")
    assert "The same residuals are always NaN, at [7]" in result.message


def stops_short(p):
    """As a solver of equations does, at the time when it fails."""
    return (p[0] * np.sqrt(np.abs(p[1] - T)) - EXACT)[: max(np.count_nonzero(p[1] > T), 1)]


@pytest.mark.parametrize("x0", [[1, 19], [1, 0.1]])
def test_a_shorter_vector_costs_one_point_under_skip(method, x0):
    with ThreadPoolExecutor(1) as thread:
        options = {"on_error": "skip", "workers": thread, "target": 1e-6, "record": True}
        result = fit(stops_short, method=method, x0=x0, **options)
    np.testing.assert_allclose(result.x, TRUE, rtol=1e-2)
    assert result.failures == (result.evaluations["x1"] <= 10).sum() > 0
    assert "fewer than 41 residuals" in result.message


def test_without_skip_it_is_an_error():
    with pytest.raises(ValueError, match=r"gave \d+ residuals, but before it gave 41"):
        fit(stops_short, x0=[1, 19])
