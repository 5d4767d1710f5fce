cimport cython
from libc.math cimport floor

from pyde.engine._kernels cimport Random
from pyde.engine._memory cimport Arena


@cython.final
cdef class Space:
    # Methods search over *members*: real vectors of the free variables alone. Users see
    # *points*, with the fixed variables put back and the integer ones rounded. A member holds the
    # logarithm of a logarithmic variable. It holds a choice as one coordinate for each option, of
    # which the largest wins, so that no option is nearer to another than to a third.
    cdef Arena arena
    cdef readonly Py_ssize_t dim, point_dim
    cdef readonly Py_ssize_t integers  # among the free variables, with each option of a choice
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

    cdef bint scaled        # some variable is logarithmic or a choice
    cdef bint* logarithmic
    cdef Py_ssize_t log_count
    cdef Py_ssize_t* logs   # which they are
    cdef double* powers     # scratch for them
    cdef double* level      # what a logarithm is measured from, or the value of an option
    cdef Py_ssize_t* head     # for an option, the first of its choice
    cdef Py_ssize_t* options  # and how many that has; 0 for any other variable

    cdef double* template   # a point with the fixed variables set: the lower bounds, then the upper

    cdef double* ends(self, pairs) except NULL
    # n members, uniform in the initial range.
    cdef void draw(self, Random* random, double* members, Py_ssize_t n) noexcept nogil
    cdef inline double rounded(self, Py_ssize_t j, double x) noexcept nogil:
        # Only the upper bound itself would round to a number outside.
        return min(floor(x + 0.5), self.high[j] - 0.5) if self.integer[j] else x
    # The option that wins the choice to which j belongs.
    cdef Py_ssize_t chosen(self, const double* member, Py_ssize_t j) noexcept nogil
    cdef void choose(self, double* member, Py_ssize_t j) noexcept nogil
    # Makes the integers whole and the choices plain, so that equal points have equal members.
    cdef void settle(self, double* member) noexcept nogil
    # What the point has for variable j, or for a logarithmic one what the member has.
    cdef double coordinate(self, const double* member, Py_ssize_t j) noexcept nogil
    cdef void decode(self, double* point, const double* member) noexcept nogil
    cdef void exponentiate(self, double* point, const double* member) noexcept nogil
    cdef void enter(self, double* member, const double* point) noexcept nogil
    # Moves a member to a point, in the real variables alone.
    cdef void encode(self, double* member, const double* point) noexcept nogil
    # Likewise, and in the integers too if any of them differs.
    cdef void move_to(self, double* member, const double* point) noexcept nogil
    cdef object points(self, const double* members, Py_ssize_t n)
    # Whether two members lie within so many initial widths of each other, in every variable.
    cdef bint near(self, const double* a, const double* b, double widths) noexcept nogil
    # The root mean square over the variables, in initial widths.
    cdef double distance(self, const double* a, const double* b) noexcept nogil
    # Whether n members all lie within xtol initial widths of the first. A variable of one sign may
    # be far smaller than its range, so there they must share their leading digits too.
    cdef bint collapsed(self, const double* members, Py_ssize_t n, double xtol) noexcept nogil
