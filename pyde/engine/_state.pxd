from libc.stdint cimport uint64_t

from pyde.engine._scores cimport Score
from pyde.engine._space cimport Space


cdef extern from "Python.h":
    # The limit of a count of evaluations, low enough for a few to be added together.
    const Py_ssize_t MOST "(PY_SSIZE_T_MAX / 4)"


cdef class State:
    # Named arrays that a run is saved to or loaded from. An object lists its fields once, in
    # `persist(state)`, and the same list serves both directions. Loading checks every length,
    # and the range of every count, so that no file can lead the loop outside its buffers. What
    # does not fit raises StateError.
    cdef dict arrays
    cdef readonly bint loading
    cdef str prefix

    cpdef State section(self, str name)
    # When loading: how many numbers are stored under a name.
    cpdef Py_ssize_t length(self, str name) except -1
    # An array or None.
    cpdef object optional(self, str name, value, tuple shape)
    cdef int count(self, str name, Py_ssize_t* value, Py_ssize_t low, Py_ssize_t high) except -1
    cdef int flag(self, str name, bint* value) except -1
    cdef int reals(self, str name, double* data, Py_ssize_t count) except -1
    # Reals from 0 to 1.
    cdef int shares(self, str name, double* data, Py_ssize_t count) except -1
    # Rows of members, which lie within the bounds.
    cdef int members(self, str name, Space space, double* rows, Py_ssize_t count) except -1
    # Scores as the loop makes them. With `waiting`, OPEN marks one yet to come.
    cdef int scores(self, str name, Score* scores, Py_ssize_t count, bint waiting) except -1
    cdef int words(self, str name, uint64_t* data, Py_ssize_t count) except -1
    cdef int transfer(self, str name, void* data, Py_ssize_t count, dtype) except -1
