from pyde.engine._kernels cimport Random
from pyde.engine._memory cimport Arena
from pyde.engine._scores cimport Score
from pyde.engine._space cimport Space
from pyde.engine._state cimport State


cdef class Point(Arena):
    # The best of the members that it has been offered.
    cdef Space space
    cdef readonly bint known
    cdef double* member
    cdef Score score

    cdef void offer(self, const double* member, Score score) noexcept nogil
    cdef int persist(self, State state) except -1


cdef class Standing:
    # How the whole run stands. Episodes and the schedule read it, and Auto keeps it.
    cdef readonly Space space
    cdef Random* random
    cdef readonly Py_ssize_t budget, spent
    cdef readonly Point best
    cdef Score before  # the best when the tactic in progress began

    # Whether that tactic has bettered the best by more than rounding.
    cdef bint leading(self) noexcept nogil
    cdef int persist(self, State state) except -1


cdef class Episode:
    # One search within a run. Its constructor takes the Standing and the most trials in a batch,
    # and allocates. Then either its own `begin` or `persist` gives it a state.
    cdef Standing run
    cdef readonly Py_ssize_t capacity
    cdef readonly Point found  # its best, which Auto keeps
    cdef readonly bint over    # set by `learn`

    cdef Py_ssize_t batch_size(self) noexcept nogil
    cdef Py_ssize_t propose(self, double* trials) except -1 nogil
    # Takes the batch back. The Standing and `found` already reflect it.
    cdef void learn(self, const double* trials, const Score* scores, Py_ssize_t n) noexcept nogil
    cdef int persist(self, State state) except -1
