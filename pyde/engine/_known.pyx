"""Reads from a saved run what any method can start from, whichever method saved it."""

from libc.stdint cimport uint32_t
from libc.string cimport memcpy

from pyde.engine._scores cimport best_of, better, rank


cdef class Known(Arena):
    cdef int read(self, Space space, State state, const double* best_member, Score best,
                  Py_ssize_t spent) except -1:
        cdef State population = state.section("population")
        cdef Py_ssize_t stride = space.stride, size = 0, trials = 0, i
        cdef bint screened = False
        population.count("size", &size, 0, population.length("scores") // 2)
        state.count("count", &trials, 0, state.length("trials") // stride)
        state.flag("screened", &screened)
        self.stride = stride
        self.members = self.reals((size + trials + 1) * stride)
        self.scores = <Score*>self.take(size + trials + 1, sizeof(Score))
        population.members("members", space, self.members, size)
        population.scores("scores", self.scores, size, False)
        state.members("trials", space, self.members + size * stride, trials)
        state.scores("scores", self.scores + size, trials if screened else 0, True)

        self.count = size
        for i in range(size, size + trials if screened else 0):
            if self.scores[i].violation >= 0.0:
                if i > self.count:
                    memcpy(self.members + self.count * stride, self.members + i * stride,
                           stride * sizeof(double))
                self.scores[self.count] = self.scores[i]
                self.count += 1
        self.paid = spent + self.count - size
        if spent > 0 and (
            self.count == 0 or better(best, self.scores[best_of(self.scores, self.count)])
        ):
            memcpy(self.members + self.count * stride, best_member, stride * sizeof(double))
            self.scores[self.count] = best
            self.count += 1
        return 0

    cdef Py_ssize_t place(self, double* trials, Score* scores, Py_ssize_t n) except -1:
        cdef uint32_t* order = <uint32_t*>self.take(2 * self.count, sizeof(uint32_t))
        cdef Py_ssize_t k, placed = min(n, self.count, self.paid)
        rank(order, self.scores, self.count)
        for k in range(placed):
            memcpy(trials + k * self.stride, self.members + order[k] * self.stride,
                   self.stride * sizeof(double))
            scores[k] = self.scores[order[k]]
        return placed
