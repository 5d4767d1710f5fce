from libc.stdint cimport uint32_t, uint64_t

from pyde.engine._memory cimport Arena
from pyde.engine._scores cimport Score
from pyde.engine._space cimport Space
from pyde.engine._state cimport State


cdef class Visited(Arena):
    # The scores of the points tried so far, so that none is paid for twice.
    cdef Space space
    cdef Py_ssize_t capacity, count
    cdef double total       # how many points the space has; infinite with a real variable
    cdef Py_ssize_t checks  # repeats that are still to be evaluated, to look for noise
    cdef bint noisy         # then it recalls nothing
    cdef uint64_t* keys
    cdef Score* scores
    cdef uint32_t* slots    # a hash table of 1 + an index into those
    cdef uint64_t mask

    cdef uint64_t key(self, const double* member) noexcept nogil
    cdef uint32_t* slot(self, uint64_t key) noexcept nogil
    # The score of a point that need not be evaluated, or NULL.
    cdef const Score* recall(self, uint64_t key) noexcept nogil
    cdef void note(self, const double* member, Score score) noexcept nogil
    cdef bint complete(self) noexcept nogil
    # Moves a member on to one that is not known, if the space is small enough to list.
    cdef void find_new(self, double* member) noexcept nogil
    # Moves it on to the next point, in an order that comes round to all of them.
    cdef void count_on(self, double* member) noexcept nogil
    cdef int persist(self, State state) except -1
