from pyde.engine._method cimport Method
from pyde.engine._scores cimport Score


cdef enum:
    GRID = 40   # trials across a variable's range
    DIPS = 8    # trials in each round that follows
    ROUNDS = 3
    LINE_COST = GRID + ROUNDS * DIPS
    SAMPLES = 1 + LINE_COST


cdef class Sweep(Method):
    # Its one member is the point so far.
    cdef Py_ssize_t variable, round
    cdef Py_ssize_t lines  # variables searched since `begin`

    # The variable's values tried so far, in ascending order, and their scores.
    cdef Py_ssize_t sampled
    cdef double places[SAMPLES]
    cdef Score heights[SAMPLES]

    cdef void begin(self, const double* member, Score score) noexcept nogil
    cdef void choose_dips(self, double* places) noexcept nogil
    cdef double probe(self, Py_ssize_t k, bint again) noexcept nogil
    cdef void insert(self, double place, Score height) noexcept nogil
