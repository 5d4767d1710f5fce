"""Coordinate search, with a global search along each line (Wright's survey of 2015, "Coordinate
descent algorithms", has the local kind).

    for each variable in turn:
        evaluate a grid across its range
        three times: evaluate the vertex of a parabola through each of the lowest dips
        move to the best point so far

It needs no derivative. One pass solves a separable problem, however many local minima it has,
for a few dozen evaluations a variable.
"""

from libc.stdint cimport uint32_t
from libc.string cimport memcpy

from pyde.engine._kernels cimport below, uniform
from pyde.engine._scores cimport better, rank
from pyde.engine._state cimport MOST


cdef class CoordinateSearch(Arena):
    def __init__(self, Space space not None):
        self.space = space
        self.x = self.reals(space.stride)

    cdef void move_to(self, const double* member, Score score) noexcept nogil:
        memcpy(self.x, member, self.space.stride * sizeof(double))
        self.score = score

    cdef void begin(self, const double* member, Score score) noexcept nogil:
        self.move_to(member, score)
        self.variable = below(self.random, <uint32_t>self.space.dim)
        self.round = self.lines = self.sampled = 0

    cdef Py_ssize_t batch_size(self) noexcept nogil:
        return GRID if self.round == 0 else DIPS

    cdef Py_ssize_t propose(self, double* trials) noexcept nogil:
        cdef Py_ssize_t n = self.batch_size(), stride = self.space.stride, j = self.variable, i
        cdef double places[GRID]
        cdef double low = self.space.low[j], high = self.space.high[j]
        cdef double width = self.space.init_width[j], start, phase
        if self.round == 0:
            # As wide as the initial range, and centred on the point if the bounds allow.
            start = max(min(self.x[j] - 0.5 * width, high - width), low)
            phase = uniform(self.random)
            for i in range(n):
                places[i] = start + (i + phase) / n * width
        else:
            self.choose_dips(places)
        for i in range(n):
            memcpy(trials + i * stride, self.x, stride * sizeof(double))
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

    cdef void learn(self, const double* trials, const Score* scores, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t stride = self.space.stride, i
        if self.round == 0:
            self.sampled = 0
            self.insert(self.x[self.variable], self.score)
        for i in range(n):
            self.insert(trials[i * stride + self.variable], scores[i])
            if better(scores[i], self.score):
                self.move_to(trials + i * stride, scores[i])
        self.round = (self.round + 1) % (1 + ROUNDS)
        if self.round == 0:
            self.variable = (self.variable + 1) % self.space.dim
            self.lines += 1

    cdef void insert(self, double place, Score height) noexcept nogil:
        cdef Py_ssize_t k = self.sampled
        while k > 0 and self.places[k - 1] > place:
            self.places[k], self.heights[k] = self.places[k - 1], self.heights[k - 1]
            k -= 1
        self.places[k], self.heights[k] = place, height
        self.sampled += 1

    cdef int persist(self, State state) except -1:
        state.members("point", self.space, self.x, 1)
        state.scores("score", &self.score, 1, False)
        state.count("variable", &self.variable, 0, self.space.dim - 1)
        state.count("round", &self.round, 0, ROUNDS)
        state.count("lines", &self.lines, 0, MOST)
        self.sampled = 0 if self.round == 0 else 1 + GRID + (self.round - 1) * DIPS
        state.reals("places", self.places, self.sampled)
        state.scores("heights", self.heights, self.sampled, False)
        return 0
