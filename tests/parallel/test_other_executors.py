"""What mpi4py's and Dask's executors do differently from the standard ones."""

import ctypes
import os
import time

import pytest

import pyde


def test_the_initializer_of_an_mpi_pool_has_its_way(run_script):
    """The stand-in, like mpi4py's, has the script in its workers and forgets its options."""
    done = run_script("""
        import multiprocessing
        from concurrent.futures import Executor, ProcessPoolExecutor
        import pyde

        class MPIPoolExecutor(Executor):
            def __init__(self, max_workers, initializer, initargs):
                self._options = {"initializer": initializer, "initargs": initargs}
                self._pool = None

            def bootup(self):
                given = map(self._options.pop, ("initializer", "initargs"))
                self._pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), *given)

            def submit(self, *call):
                self._pool or self.bootup()
                return self._pool.submit(*call)

        c = d = later = 0

        def set_c(value):
            global c
            c = value

        def set_d(value):
            global d
            d = value

        def f(x):
            return c + d + later

        if __name__ == "__main__":
            later = 0.5
            started = MPIPoolExecutor(1, initializer=set_c, initargs=(2,))
            started.bootup()
            hidden = MPIPoolExecutor(*[1, set_d, (4,)])
            for pool in (started, hidden, hidden):
                print(pyde.optimize(f, [(0, 1)], workers=pool, max_evals=4).fun)
    """)
    assert done.stdout.split() == ["2.5", "4.5", "4.5"], done.stderr


@pytest.mark.skipif(os.name != "posix", reason="it calls the C library's sleep")
@pytest.mark.filterwarnings("ignore:the objective failed")
def test_a_call_that_holds_the_gil_on_dask(tmp_path):
    def func(x):
        if x[0] == 0:
            time.sleep(0.05)
            ctypes.PyDLL(None).sleep(3600)
        return x[0]

    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=tmp_path,
    )
    with cluster, distributed.Client(cluster) as client:
        workers = client.run(os.getpid).values()
        options = {"workers": client.get_executor(), "timeout": 1, "max_evals": 45, "seed": 1}
        try:
            result = pyde.optimize(func, [(0, 1)], x0=[[0.5], [0]], on_error="skip", **options)
        finally:
            for worker in workers:
                os.kill(worker, 9)
    assert (result.nfev, result.failures) == (45, 1)
