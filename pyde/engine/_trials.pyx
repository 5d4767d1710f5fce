"""A batch of trials, from its proposal until each has a score."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from pyde.engine._memory cimport to_array
from pyde.engine._scores cimport OPEN, score_of_refused

cnp.import_array()


@cython.final
cdef class Trials(Arena):
    def __init__(self, Space space not None, Py_ssize_t capacity, OutputRows outputs):
        self.space, self.capacity, self.outputs = space, capacity, outputs
        self.members = self.reals(capacity * space.stride)
        self.scores = <Score*>self.take(capacity, sizeof(Score))
        self.queue = <uint32_t*>self.take(capacity, sizeof(uint32_t))
        self.decoded = self.reals(capacity * space.point_stride)
        self.spare = self.reals(space.point_stride)

    cdef int apply(self, Screen screen, bint beside_outputs) except -1 nogil:
        cdef Py_ssize_t n = self.count, i
        cdef Score* scores = self.scores
        cdef const double* violations
        if screen is None:
            for i in range(n):
                scores[i].violation = OPEN
        else:
            violations = screen.apply(self.members, n)
            for i in range(n):
                if violations[i] <= 0.0:
                    scores[i] = Score(OPEN, INFINITY)
                else:
                    scores[i] = score_of_refused(violations[i], beside_outputs)
        self.screened = True
        return 0

    cdef void enqueue(self, Py_ssize_t n, bint fresh) noexcept nogil:
        cdef Py_ssize_t queued = 0, i
        cdef uint32_t* queue = self.queue
        cdef const Score* scores = self.scores
        if fresh and n <= self.in_order:
            queued = n
        for i in range(queued, n):
            queue[queued] = <uint32_t>i
            queued += scores[i].violation < 0.0
        self.queued, self.cursor, self.in_order = queued, 0, n if queued == n else 0
        if self.space.plain and queued == n:
            self.points = self.members
            return
        self.points = self.decoded
        for i in range(queued):
            self.space.decode(self.decoded + i * self.space.point_stride,
                              self.members + queue[i] * self.space.stride)

    cdef tuple listed(self, Py_ssize_t first, Py_ssize_t last, Py_ssize_t number):
        cdef cnp.npy_intp n = last - first, k
        cdef cnp.ndarray numbers = cnp.PyArray_EMPTY(1, &n, cnp.NPY_INT64, 0)
        for k in range(n):
            (<int64_t*>cnp.PyArray_DATA(numbers))[k] = number + self.queue[first + k]
        cdef const double* points = self.points + first * self.space.point_stride if n else NULL
        return numbers, to_array(points, n, self.space.point_dim)

    cdef Py_ssize_t first_unasked(self) noexcept:
        cdef Py_ssize_t place = self.cursor
        while place < self.queued and self.queue[place] < self.handed:
            place += 1
        return place

    cdef tuple hand_out(self, Py_ssize_t n, Py_ssize_t number):
        cdef Py_ssize_t first = self.cursor if n < 0 else self.first_unasked(), last = self.queued
        if 0 <= n < last - first:
            last = first + n
        if last > first:
            self.handed = max(self.handed, self.queue[last - 1] + 1)
        return self.listed(first, last, number)

    cdef int persist(self, State state, Py_ssize_t width) except -1:
        state.count("handed", &self.handed, 0, self.capacity)
        state.count("count", &self.count, 0, self.capacity)
        state.flag("screened", &self.screened)
        state.members("trials", self.space, self.members, self.count)
        state.scores("scores", self.scores, self.count if self.screened else 0, True)
        if self.outputs is not None:
            self.outputs.persist(state.section("outputs"), self.capacity, width)
        return 0
