from pyde.engine._memory cimport Arena


cdef enum:
    BLOCK = 30  # points whose values are held at a time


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
