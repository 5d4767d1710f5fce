"""Results do not depend on where runs execute, or on what happens to the workers."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import psutil
import pytest

import pyde
from pyde.cli import main
from pyde.study import StudyError
from pyde.study._running import machine
from tests.study.support import assert_same, small, start, wait_until

posix = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")

# Waits in its third run for as long as the file `hold` exists, and says where.
HELD_SOLVER = """
import os, pathlib, time
import pyde

def solve(problem, max_evals, seed):
    folder = pathlib.Path({folder!r})
    if seed == {seed} and problem.number == 9:
        (folder / f"waiting-{{os.getpid()}}").touch()
        while (folder / "hold").exists():
            time.sleep(0.02)
    pyde.optimize(problem, seed=seed, xtol=0)
"""
SMALL = ["--functions", "1,9", "--dims", "2", "--runs", "3"]


def solvers():
    def careless(problem, max_evals, seed):
        for _ in range(20):
            problem(np.random.uniform(-5, 5, problem.dim))  # noqa: NPY002
            time.sleep(0)

    return {"DE": {}, "closure": careless, "raises": lambda *_: 1 / 0}


def spawning():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


@pytest.mark.parametrize("place", [2, -1, lambda: ThreadPoolExecutor(3), spawning])
def test_the_same_results_everywhere(place):
    functions = [1, 4, 24]
    alone = small(solvers(), functions=functions)
    if callable(place):
        with place() as executor:
            assert_same(alone, small(solvers(), functions=functions, workers=executor))
    else:
        assert_same(alone, small(solvers(), functions=functions, workers=place))


def test_a_solver_that_kills_its_process_fails_alone():
    seeds = small().runs["seed"].tolist()

    def deadly(problem, max_evals, seed):
        if problem.number == 9 and seed == seeds[0]:
            os._exit(1)
        problem(problem.optimum)

    runs = small({"deadly": deadly}, workers=2).runs
    assert runs["failed"].tolist() == [False] * 3 + [True, False, False]
    assert "worker process died" in runs["failure"][3]


def test_a_broken_executor_stops_the_study_and_keeps_its_runs(tmp_path):
    def deadly(problem, max_evals, seed):
        problem(problem.optimum) if problem.number == 1 else os._exit(1)

    with spawning() as pool, pytest.raises(StudyError, match="executor stopped working"):
        small({"deadly": deadly}, workers=pool, out=tmp_path)
    assert pyde.study.load(tmp_path).runs["function"].tolist() == [1, 1, 1]


def test_a_worker_on_another_vector_path_is_refused(monkeypatch):
    monkeypatch.setattr(machine._cpu, "vector_path", lambda: "other")
    with spawning() as pool, pytest.raises(StudyError, match="same PYDE_SIMD"):
        small(workers=pool)


def test_a_solver_that_cannot_travel_is_named():
    lock = threading.Lock()
    with pytest.raises(TypeError, match=r"solver 'it' cannot be sent.*workers=1"):
        small({"it": lambda *_: lock}, workers=2)


def test_workers_load_no_tables_or_plots():
    def solver(problem, max_evals, seed):
        assert not {"pandas", "scipy", "matplotlib"} & set(sys.modules)
        assert os.environ["OPENBLAS_NUM_THREADS"] == "1"
        problem(problem.optimum)

    assert small({"it": solver}, functions=1, runs=1, workers=2).runs["failure"][0] == ""


@pytest.fixture
def held(tmp_path):
    """The runs that the held solver gives when nothing disturbs it."""
    expected = small({"held": {}})
    source = HELD_SOLVER.format(folder=str(tmp_path), seed=expected.runs["seed"][2])
    (tmp_path / "held_solver.py").write_text(source)
    (tmp_path / "hold").touch()
    yield expected
    (tmp_path / "hold").unlink(missing_ok=True)


def waiting_process(folder):
    wait_until(lambda: any(folder.glob("waiting-*")))
    return psutil.Process(int(next(folder.glob("waiting-*")).name.partition("-")[2]))


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@posix
@pytest.mark.parametrize("ending", ["SIGKILL", "SIGINT"])
def test_the_same_command_continues_after(ending, tmp_path, held, unrendered, monkeypatch, capsys):
    command = ["study", "held=held_solver:solve", *SMALL, "--workers", "2"]
    with start(*command, cwd=tmp_path) as first:
        try:
            worker = waiting_process(tmp_path)
            wait_until(lambda: len(pyde.study.load(tmp_path / "results").runs) == 5)
            with pytest.raises(StudyError, match="another study is writing"):
                small(out=tmp_path / "results")
        finally:
            first.send_signal(getattr(signal, ending))
        _, complaint = first.communicate(timeout=60)
    if ending == "SIGINT":
        assert first.returncode == 130
        assert "Traceback" not in complaint
    wait_until(lambda: gone(worker))

    (tmp_path / "hold").unlink()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", list(sys.path))
    try:
        assert main(command) == 0
    finally:
        sys.modules.pop("held_solver", None)
    assert "5 of 6 runs are already in results" in capsys.readouterr().err
    assert_same(pyde.study.load(tmp_path / "results"), held)
    written = pd.read_csv(tmp_path / "results" / "errors.csv", float_precision="round_trip")
    pd.testing.assert_frame_equal(written, held.errors, rtol=1e-14, atol=0)


@posix
def test_ctrl_c_ends_compiled_runs_that_would_take_minutes(tmp_path):
    command = ["study", "--functions", "16", "--dims", "300", "--runs", "99", "--workers", "2"]
    with start(*command, cwd=tmp_path) as process:
        try:
            assert "runs" in process.stderr.read(30)
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            process.communicate(timeout=45)
        finally:
            process.kill()
    assert process.returncode == 130
    assert pyde.study.load(tmp_path / "results").runs.empty


def test_a_dask_cluster_that_loses_a_worker(tmp_path, held, monkeypatch, unrendered):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("sys.path", list(sys.path))

    def kill_the_worker():
        try:
            worker = waiting_process(tmp_path)
            worker.kill()
            wait_until(lambda: gone(worker))
        finally:
            (tmp_path / "hold").unlink()

    # The workers start before the solver's folder is on the path, so its code has to travel.
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path / "dask"),
        ) as cluster,
        ThreadPoolExecutor(1) as aside,
    ):
        killing = aside.submit(kill_the_worker)
        solver = f"held={tmp_path / 'held_solver.py'}:solve"
        out, address = str(tmp_path / "out"), cluster.scheduler_address
        status = main(["study", solver, "DE=classic", *SMALL, "--out", out, "--scheduler", address])
        killing.result()
    assert status == 0
    assert len(list(tmp_path.glob("waiting-*"))) == 2
    assert_same(pyde.study.load(out).select("held"), held)
    assert_same(pyde.study.load(out).select("DE"), small())
