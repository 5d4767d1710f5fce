"""A checkpoint whose method has changed since: the search restarts from what was paid for."""

import warnings

import numpy as np
import pytest

import pyde
from pyde._run.checkpoint import format
from pyde.engine.auto.schedule import _sizes
from pyde.engine.auto.schedule._schedule import Schedule
from tests.support import BOX, Recorder, bumpy

pytestmark = pytest.mark.filterwarnings("ignore:the search.s saved inner state")


def stopped(calls, **options):
    func = Recorder(bumpy, calls, KeyboardInterrupt())
    try:
        return pyde.optimize(func, **options), func
    except pyde.Interrupted as interrupt:
        return interrupt.result, func


def assert_goes_on(before, first, options):
    held = pyde.optimize(bumpy, max_time=0, **options)
    assert (held.nfev, held.fun, held.x.tolist()) == (before.nfev, before.fun, before.x.tolist())
    np.testing.assert_array_equal(held.history.fun, before.history.fun)
    func = Recorder(bumpy)
    result = pyde.optimize(func, verify=False, **options)
    assert result.nfev == len(first.points) + len(func.points) == options["max_evals"]
    assert result.fun == min(first.values + func.values)
    return result


@pytest.mark.parametrize("calls", [1, 7, 100, 1234, 5999, None])
def test_an_inner_state_that_is_not_understood(method, calls, tmp_path):
    path = tmp_path / "run"
    options = {"bounds": BOX, "method": method, "max_evals": 6000, "xtol": 0, "checkpoint": path}
    before, first = stopped(calls, seed=1, **options)
    header, arrays = format.read(path)
    format.write(path, header, {k: a for k, a in arrays.items() if not k.startswith("method.")})
    assert assert_goes_on(before, first, options).fun < 1.5  # the minimum is 0.2


@pytest.mark.parametrize("calls", range(500, 20_000, 2500))
def test_other_constants_in_auto(calls, tmp_path, monkeypatch):
    options = {"bounds": BOX, "method": "auto", "max_evals": 20_000, "checkpoint": tmp_path / "run"}
    before, first = stopped(calls, seed=1, **options)
    monkeypatch.setattr(_sizes, "DE_SPAN", 5000)
    monkeypatch.setattr(_sizes, "COORDINATES", 100)
    assert_goes_on(before, first, options)


def test_the_restart_is_announced_and_happens_once(tmp_path):
    path = tmp_path / "run"
    options = {"bounds": BOX, "method": "auto", "max_evals": 6000, "checkpoint": path, "seed": 1}
    stopped(5000, **options)
    header, arrays = format.read(path)
    format.write(path, header, arrays | {"method.revision": np.array([0])})
    with pytest.warns(RuntimeWarning, match="auto searched in another way.*A new search starts"):
        pyde.optimize(bumpy, max_time=0, **options)
    with warnings.catch_warnings(action="error"):
        pyde.optimize(bumpy, max_time=0, **options)


def test_any_other_error_is_not_taken_for_a_changed_method(tmp_path, monkeypatch):
    options = {"bounds": BOX, "method": "auto", "max_evals": 600, "checkpoint": tmp_path / "run"}
    stopped(300, **options)
    monkeypatch.setattr(Schedule, "persist", lambda *_: float("a fault"))
    with pytest.raises(ValueError, match="a fault"):
        pyde.optimize(bumpy, **options)
