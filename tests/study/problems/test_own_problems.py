import ctypes
import math
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import pyde
from pyde.study import Problem, load
from tests.study.support import assert_same, own, random_search

BOX = [(-5, 5), (0, 3)]


def bowl(x, centre=1.0):
    return float((x - centre) @ (x - centre)) - 7


@ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))
def compiled(n, x):
    return (x[0] - 1) ** 2 + (x[1] - 1) ** 2 - 7


KINDS = {
    "scalar": {"func": bowl, "bounds": BOX},
    "args": {"func": bowl, "bounds": BOX, "args": 2.0},
    "vectorised": {"func": lambda x: (x * x).sum(1) - 1, "bounds": BOX, "vectorized": True},
    "compiled": {"func": compiled, "bounds": BOX},
    "suite": {"func": pyde.cec2005.problem(4, 2)},
    "unbounded": {"func": bowl, "init_bounds": [(4, 5)] * 2},
    "start": {"func": bowl, "bounds": BOX, "x0": [1.001, 1]},
    "integers": {"func": bowl, "bounds": BOX, "args": 1.4, "integrality": [True, False]},
    "inequality": {"func": bowl, "bounds": BOX, "constraints": LinearConstraint([1, 1], 3, 9)},
    "equality": {
        "func": bowl,
        "bounds": BOX,
        "constraints": NonlinearConstraint(lambda x: x @ x, 4, 4),
        "equality_tol": 1e-3,
    },
    "residuals": {"func": lambda x: [x[0] - 1, x[1] - 2, 1], "bounds": BOX, "residuals": True},
    "outputs": {"func": lambda x: (bowl(x), [x[0]]), "bounds": BOX, "output_bounds": [(2, 9)]},
    "all, vectorised": {
        "func": lambda x: (x - 1, x[:, :1]),
        "bounds": BOX,
        "vectorized": True,
        "residuals": True,
        "output_bounds": [(2, 9)],
    },
    "failing": {
        "func": lambda x: math.nan if x[0] < 2 else x - 1,
        "bounds": BOX,
        "residuals": True,
    },
}


@pytest.mark.parametrize("method", ["classic", "auto"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_run_is_the_one_that_optimize_makes(kind, method):
    [run] = own(
        [Problem("it", **KINDS[kind])], {"it": {"method": method}}, runs=1
    ).runs.itertuples()
    alone = pyde.optimize(**KINDS[kind], method=method, max_evals=200, seed=int(run.seed), xtol=0)
    assert (run.value, run.evals, run.failure) == (alone.fun, alone.nfev, "")


def test_results_do_not_depend_on_the_workers():
    def noisy(x):
        return bowl(x) + np.random.normal()  # noqa: NPY002

    def told(problem, max_evals, seed, **terms):
        ranges = {"bounds": problem.bounds, "init_bounds": problem.init_bounds}
        pyde.optimize(problem, max_evals=max_evals, seed=seed, **ranges, **terms)

    problems = [*(Problem(kind, **KINDS[kind]) for kind in KINDS), Problem("noisy", noisy, BOX)]
    solvers = {"DE": {}, "told": told}
    serial = own(problems, solvers)
    assert not serial.runs["failed"].any()
    assert_same(serial, own(problems, solvers, workers=2))
    with ThreadPoolExecutor(2) as threads:
        assert_same(serial, own(problems, solvers, workers=threads))


def test_a_compiled_objective_cannot_go_to_an_executor_s_processes():
    with ProcessPoolExecutor(1) as pool, pytest.raises(TypeError, match="'it' cannot leave"):
        own([Problem("it", compiled, BOX)], workers=pool)


def test_with_a_best_value_a_run_ends_at_once_and_without_one_it_goes_on():
    calls = []

    def logged(x):
        calls.append(bowl(x))
        return calls[-1]

    study = own([Problem("it", logged, BOX, -7, accuracy=0.1)], budget=5000, runs=1)
    [run], errors = study.runs.itertuples(), np.add(calls, 7)
    assert (run.evals, run.error, run.success) == (len(calls), errors[-1], True)
    assert errors[-1] <= 1e-8 < errors[:-1].min()
    assert run.evals_to_accuracy == 1 + np.argmax(errors <= 0.1)
    assert study.ert["ert"].tolist() == [1 + np.argmax(errors <= t) for t in (100, 10, 1, 0.1)]

    study = own([Problem("it", bowl, BOX)], budget=5000, runs=1)
    [run] = study.runs.itertuples()
    assert (run.evals, run.value, run.success) == (5000, pytest.approx(-7), False)
    assert math.isnan(run.error)
    assert set(study.errors["measure"]) == {"value"}


@pytest.mark.parametrize("budget", [1, 7, 199, 1234, "10*D"])
def test_any_budget(budget):
    problems = [Problem("a", bowl, BOX), Problem("b", bowl, BOX * 2)]
    study = own(problems, {"DE": {}, "jso": {"method": "jso"}}, budget=budget, runs=1)
    assert study.runs["evals"].tolist() == ([20, 40] * 2 if budget == "10*D" else [budget] * 4)
    assert study.friedman["functions"].tolist() == [2, 2]  # whatever their dimensions


@pytest.mark.parametrize(
    ("kind", "bad", "good"),
    [("integers", [1.4, 1.4], [3, 3]), ("inequality", [1, 1], [3, 3]), ("outputs", [1, 1], [3, 3])],
)
def test_a_function_solver_is_told_the_terms_and_held_to_them(kind, bad, good):
    problem, told = Problem("it", **KINDS[kind]), []

    def solver(problem, max_evals, seed, **terms):
        told.extend(terms)
        problem([bad, good])
        problem(bad)

    [run] = own([problem], {"it": solver}, runs=1).runs.itertuples()
    assert (run.evals, run.value) == (3, bowl(np.array(good), KINDS[kind].get("args", 1)))
    [term] = told
    with pytest.raises(TypeError, match=f"solver 'plain': problem 'it' has {term}, which"):
        own([problem], {"plain": random_search})


def test_residuals_go_only_to_a_solver_that_asks():
    seen = []

    def plain(problem, max_evals, seed):
        seen.append(problem([2, 2]))

    def fitter(problem, max_evals, seed, residuals=False):
        seen.append((residuals, problem([2, 2]).tolist(), problem.dim))

    study = own([Problem("it", **KINDS["residuals"])], {"a": plain, "b": fitter}, runs=1)
    assert seen == [2, (True, [1, 0, 1], 2)]
    assert study.runs["value"].tolist() == [2, 2]


def test_a_problem_with_no_feasible_point_or_one_that_raises():
    never = Problem("never", bowl, BOX, constraints=NonlinearConstraint(sum, 99, 100))
    runs = own([never, Problem("raises", lambda x: 1 / 0, BOX)], runs=1).runs
    assert (runs["value"][0], runs["failed"].tolist()) == (math.inf, [False, True])
    assert runs["failure"][1].startswith("ZeroDivisionError")


def test_threads_within_a_solver_cannot_overspend_a_python_objective():
    calls = []

    def solver(problem, max_evals, seed):
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda _: problem(np.ones((30, 2))), range(100)))

    own([Problem("it", lambda x: calls.append(1) or 0.0, BOX)], {"it": solver}, budget=999, runs=1)
    assert len(calls) == 999


