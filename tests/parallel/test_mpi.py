"""The executor of mpi4py."""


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
