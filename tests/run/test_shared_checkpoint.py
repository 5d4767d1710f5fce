"""Several Optimizers, and several runs, on one checkpoint."""

import errno
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

import pyde
from pyde import Choice
from tests.support import BOX, assert_same, bumpy, finish

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run"


@pytest.fixture(params=[None, 6])
def shared(request, path):
    options = {"concurrency": request.param, "checkpoint": path, "record": True, "max_evals": 60}
    return lambda **more: pyde.Optimizer(BOX, **options | more)


@needs_fork
def test_three_processes_lose_nothing(run_script):
    done = run_script("""
        import multiprocessing, os, time
        import filelock, numpy as np, pyde

        os.fsync = lambda descriptor: None

        def opened():
            options = dict(method="auto", max_evals=45, record=True, concurrency=concurrency)
            return pyde.Optimizer([(-5, 5)] * 3, checkpoint=f"run{concurrency}", **options)

        def work(short_lived):
            start.wait()
            opt, told = opened(), []
            while not opt.done:
                points = opt.ask(2)
                time.sleep(0.002)
                told += (values := [x @ x for x in points])
                if short_lived:
                    (opt := opened()).tell(values, points=points)
                else:
                    opt.tell(values)
            return told

        context = multiprocessing.get_context("fork")
        start = context.Barrier(3)
        for concurrency in (None, 6):
            with context.Pool(3) as pool:
                told = sum(pool.map(work, [False, False, True], 1), [])
            result = opened().result
            rows = result.evaluations
            print(result.nfev, sorted(rows.value) == sorted(told), result.fun == min(told))
    """)
    assert (done.stdout, done.stderr) == ("45 True True\n" * 2, "")


def test_each_sees_what_the_others_did(shared):
    a, b, viewer = shared(), shared(), shared()
    c = pickle.loads(pickle.dumps(a))
    points = np.vstack([a.ask(2), b.ask(2), c.ask(2)])
    assert len(np.unique(points, axis=0)) == 6
    np.testing.assert_array_equal(viewer.pending, points)
    b.tell([3, 4])
    early = viewer.result
    a.tell([1, 2])
    b.tell([5], points=points[4:5])
    assert viewer.result.evaluations.value.tolist() == [3, 4, 1, 2, 5]
    assert viewer.result.evaluations.seconds.notna().all()
    assert early.evaluations.value.tolist() == [3, 4]
    assert (len(a.pending), a.result.seed) == (1, b.result.seed)
    finish(c, bumpy)
    assert (viewer.done, viewer.result.nfev, len(viewer.result.evaluations)) == (True, 60, 60)


def test_taking_turns_gives_the_bits_of_one(method, path):
    options = {"method": method, "max_evals": 100, "seed": 1}
    pair = [pyde.Optimizer(BOX, checkpoint=path, **options) for _ in range(2)]
    while not pair[0].done:
        points = pair[0].ask(25)
        pair[1].tell(bumpy(points), points=points)
        pair.reverse()
    assert_same(pair[0].result, pyde.optimize(bumpy, BOX, **options))


def test_points_that_another_has_told_are_kept_too(shared):
    a, b = shared(), shared()
    points = a.ask()
    np.testing.assert_array_equal(b.ask(), points)
    a.tell(bumpy(points))
    with pytest.warns(RuntimeWarning, match=r"use ask\(n\)"):
        b.tell(bumpy(points) - 1)
    assert (a.result.nfev, a.result.fun) == (len(points), bumpy(points).min() - 1)


def test_the_run_may_end_between_done_and_ask(shared):
    a = shared()
    assert not a.done
    finish(shared(), bumpy)
    assert len(a.ask(1)) == 0
    a.tell([])
    assert a.done
    with pytest.raises(RuntimeError, match="the run has stopped"):
        a.ask(1)


def test_a_larger_budget_reaches_those_who_have_the_run_open(shared, method):
    a = shared(method=method)
    points = a.ask(1)
    a.tell(bumpy(points))
    shared(method=method, max_evals=70).tell(9, points=np.zeros(5))
    assert finish(a, bumpy).nfev == 70


