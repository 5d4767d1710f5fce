from pyde.engine._kernels cimport Random
from pyde.engine._memory cimport Arena
from pyde.engine._outputs cimport Outputs
from pyde.engine._scores cimport Score
from pyde.engine._space cimport Space
from pyde.engine._state cimport State
from pyde.engine.auto._chart cimport Chart


cdef class Point(Arena):
    # The best of the members that it has been offered.
    cdef Space space
    cdef readonly bint known
    cdef double* member
    cdef Score score
    cdef readonly object outputs  # its row, or None

    # Returns whether it took the member.
    cdef bint offer(self, const double* member, Score score) noexcept nogil
    # Whether a variable is far smaller than its bounds suggest.
    cdef bint has_tiny(self) noexcept nogil
    cdef int persist(self, State state, Py_ssize_t width) except -1


cdef class Standing:
    # How the whole run stands. Episodes and the schedule read it, and Auto keeps it.
    cdef readonly Space space
    cdef readonly tuple charts
    cdef readonly Outputs outputs
    cdef readonly object constraints  # those that are cheap to evaluate, or None
    cdef Random* random
    cdef readonly Py_ssize_t budget, spent
    cdef readonly Point best
    cdef Score before  # the best when the tactic in progress began

    # Takes in a point from elsewhere, for which that tactic gets no credit.
    cdef void meet(self, const double* member, Score score) noexcept nogil
    # Whether that tactic has bettered the best by more than rounding.
    cdef bint leading(self) noexcept nogil
    cdef int persist(self, State state) except -1


cdef class Episode:
    # One search within a run. Its constructor takes the Standing, the most trials in a batch and
    # the number of a chart, and allocates. Its trials are in that chart; its Points are not.
    # Then either its own `begin` or `persist` gives it a state.
    cdef readonly Standing run
    cdef readonly Py_ssize_t chart_number
    cdef readonly Chart chart
    cdef Space space  # the chart's
    cdef bint wants_outputs
    cdef bint thinking  # `think` has to be called before the next batch
    cdef readonly Py_ssize_t capacity
    cdef readonly Point found  # its best, which Auto keeps
    cdef readonly bint over    # set by `learn` or `think`
    cdef readonly bint converged  # it ended at a smooth minimum

    # A start in the chart, with its integers whole. It also becomes `found`, if it has a score.
    cdef double* enter(self, Point start) except NULL
    cdef Py_ssize_t batch_size(self) noexcept nogil
    cdef Py_ssize_t propose(self, double* trials) except -1 nogil
    # Takes the batch back. The Standing and `found` already reflect it.
    cdef void learn(self, const double* trials, const Score* scores, Py_ssize_t n) noexcept nogil
    cdef int persist(self, State state) except -1
