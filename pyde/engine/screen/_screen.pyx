"""All the constraints of a run: moves trials onto the equalities, and sums what is still missed."""

cimport cython
from libc.string cimport memcpy, memset

from pyde.engine._memory cimport to_array
from pyde.engine.screen._limits cimport Limit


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
        cdef Py_ssize_t dim = self.space.point_dim, i
        cdef const double[:, ::1] moved = self.mover(to_array(points, n, dim)).reshape(n, dim)
        for i in range(n):
            memcpy(points + i * self.space.point_stride, &moved[i, 0], dim * sizeof(double))
        return 0
