"""Drives the plain C baseline in plain.c."""

import ctypes
from functools import cache

import numpy as np

from pyde._base.types import Floats
from pyde.cec2005 import Problem, problem
from pyde.cec2005._constants import block, matrix, shift
from tools.bench import native
from tools.bench.timing import Job

# The function whose matrices each rotated function uses.
MATRICES = {n: n for n in (3, 7, 8, 10, 11, 14, 16, 18, 21, 22, 24)}
MATRICES |= {17: 16, 19: 18, 20: 18, 23: 21, 25: 24}


@cache
def library() -> ctypes.CDLL:
    plain = native.load("plain.c")
    pointer, integer = ctypes.c_void_p, ctypes.c_int
    plain.plain_select.argtypes = [integer, integer, integer, ctypes.c_double, pointer, pointer]
    plain.plain_evaluate.argtypes = [pointer, pointer, integer]
    return plain


def constants(p: Problem) -> tuple[Floats, Floats | None]:
    origins = p.optimum
    if p.number >= 15:
        origins = np.vstack([p.optimum, shift(p.number - p.number % 3, p.dim)[1:]])
    if p.number in MATRICES:
        return origins, np.ascontiguousarray(matrix(MATRICES[p.number], p.dim))
    if keys := {5: ["f5_a"], 12: ["f12_a", "f12_b"]}.get(p.number):
        return origins, np.ascontiguousarray([block(key, p.dim).T for key in keys])
    return origins, None


def job(number: int, points: Floats) -> Job:
    """Evaluates the points in one C loop, once that is shown to agree with pyde.

    The C code holds one problem, so the job lasts until the next call of this function.
    """
    count, dim = points.shape
    p = problem(number, dim, noise=False)
    values = np.empty(count)
    arrays = (*constants(p), values, np.ascontiguousarray(points))
    origins, matrices, out, x = (
        None if array is None else array.ctypes.data_as(ctypes.c_void_p) for array in arrays
    )
    plain = library()

    def evaluate(_alive: object = arrays) -> int:
        plain.plain_evaluate(out, x, count)
        return count

    plain.plain_select(number, dim, False, p.bias, origins, matrices)
    evaluate()
    tolerance = 1e-8 if number == 22 else 1e-9
    np.testing.assert_allclose(values, p(points), tolerance, tolerance, err_msg=f"plain C, {p}")
    plain.plain_select(number, dim, True, p.bias, origins, matrices)
    return evaluate
