"""What every search method shares: a scored population, drawn uniformly at first."""

from libc.math cimport sqrt
from libc.string cimport memcpy

from pyde.engine._scores cimport better


cdef class Method:
    def __init__(self, Space space not None, Py_ssize_t capacity, Py_ssize_t rows):
        """`members` gets so many rows. Those past the population can be donors too."""
        self.arena = Arena()
        self.space = space
        self.capacity = capacity
        self.members = self.arena.reals(rows * space.stride)
        self.scores = <Score*>self.arena.take(capacity, sizeof(Score))

    cdef void attach(self, Random* random) noexcept:
        self.random = random

    cdef Py_ssize_t propose(self, double* trials) except -1 nogil:
        self.space.draw(self.random, trials, self.batch_size())
        return self.batch_size()

    cdef bint learn(self, const double* trials, const Score* scores, Py_ssize_t n,
                    Py_ssize_t spent) noexcept nogil:
        self.adopt(trials, scores, n)
        return False

    cdef bint collapsed(self, double xtol) noexcept nogil:
        # A smooth minimum that is not 0 is flat, after rounding, over half the digits of x.
        # Members that all tie there drift for ever, so half the digits have to do.
        cdef bint level = True
        cdef Py_ssize_t i
        for i in range(1, self.size):
            if better(self.scores[i], self.scores[0]) or better(self.scores[0], self.scores[i]):
                level = False
                break
        return self.size > 0 and self.space.collapsed(
            self.members, self.size, sqrt(xtol) if level else xtol
        )

    cdef void restart(self) noexcept nogil:
        self.size = 0

    cdef Py_ssize_t batch_size(self) noexcept nogil:
        return self.size or self.capacity

    cdef int persist(self, State state) except -1:
        return 0

    cdef int persist_population(self, State state) except -1:
        state.count("size", &self.size, 0, self.capacity)
        state.members("members", self.space, self.members, self.size)
        state.scores("scores", self.scores, self.size, False)
        return 0

    cdef void adopt(self, const double* trials, const Score* scores, Py_ssize_t n) noexcept nogil:
        memcpy(self.members, trials, n * self.space.stride * sizeof(double))
        memcpy(self.scores, scores, n * sizeof(Score))
        self.size = n
