from cpython.object cimport PyObject

from pyde.engine._memory cimport Arena
from pyde.engine._space cimport Space
from pyde.engine.screen._plane cimport Plane


cdef class Screen(Arena):
    cdef Space space
    cdef Plane plane   # moves trials onto linear equalities
    cdef object mover  # or onto any others; it takes and gives an array of points
    cdef list owned
    cdef PyObject** limits
    cdef Py_ssize_t count, implied  # the first so many hold wherever the plane is met
    cdef readonly bint calls_python

    cdef double* members
    cdef double* points
    cdef double* totals

    cdef int attach(self, Space space, Py_ssize_t capacity) except -1
    # Moves n trials, and gives each a violation, which is 0 if it is feasible. If a constraint
    # raises, the trials are as they were.
    cdef const double* apply(self, double* trials, Py_ssize_t n) except NULL nogil
    cdef double* decode(self, double* members, Py_ssize_t n) noexcept nogil
    cdef int move_in_python(self, double* points, Py_ssize_t n) except -1
