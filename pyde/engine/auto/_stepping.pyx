"""An episode that walks from a point to better neighbours, one integer at a time."""

from libc.stdint cimport uint32_t
from libc.string cimport memcpy

from pyde.engine._kernels cimport below
from pyde.engine._scores cimport Score, best_of, better
from pyde.engine._state cimport MOST, State
from pyde.engine.auto._episode cimport Episode, Point, Standing


cdef class Stepping(Episode):
    """A batch is one step down and one up. The stride doubles while steps gain."""

    cdef double* x
    cdef Score score
    cdef Py_ssize_t variable, stride
    cdef Py_ssize_t settled  # integers in a row that no step improved

    def __init__(self, Standing run, Py_ssize_t capacity=2, Py_ssize_t chart=0):
        super().__init__(run, 2)
        if run.space.integers == 0:
            raise ValueError("there is no integer to step along")
        self.x = self.found.reals(self.space.stride)

    def begin(self, Point start not None):
        self.x, self.score = self.enter(start), start.score
        self.variable = below(self.run.random, <uint32_t>self.space.dim)
        self.move_on()
        return self

    cdef void move_on(self) noexcept nogil:
        self.stride = 1
        self.variable = (self.variable + 1) % self.space.dim
        while not self.space.integer[self.variable]:
            self.variable = (self.variable + 1) % self.space.dim

    cdef Py_ssize_t propose(self, double* trials) except -1 nogil:
        cdef Py_ssize_t j = self.variable, size = self.space.stride
        memcpy(trials, self.x, size * sizeof(double))
        memcpy(trials + size, self.x, size * sizeof(double))
        if self.space.options[j] > 0:  # the same trial twice, which the memory of points merges
            self.space.choose(trials, j)
            self.space.choose(trials + size, j)
            return 2
        trials[j] = max(self.x[j] - self.stride, self.space.low[j])
        trials[size + j] = min(self.x[j] + self.stride, self.space.high[j])
        return 2

    cdef void learn(self, const double* trials, const Score* scores, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t top = best_of(scores, n)
        if better(scores[top], self.score):
            memcpy(self.x, trials + top * self.space.stride, self.space.stride * sizeof(double))
            self.space.settle(self.x)
            self.score = scores[top]
            self.stride, self.settled = min(2 * self.stride, MOST), 0
        elif self.stride > 1:
            self.stride = max(self.stride // 4, 1)
        else:
            self.settled += 1
            self.over = self.settled >= self.space.integers
            self.move_on()

    cdef int persist(self, State state) except -1:
        state.members("x", self.space, self.x, 1)
        state.scores("score", &self.score, 1, False)
        state.count("variable", &self.variable, 0, self.space.dim - 1)
        state.count("stride", &self.stride, 1, MOST)
        return state.count("settled", &self.settled, 0, self.space.integers)
