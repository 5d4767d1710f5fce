"""Runs on one Dask cluster, which replaces the workers that the tests kill."""

import ctypes
import itertools
import os
import time
from types import SimpleNamespace

import psutil
import pytest

import pyde
from pyde._run.methods import METHODS
from tests.parallel.test_workers import check_data_is_sent_rarely, leave_pid, pids
from tests.study.support import wait_until
from tests.support import BOX, assert_same, bumpy

pytestmark = pytest.mark.filterwarnings("ignore:the objective failed")


@pytest.fixture(scope="module")
def connection(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False, "allowed_failures": 1},
        local_directory=tmp_path_factory.mktemp("dask"),
    )
    with cluster, distributed.Client(cluster) as client:
        yield client


@pytest.fixture
def client(connection):
    connection.wait_for_workers(2, timeout=60)
    return connection


def test_results_and_errors_are_those_of_a_serial_run(client, tmp_path):
    executor, note = client.get_executor(), leave_pid(tmp_path)
    for method in METHODS:
        options = {"method": method, "max_evals": 100, "seed": 1}
        assert_same(
            pyde.optimize(lambda x: note() or bumpy(x), BOX, workers=executor, **options),
            pyde.optimize(bumpy, BOX, **options),
        )
    assert set(pids(tmp_path)) <= set(client.run(os.getpid).values())
    check_data_is_sent_rarely(executor)
    with pytest.raises(ZeroDivisionError):
        pyde.optimize(lambda x: 1 / 0, BOX, workers=executor)
    with pytest.raises(TypeError, match=r"client\.get_executor\(\)"):
        pyde.optimize(bumpy, BOX, workers=client)


def test_a_result_that_is_lost_while_it_is_fetched(client, monkeypatch):
    from distributed import cfexecutor

    cascade, count = cfexecutor._cascade_future, itertools.count()

    def losing(future, outcome):
        lost = SimpleNamespace(_result=future._result, status="lost")
        return cascade(lost if next(count) % 3 == 0 else future, outcome)

    monkeypatch.setattr(cfexecutor, "_cascade_future", losing)
    options = {"max_evals": 90, "seed": 1}
    result = pyde.optimize(lambda x: x @ x, BOX, workers=client.get_executor(), **options)
    assert next(count) > 3
    assert (result.fun, result.nfev) == (pyde.optimize(lambda x: x @ x, BOX, **options).fun, 90)


@pytest.mark.skipif(os.name != "posix", reason="it calls the C library's sleep")
def test_a_call_that_holds_the_gil(client, tmp_path):
    note, before = leave_pid(tmp_path), set(client.nthreads())

    def func(x):
        if x[0] == 0:
            note()
            time.sleep(0.05)
            ctypes.PyDLL(None).sleep(3600)
        return x[0]

    options = {"workers": client.get_executor(), "timeout": 1, "max_evals": 45, "seed": 1}
    options["max_time"] = 90  # so that a fault fails the test, and does not hang it
    try:
        result = pyde.optimize(func, [(0, 1)], x0=[[0.5], [0]], on_error="skip", **options)
    finally:
        for frozen in pids(tmp_path):
            psutil.Process(frozen).kill()
        wait_until(lambda: set(client.nthreads()) != before)
    assert (result.nfev, result.failures) == (45, 1)


def test_a_worker_killed_midway_and_a_point_that_kills_any(client):
    victims = list(client.run(os.getpid).values())[:1]

    def kill_one(state):
        if state.nfev > 40 and victims:
            psutil.Process(victims.pop()).kill()

    options = {"workers": client.get_executor(), "concurrency": 2, "on_error": "skip"}
    result = pyde.optimize(
        lambda x: x @ x, BOX[:2], method="auto", max_evals=150, callback=kill_one, **options
    )
    assert (victims, result.nfev, result.failures) == ([], 150, 0)
    assert result.fun < 1e-8

    options |= {"x0": [0], "max_evals": 5, "concurrency": 1}
    result = pyde.optimize(lambda x: x[0] or os._exit(1), [(0, 1)], **options)
    assert (result.nfev, result.failures) == (5, 1)
