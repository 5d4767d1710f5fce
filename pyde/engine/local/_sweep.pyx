"""A global search along one variable at a time.

It lays a grid across the variable's range, then closes in on the lowest dips. One pass solves a
separable problem, however many local minima it has, for a few dozen evaluations a variable.
"""

from libc.stdint cimport uint32_t
from libc.string cimport memcpy

from pyde.engine._kernels cimport below, uniform
from pyde.engine._scores cimport better, rank
from pyde.engine._space cimport Space
from pyde.engine._state cimport MOST, State


cdef class Sweep(Method):
    def __init__(self, Space space):
        super().__init__(space, GRID, 1)

    cdef void begin(self, const double* member, Score score) noexcept nogil:
        self.adopt(member, &score, 1)
        self.variable = below(self.random, <uint32_t>self.space.dim)
        self.round = self.lines = self.sampled = 0

    cdef Py_ssize_t batch_size(self) noexcept nogil:
        return GRID if self.round == 0 else DIPS

    cdef Py_ssize_t propose(self, double* trials) except -1 nogil:
        cdef Py_ssize_t n = self.batch_size(), stride = self.space.stride, j = self.variable, i
        cdef double places[GRID]
        cdef double low = self.space.low[j], high = self.space.high[j]
        cdef double width = self.space.init_width[j], start, phase
        if self.round == 0:
            # As wide as the initial range, and centred on the point if the bounds allow.
            start = max(min(self.members[j] - 0.5 * width, high - width), low)
            phase = uniform(self.random)
            for i in range(n):
                places[i] = start + (i + phase) / n * width
        else:
            self.choose_dips(places)
        for i in range(n):
            memcpy(trials + i * stride, self.members, stride * sizeof(double))
            trials[i * stride + j] = min(places[i], high) if places[i] > low else low
        return n

    cdef void choose_dips(self, double* places) noexcept nogil:
        cdef uint32_t order[2 * SAMPLES]
        cdef uint32_t dips[DIPS]
        cdef Py_ssize_t found = 0, last = self.sampled - 1, i, k
        rank(order, self.heights, self.sampled)
        for i in range(self.sampled):
            k = order[i]
            if found < DIPS and (i == 0 or not (
                (k > 0 and better(self.heights[k - 1], self.heights[k]))
                or (k < last and better(self.heights[k + 1], self.heights[k]))
            )):
                dips[found] = <uint32_t>k
                found += 1
        for i in range(DIPS):
            places[i] = self.probe(dips[i % found], i >= found)

    cdef double probe(self, Py_ssize_t k, bint again) noexcept nogil:
        """Where the dip at sample k bottoms out; or, if asked again, somewhere else in it."""
        cdef Py_ssize_t before = max(k - 1, 0), after = min(k + 1, self.sampled - 1)
        cdef double x = self.places[k], left = x - self.places[before]
        cdef double right = self.places[after] - x
        cdef double rise_left = self.heights[before].value - self.heights[k].value
        cdef double rise_right = self.heights[after].value - self.heights[k].value
        if not again and (k == before or k == after):
            return x + (right - left)  # outward, which is often onto the bound
        # The vertex of the parabola through the three samples.
        cdef double shift = 0.5 * (right * right * rise_left - left * left * rise_right) / (
            right * rise_left + left * rise_right
        )
        if again or shift == 0.0 or not -left < shift < right:
            shift = uniform(self.random) * (left + right) - left
        return x + shift

    cdef bint learn(self, const double* trials, const Score* scores, Py_ssize_t n,
                    Py_ssize_t spent) noexcept nogil:
        cdef Py_ssize_t stride = self.space.stride, i
        if self.round == 0:
            self.sampled = 0
            self.insert(self.members[self.variable], self.scores[0])
        for i in range(n):
            self.insert(trials[i * stride + self.variable], scores[i])
            if better(scores[i], self.scores[0]):
                self.adopt(trials + i * stride, scores + i, 1)
        self.round = (self.round + 1) % (1 + ROUNDS)
        if self.round == 0:
            self.variable = (self.variable + 1) % self.space.dim
            self.lines += 1
        return True

    cdef void insert(self, double place, Score height) noexcept nogil:
        cdef Py_ssize_t k = self.sampled
        while k > 0 and self.places[k - 1] > place:
            self.places[k], self.heights[k] = self.places[k - 1], self.heights[k - 1]
            k -= 1
        self.places[k], self.heights[k] = place, height
        self.sampled += 1

    cdef int persist(self, State state) except -1:
        self.size = 1
        state.members("point", self.space, self.members, 1)
        state.scores("score", self.scores, 1, False)
        state.count("variable", &self.variable, 0, self.space.dim - 1)
        state.count("round", &self.round, 0, ROUNDS)
        state.count("lines", &self.lines, 0, MOST)
        self.sampled = 0 if self.round == 0 else 1 + GRID + (self.round - 1) * DIPS
        state.reals("places", self.places, self.sampled)
        state.scores("heights", self.heights, self.sampled, False)
        return 0
