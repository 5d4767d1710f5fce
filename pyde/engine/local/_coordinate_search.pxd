from pyde.engine._kernels cimport Random
from pyde.engine._memory cimport Arena
from pyde.engine._scores cimport Score
from pyde.engine._space cimport Space
from pyde.engine._state cimport State


cdef enum:
    GRID = 40   # trials across a variable's range
    DIPS = 8    # trials in each round that follows
    ROUNDS = 3
    LINE_COST = GRID + ROUNDS * DIPS
    SAMPLES = 1 + LINE_COST


cdef class CoordinateSearch(Arena):
    cdef Space space
    cdef Random* random
    cdef double* x  # the best member so far
    cdef Score score
    cdef Py_ssize_t variable, round
    cdef Py_ssize_t lines  # variables searched since `begin`

    # The variable's values tried so far, in ascending order, and their scores.
    cdef Py_ssize_t sampled
    cdef double places[SAMPLES]
    cdef Score heights[SAMPLES]

    cdef void begin(self, const double* member, Score score) noexcept nogil
    cdef Py_ssize_t batch_size(self) noexcept nogil
    cdef Py_ssize_t propose(self, double* trials) noexcept nogil
    cdef void learn(self, const double* trials, const Score* scores, Py_ssize_t n) noexcept nogil
    cdef int persist(self, State state) except -1

    cdef void move_to(self, const double* member, Score score) noexcept nogil
    cdef void choose_dips(self, double* places) noexcept nogil
    cdef double probe(self, Py_ssize_t k, bint again) noexcept nogil
    cdef void insert(self, double place, Score height) noexcept nogil
