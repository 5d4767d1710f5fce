cimport cython
from libc.math cimport floor

from pyde.engine._kernels cimport Random
from pyde.engine._memory cimport Arena


@cython.final
cdef class Space:
    # Methods search over *members*: real vectors of the free variables alone. Users see
    # *points*, with the fixed variables put back and the integer ones rounded.
    cdef Arena arena
    cdef readonly Py_ssize_t dim, point_dim
    cdef readonly Py_ssize_t integers  # among the free variables
    cdef Py_ssize_t stride, point_stride
    cdef bint plain   # members and points are the same
    cdef bint single  # every variable is fixed

    # For each free variable. An integer's ranges are wider by 1/2 at both ends.
    cdef double* low
    cdef double* high
    cdef double* init_low
    cdef double* init_width
    cdef bint* integer
    cdef Py_ssize_t* place  # its index in a point

    cdef double* template   # a point with the fixed variables set

    # n members, uniform in the initial range.
    cdef void draw(self, Random* random, double* members, Py_ssize_t n) noexcept nogil
    cdef inline double rounded(self, Py_ssize_t j, double x) noexcept nogil:
        # Only the upper bound itself would round to a number outside.
        return min(floor(x + 0.5), self.high[j] - 0.5) if self.integer[j] else x
    cdef void decode(self, double* point, const double* member) noexcept nogil
    # Moves a member to a point. An integer variable that rounds to its new value stays put.
    cdef void encode(self, double* member, const double* point) noexcept nogil
    cdef object points(self, const double* members, Py_ssize_t n)
    # Whether two members lie within so many initial widths of each other, in every variable.
    cdef bint near(self, const double* a, const double* b, double widths) noexcept nogil
    # The root mean square over the variables, in initial widths.
    cdef double distance(self, const double* a, const double* b) noexcept nogil
    # Whether n members all lie within xtol initial widths of the first. A variable of one sign may
    # be far smaller than its range, so there they must share their leading digits too.
    cdef bint collapsed(self, const double* members, Py_ssize_t n, double xtol) noexcept nogil
