"""The search space: bounds, the initial range, and fixed and integer variables."""

import numpy as np

cimport cython
cimport numpy as cnp
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy

from pyde.engine._cpu cimport kernels
from pyde.engine._kernels cimport stride_of

cnp.import_array()


@cython.final
cdef class Space:
    """Takes checked (D, 2) ranges, with whole numbers for the integer variables."""

    def __init__(self, bounds, init_bounds, integer):
        self.arena = Arena()
        self.point_dim = len(bounds)
        self.point_stride = stride_of(self.point_dim)
        if not bounds.shape == init_bounds.shape == (len(integer), 2):
            raise ValueError("the ranges must have a row for each variable")
        # Two rows each: the lower ends, then the upper ends.
        cdef double* limits = self.arena.batch(bounds.T)
        cdef double* start = self.arena.batch(init_bounds.T)
        cdef double* whole = self.arena.batch(integer)
        cdef Py_ssize_t upper = self.point_stride, j, k
        self.template = limits

        self.place = <Py_ssize_t*>self.arena.take(self.point_dim, sizeof(Py_ssize_t))
        self.plain = True
        for k in range(self.point_dim):
            self.plain &= whole[k] == 0.0
            if limits[k] < limits[upper + k]:
                self.place[self.dim] = k
                self.dim += 1
        self.single = self.dim == 0
        self.dim = max(self.dim, 1)  # with nothing free, variable 0 stands in
        self.stride = stride_of(self.dim)
        self.plain &= self.dim == self.point_dim

        self.low = self.arena.reals(self.stride)
        self.high = self.arena.reals(self.stride)
        self.init_low = self.arena.reals(self.stride)
        self.init_width = self.arena.reals(self.stride)
        self.integer = <bint*>self.arena.take(self.dim, sizeof(bint))
        cdef double margin
        for j in range(self.dim):
            k = self.place[j]
            margin = 0.5 * whole[k]
            self.integer[j] = margin > 0.0
            self.integers += self.integer[j]
            self.low[j], self.high[j] = limits[k] - margin, limits[upper + k] + margin
            self.init_low[j] = start[k] - margin
            self.init_width[j] = start[upper + k] + margin - self.init_low[j]

    def ranges(self):
        """For Python: each free variable's low and high end, initial width, and 1 if integer."""
        return np.array([
            [self.low[j], self.high[j], self.init_width[j], self.integer[j]]
            for j in range(self.dim)
        ]).T

    cdef void draw(self, Random* random, double* members, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef double* x
        kernels.uniform(random, members, n * self.stride)
        for i in range(n):
            x = members + i * self.stride
            for j in range(self.stride):
                x[j] = min(self.init_low[j] + x[j] * self.init_width[j], self.high[j])

    cdef void decode(self, double* point, const double* member) noexcept nogil:
        cdef Py_ssize_t j
        memcpy(point, member if self.plain else self.template, self.point_dim * sizeof(double))
        if not self.plain:
            for j in range(self.dim):
                point[self.place[j]] = self.rounded(j, member[j])

    cdef void encode(self, double* member, const double* point) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.dim):
            if self.rounded(j, member[j]) != point[self.place[j]]:
                member[j] = point[self.place[j]]

    cdef object points(self, const double* members, Py_ssize_t n):
        cdef cnp.npy_intp[2] shape = [n, self.point_dim]
        cdef cnp.ndarray array = cnp.PyArray_EMPTY(2, shape, cnp.NPY_DOUBLE, 0)
        cdef double* out = <double*>cnp.PyArray_DATA(array)
        cdef Py_ssize_t i
        for i in range(n):
            self.decode(out + i * self.point_dim, members + i * self.stride)
        return array

    cdef bint near(self, const double* a, const double* b, double widths) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.dim):
            if not fabs(self.rounded(j, a[j]) - self.rounded(j, b[j])) <= (
                widths * self.init_width[j]
            ):
                return False
        return True

    cdef double distance(self, const double* a, const double* b) noexcept nogil:
        cdef double total = 0.0
        cdef Py_ssize_t j
        for j in range(self.dim):
            total += ((a[j] - b[j]) / self.init_width[j]) ** 2
        return sqrt(total / self.dim)

    cdef bint collapsed(self, const double* members, Py_ssize_t n, double xtol) noexcept nogil:
        cdef Py_ssize_t i, j
        for i in range(1, n):
            if not self.near(members + i * self.stride, members, xtol):
                return False
        cdef double first, allowed
        for j in range(self.dim):
            if self.integer[j] or self.low[j] < 0.0 < self.high[j]:
                continue
            first = members[j]
            allowed = sqrt(xtol) * fabs(first)
            if self.low[j] == 0.0 or self.high[j] == 0.0:  # 0 itself has no leading digits
                allowed = max(allowed, xtol * xtol * self.init_width[j])
            for i in range(1, n):
                if not fabs(members[i * self.stride + j] - first) <= allowed:
                    return False
        return True
