"""auto on residuals and outputs, from programs that round or have errors, and under constraints."""

import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, least_squares, minimize

import pyde
from pyde._run import methods
from pyde.engine.auto.schedule._repertoire import Repertoire
from tests.imprecise import exact, jittered, printed, single
from tests.support import assert_same

SEEDS = range(5)
KINDS = {"six digits": printed(6), "float32": single, "mesh": jittered(1e-5)}
LIMITED = "precision, not the budget"
T = np.linspace(0, 10, 40)


def peak(p):
    return p[0] * np.exp(-p[1] * T) + p[2] * np.exp(-(((T - p[3]) / p[4]) ** 2)) + p[5]


def decays(p):
    return p[0] * np.exp(-p[1] * T) + p[2] * np.exp(-p[3] * T)


class Fit:
    def __init__(self, model, true, bounds):
        self.model, self.true, self.bounds = model, np.array(true), bounds
        self.data = model(true) + 0.02 * np.random.default_rng(0).normal(size=len(T))
        self.least = 2 * least_squares(self.through(exact), true).cost

    def through(self, kind):
        return lambda p: kind(self.model(kind(p))) - self.data

    def calls(self, func, least=None, **options):
        """For each seed, to within 0.1% of the least sum."""
        target = 1.001 * (least or self.least)
        return calls(func, self.bounds, target, residuals=True, **options)


PEAK = Fit(peak, [3, 0.6, 2, 5, 1.2, 0.5], [(0, 10), (0, 3), (0, 10), (2, 8), (0.2, 4), (-2, 2)])
DECAYS = Fit(decays, [3, 2, 1.5, 0.3], [(0, 10), (0, 5)] * 2)
ORDERED = LinearConstraint([0, 1, 0, -1], 0, np.inf)
TANK = {"output_bounds": [(10, 10), (None, 2)], "equality_tol": 1e-4}


def tank(kind):
    def simulate(x):
        radius, height = x
        area, volume = 2 * np.pi * radius * (radius + height), np.pi * radius**2 * height
        return float(kind(area)), kind([volume, height])

    return simulate


def run(func, bounds, seed, budget=400, **options):
    return pyde.optimize(func, bounds, method="auto", max_evals=budget, seed=seed, **options)


def calls(func, bounds, target, **options):
    results = [run(func, bounds, seed, target=target, **options) for seed in SEEDS]
    return np.array([result.nfev if result.success else np.inf for result in results])


@pytest.mark.parametrize(("concurrency", "kinds"), [(None, KINDS), (4, ["six digits"])])
def test_an_imprecise_fit_takes_about_the_calls_of_the_exact_one(concurrency, kinds):
    most = 1.3 * np.median(PEAK.calls(PEAK.through(exact), concurrency=concurrency))
    assert most < (200 if concurrency else 90)
    for name in kinds:
        counts = PEAK.calls(PEAK.through(KINDS[name]), concurrency=concurrency)
        assert np.median(counts) < most, name
        assert counts.max() < 400, name


@pytest.mark.parametrize("digits", [3, 6])
def test_one_rounded_variable_among_exact_ones(digits):
    def residuals(p):
        return PEAK.through(exact)([p[0], printed(digits)(p[1]), *p[2:]])

    for seed in SEEDS[:4]:
        result = run(residuals, PEAK.bounds, seed, 250, residuals=True)
        assert result.fun < PEAK.least * (1 + 10.0 ** (1 - digits))


@pytest.mark.parametrize("kind", KINDS.values(), ids=list(KINDS))
def test_an_imprecise_tank_is_solved_and_says_what_limited_it(kind):
    for seed in SEEDS:
        result = run(tank(kind), [(0.1, 5)] * 2, seed, 200, **TANK)
        assert result.success
        assert result.fun == pytest.approx(25.852, abs=1e-3)
        assert LIMITED in result.message


@pytest.mark.parametrize("concurrency", [None, 4])
def test_a_fit_says_that_precision_limited_it_only_if_that_is_so(concurrency):
    def message(kind, budget, seed):
        options = {"residuals": True, "concurrency": concurrency}
        return run(PEAK.through(kind), PEAK.bounds, seed, budget, **options).message

    for seed in SEEDS[:2]:
        assert LIMITED in message(printed(6), 500, seed)
        assert LIMITED not in message(printed(6), 30, seed)
        assert LIMITED not in message(exact, 500, seed)


@pytest.mark.parametrize(
    ("func", "options"),
    [
        (lambda x: (x @ x + np.abs(x - 1).sum(), [np.abs(x).max()]), {"output_bounds": [(1.5, 2)]}),
        (lambda x: (x.sum() + 2 * (x[0] < 1), [x @ x]), {"output_bounds": [(None, 4)]}),
        (lambda x: np.append(np.abs(x - 1) + 1, max(x[0] - 1, 0)), {"residuals": True}),
        (lambda x: np.append(x - 1, 1e3 + np.exp(-30 * x @ x) - 1e3), {"residuals": True}),
    ],
    ids=["kinks", "jump", "kinked residuals", "cancellation"],
)
def test_an_exact_function_is_never_called_imprecise(func, options):
    for seed in SEEDS[:4]:
        assert "precision" not in run(func, [(-3, 3)] * 3, seed, 300, **options).message


def test_limits_that_are_narrower_than_the_errors_are_named():
    result = run(tank(jittered(1e-5)), [(0.1, 5)] * 2, 1, 200, **{**TANK, "equality_tol": 1e-12})
    assert not result.success
    assert "loosen their limits" in result.message


