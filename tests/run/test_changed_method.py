"""A checkpoint whose method has changed since: the search restarts from what was paid for."""

import numpy as np
import pytest

import pyde
from pyde._run.checkpoint import format
from pyde.engine.auto.schedule import _sizes
from tests.support import BOX, Recorder, bumpy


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
