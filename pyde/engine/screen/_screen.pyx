"""A run's constraints: moves trials onto the equalities, and sums what is still missed.

A Limit measures one constraint, for each way in which it can be given. Its owner has `dim`, `width`
and `limits()`, and is asked to `read` whatever is not plain numbers.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport fabs
from libc.string cimport memcpy, memset

from pyde.engine._calls cimport Caller, copy_numbers
from pyde.engine._cpu cimport kernels
from pyde.engine._kernels cimport stride_of
from pyde.engine._memory cimport from_array, to_array
from pyde.engine._objective cimport Batch, Objective
from pyde.engine.screen._plane cimport BLOCK

cnp.import_array()


cdef class Limit(Arena):
    """c(x) = x."""

    def __init__(self, owner):
        self.owner, self.dim = owner, owner.dim
        if owner.width is not None:
            self.read_limits()

    cdef int read_limits(self) except -1:
        low, high, slack = self.owner.limits()
        self.low, self.high, self.slack = self.batch(low), self.batch(high), self.batch(slack)
        self.width = len(low)
        return 0

    cdef double excess(self, const double* values) noexcept nogil:
        """NaN if a value is."""
        cdef double total = 0.0, c
        cdef Py_ssize_t k
        for k in range(self.width):
            c = values[k]
            if not (self.low[k] <= c <= self.high[k] or fabs(c - self.low[k]) <= self.slack[k]):
                total += self.low[k] - c if c < self.low[k] else c - self.high[k]
        return total

    cdef int add_excesses(self, const double* points, Py_ssize_t n, double* totals) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(n):
            totals[i] += self.excess(points + i * stride_of(self.dim))
        return 0


@cython.final
cdef class Linear(Limit):
    """c(x) = matrix @ x. Unlike a BLAS, it gives a point the same bits in any batch."""

    cdef double* columns
    cdef double* values

    def __init__(self, owner, matrix):
        super().__init__(owner)
        self.columns = self.batch(matrix.T)
        self.values = self.reals(BLOCK * stride_of(self.width))

    def __call__(self, points):
        cdef Arena arena = Arena()
        cdef Py_ssize_t n = len(points)
        cdef double* values = arena.reals(n * stride_of(self.width))
        if points.shape != (n, self.dim):
            raise ValueError(f"expected shape (n, {self.dim}), got {points.shape}")
        kernels.rotate(values, arena.batch(points), self.columns, n, self.dim, self.width)
        return to_array(values, n, self.width)

    cdef int add_excesses(self, const double* points, Py_ssize_t n, double* totals) except -1 nogil:
        cdef Py_ssize_t start = 0, count, i
        while start < n:
            count = min(BLOCK, n - start)
            kernels.rotate(self.values, points + start * stride_of(self.dim), self.columns, count,
                           self.dim, self.width)
            for i in range(count):
                totals[start + i] += self.excess(self.values + i * stride_of(self.width))
            start += BLOCK
        return 0


@cython.final
cdef class ByPoint(Limit):
    """A Python function of one point."""

    cdef Caller caller
    cdef double* values

    def __init__(self, owner, func, naming):
        super().__init__(owner)
        self.calls_python = True
        self.caller = Caller(func, (), self.dim, naming)

    cdef int add_excesses(self, const double* points, Py_ssize_t n, double* totals) except -1 nogil:
        cdef Py_ssize_t i
        with gil:
            for i in range(n):
                self.take_values(self.caller.call(points + i * stride_of(self.dim)))
                totals[i] += self.excess(self.values)
        return 0

    cdef int take_values(self, returned) except -1:
        if self.values == NULL or not copy_numbers(self.values, returned, self.width):
            numbers = self.owner.read(returned)
            if self.values == NULL:
                self.read_limits()
                self.values = self.reals(self.width)
            if not copy_numbers(self.values, numbers, self.width):
                raise ValueError(f"expected {self.width} numbers")
        return 0


@cython.final
cdef class ByBatch(Limit):
    """A Python function of rows of points, which gives a number or a row for each."""

    cdef object func

    def __init__(self, owner, func):
        super().__init__(owner)
        self.calls_python, self.func = True, func

    cdef int add_excesses(self, const double* points, Py_ssize_t n, double* totals) except -1 nogil:
        with gil:
            return self.add_rows(self.func(to_array(points, n, self.dim)), n, totals)

    cdef int add_rows(self, rows, Py_ssize_t n, double* totals) except -1:
        cdef Py_ssize_t i
        if not self.fits(rows, n):
            rows = self.owner.read_rows(rows, n)
            if self.low == NULL:
                self.read_limits()
            if not self.fits(rows, n):
                raise ValueError(f"expected {self.width} numbers for each of {n} points")
        cdef cnp.ndarray array = cnp.PyArray_GETCONTIGUOUS(rows)
        for i in range(n):
            totals[i] += self.excess(<double*>cnp.PyArray_DATA(array) + i * self.width)
        return 0

    cdef bint fits(self, rows, Py_ssize_t n) noexcept:
        if self.low == NULL or not cnp.PyArray_CheckExact(rows):
            return False
        cdef cnp.ndarray array = <cnp.ndarray>rows
        return (cnp.PyArray_TYPE(array) == cnp.NPY_DOUBLE and cnp.PyArray_ISBEHAVED_RO(array)
                and 1 <= array.ndim <= 2 and array.shape[0] == n
                and cnp.PyArray_SIZE(array) == n * self.width)


@cython.final
cdef class ByObjective(Limit):
    """A compiled function, which gives one number."""

    cdef Objective func
    cdef double* scratch

    def __init__(self, owner, Objective func not None):
        super().__init__(owner)
        self.func, self.scratch = func, self.reals(func.scratch_size)

    cdef int add_excesses(self, const double* points, Py_ssize_t n, double* totals) except -1 nogil:
        cdef double value
        cdef Py_ssize_t i
        cdef Batch batch = Batch(points, &value, 1, 0, 0, NULL, self.scratch, NULL, NULL)
        for i in range(n):
            batch.points = points + i * stride_of(self.dim)
            self.func.evaluate(&batch)
            totals[i] += self.excess(&value)
        return 0


@cython.final
cdef class Screen(Arena):
    def __init__(self, limits, mover=None, implied=()):
        """`mover` may be a Plane. `implied` are further limits, which hold wherever it is met."""
        cdef Limit limit
        self.plane = mover if isinstance(mover, Plane) else None
        self.mover = mover if self.plane is None else None
        self.calls_python = self.mover is not None
        self.owned, self.implied = [*implied, *limits], len(implied)
        self.limits = <PyObject**>self.take(len(self.owned), sizeof(PyObject*))
        for limit in self.owned:
            self.limits[self.count] = <PyObject*>limit
            self.count += 1
            self.calls_python |= limit.calls_python

    cdef int attach(self, Space space, Py_ssize_t capacity) except -1:
        cdef Limit limit
        for limit in self.owned:
            if limit.dim != space.point_dim:
                raise ValueError("a constraint does not fit the bounds")
        self.space = space
        self.members = self.reals(capacity * space.stride)
        self.points = self.reals(capacity * space.point_stride)
        self.totals = self.reals(capacity)
        return 0

    cdef const double* apply(self, double* trials, Py_ssize_t n) except NULL nogil:
        cdef Py_ssize_t size = n * self.space.stride * sizeof(double), first = 0, i
        cdef bint moves = self.plane is not None or self.mover is not None
        cdef double* members = trials
        if moves and self.calls_python:
            members = <double*>memcpy(self.members, trials, size)
        cdef double* points = self.decode(members, n)
        if self.mover is not None:
            with gil:
                self.move_in_python(points, n)
        elif moves and self.plane.project(points, n) and not self.space.scaled:
            first = self.implied
        if moves and points != members:
            for i in range(n):
                self.space.encode(members + i * self.space.stride,
                                  points + i * self.space.point_stride)
            self.decode(members, n)  # a logarithm rounds
        memset(self.totals, 0, n * sizeof(double))
        for i in range(first, self.count):
            (<Limit>self.limits[i]).add_excesses(points, n, self.totals)
        if members != trials:
            memcpy(trials, members, size)
        return self.totals

    cdef double* decode(self, double* members, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i
        if self.space.plain:
            return members
        for i in range(n):
            self.space.decode(self.points + i * self.space.point_stride,
                              members + i * self.space.stride)
        return self.points

    cdef int move_in_python(self, double* points, Py_ssize_t n) except -1:
        cdef Py_ssize_t dim = self.space.point_dim
        return from_array(points, self.mover(to_array(points, n, dim)), n, dim)

    cdef bint admits(self, const double* point) except -1:
        cdef Py_ssize_t i
        self.totals[0] = 0.0
        for i in range(self.count):
            (<Limit>self.limits[i]).add_excesses(point, 1, self.totals)
        return self.totals[0] <= 0.0
