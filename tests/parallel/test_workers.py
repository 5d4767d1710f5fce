"""Worker processes and executors."""

import os
import threading
import traceback
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor

import cloudpickle
import loky
import numpy as np
import psutil
import pytest

import pyde
from tests.support import BOX, Recorder, assert_same, bumpy

OPTIONS = {"max_evals": 300, "seed": 1}


def leave_pid(folder):
    """For an objective to call. A closure, so that workers need not import this module."""
    return lambda: (folder / f"{os.getpid()}.pid").touch()


def pids(folder):
    return [int(path.stem) for path in folder.glob("*.pid")]


class Measured(Executor):
    """Passes each task to another executor, and notes how many bytes it carries."""

    def __init__(self, inner):
        self.inner, self.sizes = inner, []

    def submit(self, func, *arguments):
        self.sizes.append(len(cloudpickle.dumps(arguments)))
        return self.inner.submit(func, *arguments)


def check_data_is_sent_rarely(executor):
    data, measured = np.zeros(100_000), Measured(executor)
    options = {"max_evals": 1500, "seed": 1}
    assert_same(
        pyde.optimize(
            lambda x, data: bumpy(x) + data[0], BOX, args=(data,), workers=measured, **options
        ),
        pyde.optimize(bumpy, BOX, **options),
    )
    assert len(measured.sizes) >= 50
    # The executor chooses who takes a copy, so each has an even chance of reaching the worker
    # that lacks it. A copy in each of the 50 generations would be too many.
    assert 1 <= sum(size > data.nbytes for size in measured.sizes) < 40


def test_a_closure_in_a_script_with_no_main_guard(run_script):
    done = run_script("""
        import pyde

        class Mine(Exception):
            def __init__(self, code, place):
                super().__init__(f"code {code} at {place}")
                self.code = code

        def shifted(by):
            return lambda x: (x - by) @ (x - by)

        def failing(x):
            raise Mine(7, "here")

        print("started")
        runs = [
            pyde.optimize(shifted(2), [(-5, 5)] * 3, max_evals=200, seed=1, workers=workers)
            for workers in (1, 2)
        ]
        print((runs[0].population == runs[1].population).all())
        try:
            pyde.optimize(failing, [(-5, 5)], workers=2)
        except Mine as error:
            print(error, error.code)
        pyde.optimize(sum, [(-5, 5)], max_evals=1, workers=2)  # exits with a pool left idle
    """)
    assert (done.stdout, done.stderr) == ("started\nTrue\ncode 7 at here 7\n", "")


def test_an_exception_arrives_with_its_traceback_and_leaves_no_process(tmp_path):
    note, calls = leave_pid(tmp_path), []

    def func(x):
        note()
        calls.append(x)
        if len(calls) == 100:
            error = ValueError("mine")
            error.lock = threading.Lock()  # which cannot be pickled
            raise error
        return x @ x

    with pytest.raises(ValueError, match=r"^mine\nThe objective failed at x = ") as caught:
        pyde.optimize(func, BOX, workers=2)
    assert ", in func" in "".join(traceback.format_exception(caught.value))
    assert pids(tmp_path)
    assert not any(map(psutil.pid_exists, pids(tmp_path)))


def test_a_worker_that_dies_is_reported_and_the_checkpoint_holds(tmp_path):
    trap, calls = tmp_path / "trap", []
    trap.touch()

    def func(x):
        calls.append(x)
        if len(calls) == 50 and trap.exists():
            os._exit(1)
        return bumpy(x)

    with pytest.raises(BrokenExecutor, match="a worker process died"):
        pyde.optimize(func, BOX, workers=2, checkpoint=tmp_path / "run", **OPTIONS)
    trap.unlink()
    resumed = pyde.optimize(func, BOX, checkpoint=tmp_path / "run", **OPTIONS)
    assert_same(resumed, pyde.optimize(bumpy, BOX, **OPTIONS))
    assert 0 < len(calls) <= 270


@pytest.mark.skipif(os.name != "posix", reason="signals a process group")
def test_ctrl_c_in_a_terminal_ends_workers_that_never_return(run_script, tmp_path):
    done = run_script("""
        import os, signal, threading
        import pyde

        os.setpgrp()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        calls = []

        def func(x):
            open(f"{os.getpid()}.pid", "w").close()
            calls.append(x)
            if len(calls) == 40:
                try:
                    os.mkdir("pressed")
                    os.killpg(0, signal.SIGINT)
                finally:
                    threading.Event().wait()
            return x @ x

        try:
            pyde.optimize(func, [(-5, 5)] * 3, workers=2)
        except KeyboardInterrupt as interrupt:
            print(interrupt.result.status, interrupt.result.success)
    """)
    assert done.stdout == "interrupted True\n", done.stderr
    assert not any(map(psutil.pid_exists, pids(tmp_path)))


def test_what_cannot_be_pickled_is_named():
    lock = threading.Lock()
    with pytest.raises(TypeError, match=r"cannot be sent to worker processes.*lock"):
        pyde.optimize(lambda x, lock: 0, BOX, args=(lock,), workers=2)


def test_the_objective_is_not_sent_with_every_point():
    with loky.ProcessPoolExecutor(2) as pool:
        check_data_is_sent_rarely(pool)
        # Noise is fixed by a point's place in the run, in whatever process it is evaluated.
        noisy = pyde.cec2005.problem(4, 10)
        assert_same(pyde.optimize(noisy, workers=pool, **OPTIONS), pyde.optimize(noisy, **OPTIONS))


def test_threads_run_at_once_and_the_executor_stays_open():
    together, first = threading.Barrier(3), iter(range(3))

    def func(x):
        if next(first, None) is not None:
            together.wait(60)
        return bumpy(x)

    with ThreadPoolExecutor(3) as threads:
        assert pyde.optimize(func, BOX, workers=threads, **OPTIONS).nfev == 300
        with pytest.raises(KeyError):
            pyde.optimize(Recorder(fail_at=0, error=KeyError()), BOX, workers=threads)
        assert threads.submit(int).result() == 0


def test_a_time_limit_does_not_wait_for_a_hung_call():
    release, first = threading.Event(), iter([True])

    def func(x):
        return release.wait(60) if next(first, False) else 2.0

    with ThreadPoolExecutor(2) as threads:
        result = pyde.optimize(func, BOX, workers=threads, max_time=0.01)
        release.set()
    assert (result.status, result.fun) == ("max_time", 2)


def test_workers_are_killed_while_tasks_are_still_queued(run_script):
    done = run_script(
        """
        import time
        import psutil, pyde

        calls = []  # each worker has its own

        def func(x):
            calls.append(x)
            if len(calls) == 2:
                raise ValueError("mine")
            time.sleep(3600 if len(calls) > 2 else 0)
            return 0.0

        try:
            pyde.optimize(func, [(-1, 1)], pop_size=200, workers=2)
        except ValueError:
            left = [p for p in psutil.Process().children() if "LokyProcess" in str(p.cmdline())]
            print(len(left), flush=True)
            for process in left:
                process.kill()
        """
    )
    assert (done.stdout.strip(), done.stderr) == ("0", "")
