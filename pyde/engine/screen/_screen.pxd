from cpython.object cimport PyObject

from pyde.engine._memory cimport Arena
from pyde.engine._space cimport Space
from pyde.engine.screen._plane cimport Plane


cdef class Limit(Arena):
    # One constraint, low <= c(x) <= high, on points of `dim` coordinates.
    cdef Py_ssize_t dim
    cdef Py_ssize_t width  # of c; a function's is 0 until its first call
    cdef bint calls_python
    cdef object owner      # the constraint that it is the quick form of
    cdef double* low
    cdef double* high
    cdef double* slack     # how far an equality may be missed; negative for any other limit

    # Adds to each point's total how far it lies outside the limits.
    cdef int add_excesses(self, const double* points, Py_ssize_t n, double* totals) except -1 nogil
    cdef int read_limits(self) except -1
    cdef double excess(self, const double* values) noexcept nogil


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
    # Whether a point is feasible as it is.
    cdef bint admits(self, const double* point) except -1
    cdef double* decode(self, double* members, Py_ssize_t n) noexcept nogil
    cdef int move_in_python(self, double* points, Py_ssize_t n) except -1
