from pyde.engine._memory cimport Arena
from pyde.engine._space cimport Space
from pyde.engine._state cimport State


ctypedef struct Line:
    # A search for the step t that minimises f(t), where f(0) and the slope there are known.
    double slope
    double worth  # a further trial must promise this share of the gain so far
    double t      # the next step to try
    # The best step so far, and its neighbours. Without one beyond it, `after` is infinite.
    double before, best, after
    double f_before, f_best, f_after, f_start
    double trials


cdef class Lbfgs(Arena):
    # Limited-memory BFGS within bounds, on the real variables, with gradients by differences.
    cdef Space space
    cdef Py_ssize_t n        # real variables
    cdef Py_ssize_t* place   # of each in a member
    cdef Py_ssize_t chunk    # the most variables that a batch probes

    cdef double* x           # a member
    cdef double f
    cdef bint searching      # along a line; otherwise it is probing for a gradient
    cdef bint central        # two probes for each variable, which also give its curvature
    cdef bint widened        # the probes are wide, since narrow ones misled
    cdef bint finished
    cdef Py_ssize_t cursor, iterations, setbacks, jumps
    cdef double relative     # the noise of a value over its scale, or 0 if it is exact
    cdef double noise        # of the value at x
    cdef double promise      # the gain that the model expects of the current step

    # For each real variable.
    cdef double* gradient
    cdef double* curvature
    cdef double* direction
    cdef double* step        # the last one taken
    cdef double* previous    # the gradient before it
    cdef double* guess       # the diagonal of the inverse Hessian that the pairs correct
    cdef double* free        # 1, or 0 if a bound holds it
    cdef Line line

    # The latest steps and changes of the gradient, as a ring.
    cdef Py_ssize_t memory, pairs, newest
    cdef double* s
    cdef double* y
    cdef double* rho
    cdef double* alpha

    cdef void begin(self, const double* x, double f) noexcept nogil
    cdef Py_ssize_t batch_size(self) noexcept nogil
    cdef Py_ssize_t propose(self, double* trials) noexcept nogil
    # Returns whether this ends an iteration.
    cdef bint learn(self, const double* values) noexcept nogil
    cdef int persist(self, State state) except -1

    cdef void offsets(self, Py_ssize_t k, double* a, double* b) noexcept nogil
    cdef double size(self, Py_ssize_t k) noexcept nogil
    cdef void note_noise(self) noexcept nogil
    cdef void differentiate(self, const double* values) noexcept nogil
    cdef void remember(self) noexcept nogil
    cdef double find_direction(self) noexcept nogil
    cdef void start_line(self) noexcept nogil
    cdef bint along(self, double* trial, double t) noexcept nogil
    cdef void end_line(self) noexcept nogil
    cdef void fall_back(self) noexcept nogil
