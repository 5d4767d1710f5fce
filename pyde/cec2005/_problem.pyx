"""A function of the suite at one dimension, as users and the engine call it."""

import numpy as np

cimport numpy as cnp
from cpython.object cimport PyObject
from libc.stdint cimport uint32_t

from pyde.cec2005._formulas cimport BLOCK, scratch_size
from pyde.engine._calls cimport as_points
from pyde.engine._cpu cimport kernels
from pyde.engine._kernels cimport stride_of
from pyde.engine._objective cimport Batch

from pyde.cec2005._catalogue import CATALOGUE, accuracy
from pyde.cec2005._constants import MAX_DIM, OFFICIAL_DIMS
from pyde.cec2005._functions import RECIPES

cnp.import_array()

cdef extern from *:
    """
    #define pyde_enable_vectorcall(type) ( \\
        ((PyTypeObject *)(type))->tp_vectorcall_offset = offsetof(struct Problem, vectorcall), \\
        ((PyTypeObject *)(type))->tp_flags |= Py_TPFLAGS_HAVE_VECTORCALL)
    """
    void enable_vectorcall "pyde_enable_vectorcall" (object problem_type)
    Py_ssize_t PyVectorcall_NARGS(size_t count)
    object PyObject_Vectorcall(object func, PyObject** args, size_t count, PyObject* names)

cdef enum:
    # Coordinates of a large batch that are padded, and evaluated without the GIL, at a time.
    CHUNK = 32768
    # The scratch starts with the values of a block and their slack, in whole cache lines.
    VALUES = 64


cdef object frozen(values):
    array = np.array(values, dtype=np.float64)
    array.flags.writeable = False
    return array


cdef public class Problem(Objective) [object Problem, type ProblemType]:
    """One CEC 2005 function, made by `pyde.cec2005.problem`.

    Call it with a point of shape (dim,) for a float, or with (n, dim) points for n values.
    """

    def __cinit__(self, int number, Py_ssize_t dim, bint noise, uint64_t key, uint64_t calls=0):
        if number not in CATALOGUE or not 2 <= dim <= MAX_DIM:
            raise ValueError(f"there is no f{number} at D = {dim}: use pyde.cec2005.problem")
        entry = CATALOGUE[number]
        self.number = number
        self.dim = dim
        self.noise = noise
        self.key = key
        self.calls = calls
        self.name = entry.name
        self.bias = entry.bias
        self.accuracy = accuracy(number)
        self.official = dim in OFFICIAL_DIMS
        self.init_bounds = frozen([(entry.low, entry.high)] * dim)
        self.bounds = self.init_bounds if entry.bounded else None
        self.formula, optimum = RECIPES[number](dim, noise)
        self.optimum = frozen(optimum)

        self.scratch_size = VALUES + scratch_size(dim)
        self.patience = max(BLOCK, 1_000_000 // (dim * dim))
        self.trifle = 4096 // dim
        self.vectorcall = <void*>vectorcall
        self.arena = Arena()
        self.point = self.arena.reals(stride_of(dim))
        self.scratch = self.arena.reals(self.scratch_size)

    def __reduce__(self):
        return Problem, (self.number, self.dim, self.noise, self.key, self.calls)

    def __repr__(self):
        mark = "" if self.official else ", unofficial"
        return f"<CEC 2005 f{self.number}, D = {self.dim}{mark}: {self.name}>"

    def __call__(self, x):
        return self.call(x)

    cdef object call(self, x):
        cdef cnp.ndarray array = as_points(x, self.dim)
        if array.ndim == 1:
            return self.single(<double*>cnp.PyArray_DATA(array))

        cdef Py_ssize_t n = array.shape[0], step = BLOCK * (1 + CHUNK // (BLOCK * self.dim))
        cdef uint64_t first = self.calls
        self.calls += n
        if n <= step:
            return self.evaluate_array(array, None, first, self.key)
        values = np.empty(n)
        for start in range(0, n, step):
            part = slice(start, start + step)
            values[part] = self.evaluate_array(array[part], None, first + start, self.key)
        return values

    cdef double single(self, const double* x) noexcept:
        cdef uint32_t row = 0
        cdef Batch block
        block.points = x
        if not self.formula.needs_no_padding:
            kernels.pad(self.point, x, self.dim)
            block.points = self.point
        block.values = self.scratch
        block.count = 1
        block.noise_key = self.key
        block.first = self.calls
        block.rows = &row
        block.scratch = self.scratch + VALUES
        self.calls += 1
        self.formula.evaluate(&block)
        return block.values[0] + self.bias

    cdef int evaluate(self, const Batch* batch) except -1 nogil:
        cdef Batch block = batch[0]
        cdef Py_ssize_t start = 0, i
        cdef double bias = self.bias
        block.values = batch.scratch
        block.scratch = batch.scratch + VALUES
        while start < batch.count:
            block.points = batch.points + start * stride_of(self.dim)
            block.rows = batch.rows + start
            block.count = min(BLOCK, batch.count - start)
            self.formula.evaluate(&block)
            for i in range(block.count):
                batch.values[start + i] = block.values[i] + bias
            start += BLOCK
        return 0


# Cython calls an extension type with a tuple of arguments, which costs as much as the quickest
# functions do. So Problem, and the compiled types derived from it, take the vectorcall protocol.
cdef object vectorcall(Problem problem, PyObject** args, size_t count, PyObject* names):
    if PyVectorcall_NARGS(count) == 1 and names == NULL:
        return problem.call(<object>args[0])
    return PyObject_Vectorcall(problem.__call__, args, count, names)


enable_vectorcall(Problem)
