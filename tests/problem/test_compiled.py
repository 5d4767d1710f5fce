"""Numba, ctypes and LowLevelCallable objectives."""

import ctypes
import threading
from concurrent.futures import ProcessPoolExecutor

import numba
import numpy as np
import pytest
from numba import types
from scipy import LowLevelCallable

import pyde
from tests.support import BOX, assert_same

DOUBLES = ctypes.POINTER(ctypes.c_double)
PLAIN = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, DOUBLES)
OPTIONS = {"max_evals": 400, "seed": 1}


def distance(x, shift=1.0):
    return sum(abs(value - shift) for value in x)


@pytest.fixture(scope="module")
def plain():
    @numba.cfunc(types.double(types.intc, types.CPointer(types.double)))
    def func(n, x):
        total = 0.0
        for j in range(n):
            total += abs(x[j] - 1.0)
            x[j] = 99.0
        return total

    return func


@pytest.fixture(scope="module")
def with_data():
    @numba.cfunc(types.double(types.intc, types.CPointer(types.double), types.voidptr))
    def func(n, x, data):
        total = 0.0
        for j in range(n):
            total += abs(x[j] - numba.carray(data, 1, np.float64)[0])
        return total

    return func


def as_ndpointer(func):
    pointer = PLAIN(func.address)
    pointer.argtypes = [ctypes.c_int, np.ctypeslib.ndpointer(np.float64)]
    return pointer


@pytest.mark.parametrize(
    "form", [lambda f: f, lambda f: f.ctypes, lambda f: LowLevelCallable(f.ctypes), as_ndpointer]
)
@pytest.mark.parametrize("workers", [1, 2])
def test_each_form_gives_the_run_of_the_python_function(plain, form, workers, method):
    assert_same(
        pyde.optimize(form(plain), BOX, method=method, workers=workers, **OPTIONS),
        pyde.optimize(distance, BOX, method=method, **OPTIONS),
    )


def test_user_data_is_passed(with_data):
    shift = ctypes.c_double(-2.5)
    func = LowLevelCallable(with_data.ctypes, ctypes.cast(ctypes.pointer(shift), ctypes.c_void_p))
    assert_same(
        pyde.optimize(func, BOX, **OPTIONS), pyde.optimize(distance, BOX, args=-2.5, **OPTIONS)
    )


def test_fixed_and_integer_variables_reach_it(plain):
    options = {"bounds": [(-5, 5), (2.5, 2.5), (-5, 5)], "integrality": [1, 0, 0], **OPTIONS}
    assert_same(pyde.optimize(plain, **options), pyde.optimize(distance, **options))


@pytest.mark.parametrize("workers", [1, 2])
def test_it_runs_without_the_gil(workers):
    holds_gil = ctypes.cast(ctypes.pythonapi.PyGILState_Check, ctypes.c_void_p).value
    check = ctypes.CFUNCTYPE(ctypes.c_int)(holds_gil)

    @numba.cfunc(types.double(types.intc, types.CPointer(types.double)))
    def func(n, x):
        return -check()

    assert pyde.optimize(func, BOX, workers=workers, **OPTIONS).fun == 0


def test_workers_are_threads_that_end_with_the_run():
    seen = set()
    func = PLAIN(lambda n, x: seen.add(threading.current_thread()) or x[0])
    pyde.optimize(func, BOX, workers=2, **OPTIONS)
    assert 1 <= len(seen) <= 2
    assert not any(thread.is_alive() for thread in seen)


@pytest.mark.parametrize(
    ("signature", "named"),
    [
        ((ctypes.c_float, ctypes.c_int, DOUBLES), "c_float"),
        ((None, ctypes.c_int, DOUBLES), "void"),
        ((ctypes.c_double, DOUBLES, ctypes.c_int), r"double \(double \*, int\)"),
        ((ctypes.c_double, ctypes.c_int64, DOUBLES), "c_long"),
        ((ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_float)), "c_float"),
        ((ctypes.c_double, ctypes.c_double), r"double \(double\)"),
    ],
)
def test_a_wrong_signature_is_refused(signature, named):
    func = ctypes.CFUNCTYPE(*signature)(lambda *arguments: 0)
    with pytest.raises(TypeError, match=rf"signature double \(int, double \*\).* not .*{named}"):
        pyde.optimize(func, BOX)


def test_other_misuse_is_refused(plain):
    with pytest.raises(TypeError, match=r"not double \(double\)"):
        pyde.optimize(numba.cfunc("float64(float64)")(lambda x: x), BOX)
    with pytest.raises(TypeError, match=r"not double \(double\)"):
        pyde.optimize(LowLevelCallable(plain.ctypes, signature="double (double)"), BOX)
    with pytest.raises(TypeError, match="without the GIL"):
        pyde.optimize(ctypes.pythonapi.Py_GetVersion, BOX)
    with pytest.raises(ValueError, match="null pointer"):
        pyde.optimize(PLAIN(), BOX)
    with pytest.raises(ValueError, match="takes no args"):
        pyde.optimize(plain, BOX, args=(1,))
    with pytest.raises(ValueError, match="vectorized must be False"):
        pyde.optimize(plain, BOX, vectorized=True)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_it_cannot_be_sent_to_another_process(plain):
    with ProcessPoolExecutor(1) as pool, pytest.raises(TypeError, match="use workers=N"):
        pyde.optimize(plain, BOX, workers=pool)


def test_a_checkpoint_tells_compiled_functions_apart(plain, tmp_path):
    first = pyde.optimize(plain.ctypes, BOX, checkpoint=tmp_path / "run", **OPTIONS)
    assert_same(pyde.optimize(plain.ctypes, BOX, checkpoint=tmp_path / "run", **OPTIONS), first)
    with pytest.raises(ValueError, match="differs in the objective"):
        pyde.optimize(PLAIN(lambda n, x: x[0]), BOX, checkpoint=tmp_path / "run", **OPTIONS)