def test_runs_csv_loads_back_whole(unrendered, tmp_path):
    problems = [Problem("=12", bowl, BOX, -7, accuracy=0.5), Problem("12", bowl, BOX * 2)]
    study = own(problems, {"DE": {}, "fails": lambda *_: 1 / 0})
    path = study.report(tmp_path).with_name("runs.csv")
    path.write_text(path.read_text().replace("evals_to_accuracy", "Evals To Accuracy"))
    again = load(path)
    for table in ("runs", "success", "rank_sum", "friedman"):
        pd.testing.assert_frame_equal(
            getattr(again, table), getattr(study, table), check_exact=True
        )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Problem("", bowl, BOX), "a problem's name"),
        (lambda: Problem("a", "bowl", BOX), "problem 'a': func must be callable"),
        (lambda: Problem("a", bowl), "problem 'a': give bounds"),
        (lambda: Problem("a", bowl, BOX, math.nan), "best must be"),
        (lambda: Problem("a", bowl, BOX, accuracy=1), "needs best"),
        (lambda: Problem("a", bowl, BOX, 0, accuracy=0), "accuracy must be"),
        (lambda: own([]), "problems is empty"),
        (lambda: own([bowl]), r"must be a pyde\.study\.Problem"),
        (lambda: own({"a": bowl}), "must be a list"),
        (lambda: own([Problem("a", bowl, BOX)] * 2), "two problems are named 'a'"),
        (lambda: own([Problem("a", bowl, BOX)], dims=2), "dims .* cannot go with problems"),
        (lambda: own([Problem("a", bowl, BOX)], budget=0), "budget must be"),
        (lambda: own([Problem("a", bowl, BOX)], budget="many"), "budget must be"),
    ],
)
def test_a_mistake_is_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


SPACE = {"k": pyde.Log(1e-9, 1), "n": pyde.Integer(1, 5), "size": pyde.Choice(0.5, 2.5)}


def named(p):
    return np.log10(p["k"] / 1e-6) ** 2 + abs(p["n"] - 2) + p.get("size", 0.5)


@pytest.mark.parametrize("shaped", [False, True])
def test_named_parameters(shaped, tmp_path):
    func, terms = named, {"x0": {"k": 1, "n": 5, "size": 2.5}}
    if shaped:
        func, terms = lambda p: (named(p), [p["n"]]), {"output_bounds": [(2, 5)]}
    options = {"budget": 1500, "runs": 2, "workers": 1, "out": tmp_path, "progress": False}
    solvers = {"auto": {"method": "auto"}}
    for _ in range(2):  # the second evaluates a stored point again
        problems = [Problem("named", func, SPACE, best=0.5, **terms)]
        assert pyde.study.run(solvers, problems=problems, **options).runs.error.max() <= 1e-8
    problems = [Problem("named", func, SPACE | {"k": (1e-9, 1)}, best=0.5, **terms)]
    with pytest.raises(ValueError, match="named"):
        pyde.study.run(solvers, problems=problems, **options)


def test_a_solver_function_gets_arrays_for_named_parameters():
    def solver(problem, max_evals, seed, x0=None, integrality=None):
        assert (x0.tolist(), integrality.tolist()) == ([1e-6, 2], [False, True])
        problem(x0)

    options = {"budget": 9, "runs": 1, "workers": 1, "out": None}
    space = {name: SPACE[name] for name in ("k", "n")}
    problems = [Problem("named", named, space, best=0, x0={"k": 1e-6, "n": 2})]
    assert pyde.study.run({"own": solver}, problems=problems, **options).runs.error[0] == 0.5
    with pytest.raises(TypeError, match="has a Choice"):
        pyde.study.run({"own": solver}, problems=[Problem("named", named, SPACE)], **options)
