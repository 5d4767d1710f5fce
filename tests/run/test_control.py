"""When a run stops, what it reports, and how a caller follows it."""

import copy
import itertools
import pickle
import signal
import time

import numpy as np
import pytest
from matplotlib.figure import Figure

import pyde
from tests.support import BOX, Recorder, assert_same, bumpy, finish, sphere


def rosenbrock(points):
    a, b = points.T
    return 100 * (b - a * a) ** 2 + (1 - a) ** 2


@pytest.mark.parametrize(
    ("offset", "factor", "units"),
    [(0, 1, 1), (100, 1, 1), (0, 1e-12, 1), (0, 1e12, 1), (0, 1, (1e-9, 1e9))],
)
def test_stopping_ignores_offset_and_scale(method, offset, factor, units):
    units = np.broadcast_to(units, 2)
    result = pyde.optimize(
        lambda x: offset + factor * rosenbrock(x / units),
        np.outer(units, (-5, 5)),
        method=method,
        vectorized=True,
        seed=1,
    )
    np.testing.assert_allclose(result.x, units, rtol=1e-5)
    assert result.status == ("max_evals" if method == "auto" else "converged")


def test_xtol_is_a_share_of_the_initial_range():
    spreads = []

    def note(result):
        spreads.append(np.abs(result.population - result.population[0]).max() / 10)

    assert pyde.optimize(sphere, BOX, xtol=1e-3, callback=note, seed=1).status == "converged"
    assert spreads[-1] <= 1e-3 < min(spreads[:-1])
    assert pyde.optimize(sphere, [(-5, 5)], xtol=0, seed=1).nfev == 10_000


@pytest.mark.parametrize("step", [0, 1, np.nan])
def test_a_plateau_is_searched_for_the_whole_budget(method, step):
    def plateau(points):
        return np.where(points[:, 0] < -3, step, 0.0)

    def with_a_hole(points):  # of 1/500 of the box
        return plateau(points) + np.minimum(((points - 2) ** 2).sum(axis=1), 0.25**2)

    options = {"bounds": [(-5, 5)] * 2, "method": method, "vectorized": True, "seed": 1}
    flat = pyde.optimize(plateau, **options)
    assert (flat.status, flat.nfev) == ("max_evals", 20_000)
    assert pyde.optimize(with_a_hole, **options).fun < 1e-10


@pytest.mark.parametrize("max_evals", [1, 7, 31, 1000])
def test_the_budget_is_exact_and_the_best_seen_is_returned(method, max_evals):
    func = Recorder()
    result = pyde.optimize(func, BOX, method=method, max_evals=max_evals, seed=1)
    assert (len(func.points), result.nfev, result.status) == (max_evals, max_evals, "max_evals")
    assert result.success
    assert result.fun == min(func.values) == result.values.min() == result.history.fun[-1]
    np.testing.assert_array_equal(result.x, func.points[np.argmin(func.values)])
    np.testing.assert_array_equal(result.values, [sphere(x) for x in result.population])


@pytest.mark.parametrize("first", ["target", "max_time", "max_evals"])
@pytest.mark.parametrize("front", ["optimize", "ask and tell"])
def test_the_first_limit_reached_is_named(method, first, front):
    far = {"target": -1, "max_time": 1e6, "max_evals": 10**9}
    near = {"target": 1, "max_time": 0.01, "max_evals": 500}
    options = {"method": method, "xtol": 0, "seed": 1, **far, first: near[first]}
    if front == "optimize":
        result = pyde.optimize(sphere, BOX, **options)
    else:
        result = finish(pyde.Optimizer(BOX, **options), sphere)
    assert (result.status, result.success) == (first, first == "target")
    assert ("has not been reached" in result.message) == (first != "target")


def test_a_target_stops_the_run_with_the_generation_that_reaches_it():
    func = Recorder()
    result = pyde.optimize(func, BOX, target=1, seed=1)
    assert min(func.values[:-30]) > 1 >= result.fun == min(func.values)


def test_a_time_limit_does_not_wait_for_the_generation():
    result = pyde.optimize(lambda x: time.sleep(0.002) or 1.0, BOX, max_time=0)
    assert (result.status, result.nfev, result.fun) == ("max_time", 1, 1.0)


def test_a_time_limit_ends_a_compiled_run(method):
    problem = pyde.cec2005.problem(4, 10)
    result = pyde.optimize(problem, method=method, max_evals=10**18, xtol=0, max_time=0.01)
    assert result.status == "max_time"


def raise_stop():
    raise StopIteration


@pytest.mark.parametrize("stop", [lambda: True, lambda: np.True_, raise_stop])
def test_a_callback_sees_each_generation_and_can_stop(method, stop):
    kept = []

    def callback(result):
        kept.append((result, copy.deepcopy(result)))
        return stop() if result.nit == 6 else None

    result = pyde.optimize(sphere, BOX, method=method, callback=callback, seed=1)
    assert (result.status, result.nit, result.nfev) == ("callback", 6, kept[-1][0].nfev)
    assert [(state.nit, state.status) for state, _ in kept] == [(k, "running") for k in range(1, 7)]
    for state, snapshot in kept:
        assert_same(state, snapshot)


def test_a_callback_cannot_disturb_the_run(method):
    def vandal(result):
        for array in (result.x, result.population, result.values, result.history.fun):
            array.fill(np.nan)

    options = {"method": method, "max_evals": 600, "seed": 1}
    assert_same(
        pyde.optimize(sphere, BOX, callback=vandal, **options),
        pyde.optimize(sphere, BOX, **options),
    )


