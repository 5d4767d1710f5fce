"""Tiny optima in wide ranges, and problems at the limits of size."""

import ctypes

import numpy as np
import pytest
from scipy import LowLevelCallable

import pyde


@pytest.mark.parametrize("bounds", [(1e-20, 1e-2), (0, 1e-2), (-1, -1e-30)])
@pytest.mark.parametrize("method", ["classic", "auto"])
def test_an_optimum_far_below_the_range(run_script, method, bounds):
    done = run_script(f"""
        import pyde
        for seed in range(5):
            f = lambda x: (abs(x[0]) / 3.4e-15 - 1) ** 2
            print(pyde.optimize(f, [{bounds}], method={method!r}, seed=seed).x[0])
    """)
    np.testing.assert_allclose(np.abs(np.loadtxt(done.stdout.split())), [3.4e-15] * 5, rtol=1e-4)


def test_a_nonlinear_equality_in_many_variables_stops_on_time(run_script):
    done = run_script("""
        import itertools, time, types, numpy as np, pyde

        calls = itertools.count()
        time.monotonic = lambda: 1e-3 * next(calls)  # a clock that the constraint drives
        ball = types.SimpleNamespace(fun=lambda x: time.monotonic() * 0 + x @ x, lb=1, ub=1)
        result = pyde.optimize(np.sum, [(-5, 5)] * 100_000, constraints=ball, max_time=1)
        print(result.status, time.monotonic() < 1.5)
    """)
    assert done.stdout == "max_time True\n", done.stderr


def test_a_thousand_sparse_equalities_take_little_memory(run_script):
    done = run_script("""
        import tracemalloc, numpy as np, pyde
        from scipy import optimize, sparse

        D = 100_000
        sums = sparse.csr_array((np.ones(D), (np.arange(D) // 100, np.arange(D))))
        tracemalloc.start()
        result = pyde.optimize(
            np.sum, [(0, 1)] * D, constraints=optimize.LinearConstraint(sums, 20, 20),
            pop_size=4, max_evals=8,
        )
        _, peak = tracemalloc.get_traced_memory()
        print(result.nfev, np.allclose(sums @ result.x, 20), peak < 1e8)
    """)
    assert done.stdout == "8 True True\n", done.stderr


def test_scipys_function_refuses_a_population_past_the_limits(run_script):
    done = run_script("import pyde; pyde.differential_evolution(sum, [(0, 1)] * 100_000)")
    assert "makes 1,500,000 members of 100,000 variables" in done.stderr


def test_a_long_is_taken_for_an_int_only_where_they_are_the_same(monkeypatch):
    pointer = ctypes.POINTER(ctypes.c_double)
    func = LowLevelCallable(
        ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, pointer)(lambda n, x: x[n - 1]),
        signature="double (long, double *)",
    )
    monkeypatch.setattr(ctypes, "c_long", ctypes.c_int64)
    with pytest.raises(TypeError, match="signature"):
        pyde.optimize(func, [(1, 2)])
    monkeypatch.setattr(ctypes, "c_long", ctypes.c_int32)
    assert pyde.optimize(func, [(1, 2)]).fun == pytest.approx(1)
