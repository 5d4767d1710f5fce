"""Logarithmic coordinates, for variables whose order of magnitude the bounds leave open."""

import numpy as np

cimport cython
from libc.math cimport asinh, sinh
from libc.string cimport memcpy

# Ends closer than this ratio fix the magnitude, and a logarithm would change little.
cdef double OPEN_RATIO = 30.0


@cython.final
cdef class Chart(Arena):
    """A real variable of one sign is logarithmic over the top `decades` of its initial range.

    It is linear below those, so that it can reach 0. An end other than 0 states a magnitude, so
    with `to_the_end` the logarithm goes all the way down to it.
    """

    def __init__(self, Space real not None, double decades, bint to_the_end=False):
        self.space = self.real = real
        self.knee = self.reals(real.stride)
        cdef Py_ssize_t j
        cdef double first, last, near, far
        for j in range(real.dim if decades > 0 else 0):
            first, last = real.init_low[j], real.init_low[j] + real.init_width[j]
            if real.low[j] > 0.0 or real.high[j] < 0.0:  # the sum may have rounded to 0
                last = min(last, real.high[j])
            near, far = min(abs(first), abs(last)), max(abs(first), abs(last))
            if not (real.integer[j] or first < 0.0 < last) and far > OPEN_RATIO * near:
                self.knee[j] = near if to_the_end and near > 0.0 else far * 0.1 ** decades
                # Whatever the bounds, x / knee must not overflow.
                self.knee[j] = max(self.knee[j], 1e-300 * max(1.0, -real.low[j], real.high[j]))
                self.warped = True
        if self.warped:
            self.space = self.seen_space()

    def seen_space(self):
        real = self.real
        ends = np.zeros((4, real.stride))
        cdef double[:, ::1] view = ends
        cdef Py_ssize_t j
        integer = np.zeros(real.dim, bool)
        for j in range(real.dim):
            integer[j] = real.integer[j]
            view[0, j], view[1, j], view[2, j] = real.low[j], real.high[j], real.init_low[j]
            view[3, j] = min(real.init_low[j] + real.init_width[j], real.high[j])
        self.to_chart(&view[0, 0], &view[0, 0], 4)
        ends = ends[:, :real.dim] + 0.5 * np.outer([1, -1, 1, -1], integer)
        cdef Space seen = Space(ends[:2].T, ends[2:].T, integer)
        seen.head, seen.options = real.head, real.options
        return seen

    cdef void to_chart(self, double* out, const double* members, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t stride = self.real.stride, i, j
        if out != members:
            memcpy(out, members, n * stride * sizeof(double))
        for j in range(self.real.dim if self.warped else 0):
            for i in range(n if self.knee[j] > 0.0 else 0):
                out[i * stride + j] = asinh(members[i * stride + j] / self.knee[j])

    cdef void to_members(self, double* out, const double* rows, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t stride = self.real.stride, i, j
        cdef double u, x
        if out != rows:
            memcpy(out, rows, n * stride * sizeof(double))
        for j in range(self.real.dim if self.warped else 0):
            for i in range(n if self.knee[j] > 0.0 else 0):
                u = rows[i * stride + j]
                x = min(max(self.knee[j] * sinh(u), self.real.low[j]), self.real.high[j])
                out[i * stride + j] = (self.real.low[j] if not u > self.space.low[j] else
                                       self.real.high[j] if u >= self.space.high[j] else x)

    def points(self, rows):
        """The users' points for (n, dim) rows in these coordinates."""
        cdef Arena scratch = Arena()
        cdef double* members = scratch.batch(rows)
        self.to_members(members, members, len(rows))
        return self.real.points(members, len(rows))