@pytest.mark.parametrize("calls", [0, 10, 250])
def test_ctrl_c_carries_the_best_so_far(method, calls):
    func = Recorder(fail_at=calls, error=KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt) as caught:
        pyde.optimize(func, BOX, method=method)
    result = pickle.loads(pickle.dumps(caught.value)).result
    assert (result.status, result.nfev, result.success) == ("interrupted", calls, calls > 0)
    np.testing.assert_equal(result.fun, min(func.values, default=np.nan))


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs POSIX timers")
@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_ends_an_endless_compiled_run(method, workers):
    """A timer stands in for the key, which is pressed once the run is under way."""
    problem = pyde.cec2005.problem(4, 10)
    options = {"method": method, "xtol": 0, "workers": workers}
    pressed = []

    def press(number, frame):
        while frame is not None and frame.f_code is not pyde.optimize.__code__:
            frame = frame.f_back
        search = frame and frame.f_locals.get("search")
        if search and search.engine.nfev > 0 and not pressed:
            pressed.append(True)
            raise KeyboardInterrupt

    previous = signal.signal(signal.SIGVTALRM, press)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.1, 0.1)
        with pytest.raises(pyde.Interrupted) as caught:
            pyde.optimize(problem, max_evals=10**18, **options)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    assert caught.value.result.success
    assert caught.value.result.status == "interrupted"


def test_progress_goes_to_stderr_and_changes_nothing(capsys):
    quiet = pyde.optimize(sphere, BOX, max_evals=600, seed=1)
    assert capsys.readouterr() == ("", "")
    assert_same(pyde.optimize(sphere, BOX, max_evals=600, seed=1, progress=True), quiet)
    out, err = capsys.readouterr()
    assert out == ""
    assert "600/600" in err
    assert f"best {quiet.fun:.6g}" in err


def test_history_is_the_running_minimum(method):
    func = Recorder()
    history = pyde.optimize(func, BOX, method=method, max_evals=2000, seed=1).history
    np.testing.assert_array_equal(history.fun, np.minimum.accumulate(func.values)[history.nfev - 1])
    assert (np.diff(history.nfev) > 0).all()
    assert len(history) > 5
    assert history.nfev[-1] == 2000


def test_history_grows_with_the_logarithm_of_the_budget():
    falling = itertools.count(0, -1)
    options = {"vectorized": True, "pop_size": 4, "xtol": 0, "max_evals": 100_000}
    result = pyde.optimize(lambda x: np.full(len(x), next(falling), float), BOX, **options)
    assert 500 < len(result.history) < np.log(100_000) / np.log(1.01)


@pytest.mark.parametrize(("offset", "scale"), [(0, "log"), (-450, "linear"), (np.nan, "linear")])
@pytest.mark.filterwarnings("error")
def test_history_plot(offset, scale):
    history = pyde.optimize(lambda x: x @ x + offset, BOX, max_evals=4000, seed=1).history
    ax = history.plot(Figure().subplots(), label="mine")
    (line,) = ax.lines
    np.testing.assert_array_equal(line.get_data(), (history.nfev, history.fun))
    assert (ax.get_yscale(), line.get_label()) == (scale, "mine")


def test_repr_is_short_and_says_what_happened():
    result = pyde.optimize(sphere, [(-5, 5)] * 1000, max_evals=50, seed=7)
    lines = [line.strip() for line in repr(result).splitlines()]
    assert {"status: max_evals", "nfev: 50", "seed: 7", f"fun: {result.fun}"} <= set(lines)
    assert len(lines) < 12


@pytest.mark.parametrize(
    "make", [lambda: None, lambda: 10**40, lambda: np.random.SeedSequence(3), np.random.default_rng]
)
def test_the_reported_seed_repeats_the_run(make):
    result = pyde.optimize(sphere, BOX, max_evals=100, seed=make())
    assert_same(pyde.optimize(sphere, BOX, max_evals=100, seed=result.seed), result)


def test_different_seeds_give_different_runs():
    generator = np.random.default_rng(1)
    seeds = [0, 1, 2**64, None, None, generator, generator, *np.random.SeedSequence(1).spawn(2)]
    assert len({pyde.Optimizer(BOX, seed=seed).ask()[0, 0] for seed in seeds}) == len(seeds)


def test_ask_and_tell_out_of_turn(method):
    options = {"method": method, "max_evals": 300, "seed": 1}
    opt = pyde.Optimizer(BOX, **options)
    assert (opt.result.status, opt.result.nfev, opt.result.success) == ("running", 0, False)
    with pytest.raises(RuntimeError, match=r"call ask\(\) before tell\(\)"):
        opt.tell([])
    points = opt.ask()
    opt.ask().fill(0)
    np.testing.assert_array_equal(opt.ask(), points)
    with pytest.raises(ValueError, match=rf"shape \({len(points)},\), not shape \(2,\)"):
        opt.tell([1, 2])
    with pytest.raises(TypeError, match="not None"):
        opt.tell([*bumpy(points[1:]), None])
    opt.tell(map(bumpy, points))
    with pytest.raises(RuntimeError, match=r"call ask\(\)"):
        opt.tell(bumpy(points))
    assert_same(finish(opt, bumpy), pyde.optimize(bumpy, BOX, **options))
    with pytest.raises(RuntimeError, match=r"has stopped \(max_evals\)"):
        opt.ask()
