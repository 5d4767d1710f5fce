from pyde.engine._archive cimport Archive
from pyde.engine._kernels cimport Random
from pyde.engine._memory cimport Arena
from pyde.engine._outputs cimport Outputs
from pyde.engine._scores cimport Score
from pyde.engine._space cimport Space
from pyde.engine._state cimport State


cdef class Transform(Arena):
    # Coordinates for an episode to work in. `space` is the search space as seen in them.
    cdef readonly Space space
    cdef Space real
    cdef readonly bint warped  # if not, they are the members' own
    # For each variable: x = knee sinh(u), or x = u where the knee is 0.
    cdef double* knee

    # From members to these coordinates, and back. `out` may be the input.
    cdef void forward(self, double* out, const double* members, Py_ssize_t n) noexcept nogil
    cdef void backward(self, double* out, const double* rows, Py_ssize_t n) noexcept nogil


cdef class Point(Arena):
    # The best of the members that it has been offered.
    cdef Space space
    cdef readonly bint known
    cdef double* member
    cdef Score score
    cdef public object outputs  # its row, or None

    # Returns whether it took the member.
    cdef bint offer(self, const double* member, Score score) noexcept nogil
    # Whether a variable is far smaller than its bounds suggest.
    cdef bint has_tiny(self) noexcept nogil
    cpdef int persist(self, State state, Py_ssize_t width) except -1


cdef class RunState:
    # How the whole run stands. Episodes and the schedule read it, and Auto keeps it.
    cdef readonly Space space
    cdef readonly tuple transforms
    cdef readonly Outputs outputs  # or None
    cdef readonly Archive archive
    cdef public object precision  # of the objective, as far as it has been measured
    cdef readonly object constraints  # those that are cheap to evaluate, or None
    cdef Random* random
    cdef readonly Py_ssize_t budget
    cdef public Py_ssize_t spent
    cdef readonly Point best
    cdef Score before  # the best when the tactic in progress began

    # Whether that tactic has bettered the best by more than rounding.
    cdef bint leading(self) noexcept nogil
    cpdef int persist(self, State state) except -1