@needs_fork
def test_the_lock_of_a_killed_process_is_free_though_its_child_lives(path):
    source = f"""if True:
        import os, sys, pyde

        def func(x):
            if os.fork():
                print(flush=True)
            sys.stdin.read()
            os._exit(0)

        pyde.optimize(func, {BOX}, checkpoint={str(path)!r})
    """
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", source], **pipes) as holder:
        holder.stdout.readline()
        opt = pyde.Optimizer(BOX, checkpoint=path)
        assert opt.result.nfev == 0  # looking needs no lock
        assert not opt._file._lock.acquire(0)
        holder.kill()
        holder.wait()
        assert len(opt.ask(3)) == 3


def test_a_folder_that_cannot_be_written_can_be_looked_at(shared, monkeypatch):
    def refuse(*args, **options):
        raise PermissionError(errno.EROFS, "Read-only file system")

    opt = shared()
    points = opt.ask(2)
    opt.tell([1], points=points[:1])
    with monkeypatch.context() as patch:  # permissions do not bind root
        for target in ("filelock.FileLock", "pyde._run.checkpoint.format.write_atomically"):
            patch.setattr(target, refuse)
        patch.setattr("os.access", lambda *args: False)
        opt = shared()
        assert (opt.done, opt.result.fun, len(opt.pending)) == (False, 1, 1)
        with pytest.raises(OSError, match="cannot write the checkpoint: Read-only"):
            opt.tell([0], points=points[1:])
    opt.tell([0], points=points[1:])
    assert shared().result.evaluations.value.tolist() == [1, 0]


def test_a_second_optimize_is_saved_beside_the_first(path, monkeypatch):
    def second_run(state):
        with pytest.warns(RuntimeWarning, match="another run is using"):
            inner.append(pyde.optimize(bumpy, BOX, max_evals=150, checkpoint=path, **options))
        return True

    monkeypatch.setattr("pyde._run.checkpoint._BRIEF", 0.0)
    inner, options = [], {"seed": 1, "record": True}
    first = pyde.optimize(bumpy, BOX, checkpoint=path, callback=second_run, **options)
    (other,) = path.parent.glob("run.????????")
    for file, result in ((path, first), (other, inner[0])):
        saved = pyde.Optimizer(BOX, checkpoint=file, **options).result
        assert (saved.fun, len(saved.evaluations)) == (result.fun, result.nfev)


@needs_fork
def test_a_forked_pool_can_end_its_workers(run_script):
    done = run_script("""
        import ctypes, multiprocessing, os, signal
        from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
        import pyde

        def func(x):
            both_busy.wait()
            if x[0] == 0:
                os._exit(1)
            assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
            ctypes.PyDLL(None).sleep(200)

        def set_up():
            both_busy

        context = multiprocessing.get_context("fork")
        both_busy = context.Barrier(2)
        with ProcessPoolExecutor(2, context, set_up) as pool:
            try:
                pyde.optimize(func, [(0, 1)], x0=[0], max_evals=2, workers=pool, checkpoint="run")
            except BrokenExecutor:
                workers = list(pool._processes.values())
        print(sorted(worker.exitcode for worker in workers))
    """)
    assert done.stdout == "[-15, 1]\n", done.stderr


class Estimator:
    def __init__(self, kind):
        self.kind, self.alpha = kind, 1.0

    def __repr__(self):
        return f"Estimator({self.kind}, alpha={self.alpha})"

    def __setitem__(self, name, value):
        setattr(self, name, value)

    def __getitem__(self, name):
        return getattr(self, name)


def tune(p):
    p["model"]["alpha"] = p["alpha"]
    return (p["model"]["alpha"] - 0.3) ** 2 + p["model"]["kind"]


@pytest.mark.parametrize("make", [Estimator, lambda kind: {"kind": kind, "alpha": 1.0}])
def test_options_that_the_objective_changes(make, path):
    def run(choice, budget):
        space = {"model": choice, "alpha": (0, 1)}
        return pyde.optimize(tune, space, max_evals=budget, checkpoint=path, seed=1).nfev

    models = [make(0), make(1)]
    choice = Choice(models)
    assert run(choice, 40) == 40
    models[0]["alpha"] = 0.3  # as for a last fit of the winner
    assert run(choice, 50) == 50
    assert run(Choice(models), 60) == 60
    assert run(Choice(pickle.loads(pickle.dumps(models))), 70) == 70
    assert run(Choice(make(0), make(1)), 80) == 80  # as in a new process
    for others in ([make(1), make(0)], [make(0), make(2)]):
        with pytest.raises(ValueError, match="differs in parameters"):
            run(Choice(others), 90)
