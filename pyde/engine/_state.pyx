"""Moves the fields of a run to and from named NumPy arrays."""

import math

import numpy as np

cimport numpy as cnp
from libc.math cimport INFINITY, isnan
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from pyde.engine._memory cimport Arena, from_array, from_pairs, to_array, to_pairs
from pyde.engine._scores cimport OPEN

cnp.import_array()


class StateError(ValueError):
    """A saved state does not fit the object that loads it."""


cdef class State:
    def __init__(self, dict arrays not None, bint loading, str prefix=""):
        self.arrays = arrays
        self.loading = loading
        self.prefix = prefix

    cpdef State section(self, str name):
        return State(self.arrays, self.loading, f"{self.prefix}{name}.")

    cpdef Py_ssize_t length(self, str name) except -1:
        return np.size(self.arrays.get(self.prefix + name, ()))

    def integer(self, str name, Py_ssize_t value, Py_ssize_t low=0, Py_ssize_t high=MOST):
        """For Python: saves the value, or gives the one that was saved."""
        self.count(name, &value, low, high)
        return value

    def boolean(self, str name, bint value):
        self.flag(name, &value)
        return value

    def member_rows(self, str name, Space space not None, rows, Py_ssize_t count):
        """A (count, dim) array. When loading, `rows` is not read."""
        cdef Arena arena = Arena()
        cdef double* members = arena.reals(count * space.stride)
        if not self.loading:
            from_array(members, rows, count, space.dim)
        self.members(name, space, members, count)
        return to_array(members, count, space.dim)

    def score_rows(self, str name, rows, Py_ssize_t count, bint waiting=False):
        """A (count, 2) array, likewise."""
        cdef Arena arena = Arena()
        cdef Score* scores = <Score*>arena.take(count, sizeof(Score))
        if not self.loading:
            from_pairs(scores, rows, count)
        self.scores(name, scores, count, waiting)
        return to_pairs(scores, count)

    def real(self, str name, double value):
        self.reals(name, &value, 1)
        return value

    def array(self, str name, value):
        """The saved array must have the shape of this one, and finite numbers."""
        value = self.optional(name, value, np.shape(value))
        if self.loading and (value is None or not np.isfinite(value).all()):
            raise StateError(f"{self.prefix}{name} should hold finite numbers")
        return value

    cpdef object optional(self, str name, value, tuple shape):
        if not self.loading:
            numbers = np.array(() if value is None else value, float)
            self.arrays[self.prefix + name] = numbers.ravel()
            return value
        size = math.prod(shape)
        if self.length(name) == 0 and size > 0:
            return None
        if self.length(name) != size:
            raise StateError(f"{self.prefix}{name} should hold {size} numbers")
        return np.array(self.arrays.get(self.prefix + name, ()), float).reshape(shape)

    cdef int count(self, str name, Py_ssize_t* value, Py_ssize_t low, Py_ssize_t high) except -1:
        cdef int64_t stored = value[0]
        self.transfer(name, &stored, 1, np.int64)
        if not low <= stored <= high:
            raise StateError(f"{self.prefix}{name} is {stored}, outside {low} to {high}")
        value[0] = stored
        return 0

    cdef int flag(self, str name, bint* value) except -1:
        cdef Py_ssize_t stored = value[0] != 0
        self.count(name, &stored, 0, 1)
        value[0] = stored
        return 0

    cdef int reals(self, str name, double* data, Py_ssize_t count) except -1:
        return self.transfer(name, data, count, np.float64)

    cdef int shares(self, str name, double* data, Py_ssize_t count) except -1:
        self.reals(name, data, count)
        cdef Py_ssize_t i
        for i in range(count):
            if not 0.0 <= data[i] <= 1.0:
                raise StateError(f"{self.prefix}{name} holds {data[i]}, outside 0 to 1")
        return 0

    cdef int members(self, str name, Space space, double* rows, Py_ssize_t count) except -1:
        self.reals(name, rows, count * space.stride)
        cdef Py_ssize_t i, j
        for i in range(count if self.loading else 0):
            for j in range(space.dim):
                if not space.low[j] <= rows[i * space.stride + j] <= space.high[j]:
                    raise StateError(f"{self.prefix}{name} holds a point outside the bounds")
        return 0

    cdef int scores(self, str name, Score* scores, Py_ssize_t count, bint waiting) except -1:
        self.reals(name, <double*>scores, 2 * count)
        cdef Py_ssize_t i
        cdef double violation
        for i in range(count if self.loading else 0):
            violation = scores[i].violation
            if waiting and violation == OPEN:
                continue
            if not violation >= 0.0 or isnan(scores[i].value) != (violation == INFINITY):
                raise StateError(f"{self.prefix}{name} holds a score that no point can have")
        return 0

    cdef int words(self, str name, uint64_t* data, Py_ssize_t count) except -1:
        return self.transfer(name, data, count, np.uint64)

    cdef int transfer(self, str name, void* data, Py_ssize_t count, dtype) except -1:
        cdef cnp.ndarray array
        name = self.prefix + name
        if not self.loading:
            array = self.arrays[name] = np.empty(count, dtype)
            memcpy(cnp.PyArray_DATA(array), data, count * 8)
            return 0
        if name not in self.arrays:
            raise StateError(f"{name} is missing")
        array = np.ascontiguousarray(self.arrays[name])
        if array.dtype != dtype or array.size != count:
            raise StateError(f"{name} should hold {count} numbers of type {dtype.__name__}")
        memcpy(data, cnp.PyArray_DATA(array), count * 8)
        return 0