@pytest.mark.parametrize("kind", [exact, printed(6)], ids=["exact", "six digits"])
def test_a_fit_with_ordered_rates_takes_about_the_calls_of_the_free_one(kind):
    free = DECAYS.through(kind)

    def watched(p):
        assert p[1] >= p[3]
        return free(p)

    most = 1.5 * np.median(DECAYS.calls(free))
    for counts in (
        DECAYS.calls(watched, constraints=ORDERED),
        DECAYS.calls(lambda p: (free(p), [p[1] - p[3]]), output_bounds=[(0, None)]),
    ):
        assert np.median(counts) < most < 90
        assert counts.max() < 400


@pytest.mark.parametrize(
    ("limited", "low", "high"),
    [
        (lambda p: p[1] - p[3], 2.2, np.inf),
        (lambda p: p[0] * p[1] + p[2] * p[3], -np.inf, 5),
        (lambda p: p[0] / (p[1] + 0.01) + p[2] / (p[3] + 0.01), 6, 6),
    ],
    ids=["plane", "curved", "equality"],
)
@pytest.mark.parametrize("kind", [exact, printed(6)], ids=["exact", "six digits"])
def test_a_fit_against_a_limit(kind, limited, low, high):
    free, fine = DECAYS.through(kind), DECAYS.through(exact)
    limit = NonlinearConstraint(limited, low, high)
    least = minimize(lambda p: fine(p) @ fine(p), DECAYS.true, constraints=limit, tol=1e-12).fun
    assert least > 1.1 * DECAYS.least
    as_output = {"output_bounds": [(low, high)], "equality_tol": 1e-6}
    for counts in (
        DECAYS.calls(free, least, constraints=limit),
        DECAYS.calls(lambda p: (free(p), [kind(limited(p))]), least, **as_output),
    ):
        assert np.median(counts) < 90
        assert counts.max() < 400


def valley(p):
    """Its floor is curved in the logarithm of the first variable."""
    rates = [q[0] * np.exp(-q[1] / (300 + 20 * T)) for q in (p, [50, 2500])]
    return rates[0] - rates[1]


@pytest.mark.parametrize(
    ("part", "count"),
    [
        ("precision", lambda: PEAK.calls(PEAK.through(printed(6)))),
        ("secant steps", lambda: PEAK.calls(PEAK.through(exact))),
        ("uphill steps", lambda: calls(valley, [(-1, 1e4), (-1, 1e4)], 1e-16, residuals=True)),
        ("constrained fit", lambda: DECAYS.calls(DECAYS.through(exact), constraints=ORDERED)),
    ],
)
def test_each_part_saves_calls(part, count, monkeypatch):
    with_it = count().sum()
    monkeypatch.setattr(methods, "Repertoire", lambda noisy: Repertoire(noisy, without={part}))
    assert with_it < count().sum()


def coarse_rate(p):
    return DECAYS.through(exact)([p[0], printed(4)(p[1]), *p[2:]])


@pytest.mark.parametrize(
    ("func", "bounds", "options"),
    [
        (coarse_rate, DECAYS.bounds, {"residuals": True}),
        (DECAYS.through(printed(4)), DECAYS.bounds, {"residuals": True, "constraints": ORDERED}),
        (lambda p: single(valley(p)), [(-1, 1e4)] * 2, {"residuals": True}),
        (tank(printed(6)), [(0.1, 5)] * 2, TANK),
    ],
    ids=["rounded variable", "constrained fit", "uphill", "outputs"],
)
def test_a_run_that_is_saved_at_every_batch_has_the_same_bits(func, bounds, options):
    straight, saved = (
        pyde.Optimizer(bounds, method="auto", max_evals=200, seed=1, **options) for _ in range(2)
    )
    while not straight.done:
        points = straight.ask()
        np.testing.assert_array_equal(saved.ask(), points)
        for opt in (straight, saved):
            opt.tell([func(x) for x in points])
        saved = pickle.loads(pickle.dumps(saved))
    assert_same(saved.result, straight.result)
    assert saved.result.message == straight.result.message


def test_a_concurrent_run_keeps_its_precision_when_it_is_saved():
    opt = pyde.Optimizer(
        [(0.1, 5)] * 2, method="auto", max_evals=300, concurrency=4, **TANK, seed=1
    )
    while not opt.done:
        opt.tell([tank(printed(6))(x) for x in opt.ask()])
    assert LIMITED in pickle.loads(pickle.dumps(opt)).result.message


def failing(p):
    return PEAK.through(printed(6))(p) * (np.nan if p[0] + p[2] > 5.1 else 1.0)


@pytest.mark.parametrize(
    ("func", "bounds"),
    [
        (failing, PEAK.bounds),
        (PEAK.through(printed(6)), [*PEAK.bounds[:3], (5, 5), *PEAK.bounds[4:]]),
        (PEAK.through(printed(6)), [*PEAK.bounds[:3], pyde.Integer(2, 8), *PEAK.bounds[4:]]),
        (PEAK.through(printed(6)), [pyde.Log(1e-3, 1e3)] * 3 + PEAK.bounds[3:]),
        (PEAK.through(printed(6)), [*PEAK.bounds[:3], (4.99, 5.01), *PEAK.bounds[4:]]),
    ],
    ids=["NaN nearby", "fixed", "integer", "logarithmic", "narrow"],
)
def test_an_imprecise_fit_with_other_kinds_of_variable(func, bounds):
    at_the_truth = np.sum(PEAK.through(exact)(PEAK.true) ** 2)
    assert np.median(calls(func, bounds, at_the_truth, residuals=True)) < 200


def test_a_fit_whose_first_sample_is_all_infeasible():
    """Its first local search begins before the number of residuals is known."""
    near = NonlinearConstraint(lambda p: np.sum((p - DECAYS.true) ** 2), 0, 0.1)
    assert DECAYS.calls(DECAYS.through(printed(6)), constraints=near).max() < 400
