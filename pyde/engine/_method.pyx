"""What every search method shares: a scored population, drawn uniformly at first."""

from libc.math cimport sqrt
from libc.string cimport memcmp, memcpy

from pyde.engine._scores cimport better


cdef class Method:
    def __init__(self, Space space not None, Py_ssize_t capacity, Py_ssize_t rows):
        """`members` gets so many rows. Those past the population can be donors too."""
        self.arena = Arena()
        self.space = space
        self.capacity = capacity
        self.note_size = 1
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

    cdef int meet(self, const double* member, Score score) except -1:
        """It replaces the worst member, if it is better and is not a member yet."""
        cdef Py_ssize_t stride = self.space.stride, worst = 0, i
        for i in range(0 if self.filling else self.size):
            if memcmp(self.members + i * stride, member, self.space.dim * sizeof(double)) == 0:
                return 0
            if better(self.scores[worst], self.scores[i]):
                worst = i
        if self.filling:
            worst = self.size
            self.size += 1
            self.filling = self.size < self.first_size()
        elif not better(score, self.scores[worst]):
            return 0
        memcpy(self.members + worst * stride, member, stride * sizeof(double))
        self.scores[worst] = score
        return 0

    cdef bint propose_one(self, double* trial, double* note) except -1:
        if self.filling or self.size == 0:
            self.space.draw(self.random, trial, 1)
            note[0] = -1
        else:
            self.vary_one(trial, note)
        return True

    cdef int sent(self, const double* trial) except -1:
        return 0

    cdef bint learn_one(self, const double* trial, Score score, const double* note,
                        Py_ssize_t spent) except -1:
        cdef bint drawn = note == NULL or note[0] < 0
        self.filling |= self.size == 0
        if self.filling:
            if drawn:  # any other is from before a restart
                self.meet(trial, score)
            return False
        if drawn or not note[0] < self.size:
            self.meet(trial, score)
        else:
            self.select_one(<Py_ssize_t>note[0], trial, score, note, spent)
        self.arrived = (self.arrived + 1) % self.size
        return self.arrived == 0

    cdef void vary_one(self, double* trial, double* note) noexcept:
        self.space.draw(self.random, trial, 1)
        note[0] = -1

    cdef void select_one(self, Py_ssize_t target, const double* trial, Score score,
                         const double* note, Py_ssize_t spent) noexcept:
        pass

    cdef Py_ssize_t first_size(self) noexcept nogil:
        return self.capacity

    cdef bint collapsed(self, double xtol) noexcept nogil:
        # A smooth minimum that is not 0 is flat, after rounding, over half the digits of x.
        # Members that all tie there drift for ever, so half the digits have to do.
        cdef bint level = True
        cdef Py_ssize_t i
        for i in range(1, self.size):
            if better(self.scores[i], self.scores[0]) or better(self.scores[0], self.scores[i]):
                level = False
                break
        return self.size > 0 and not self.filling and self.space.collapsed(
            self.members, self.size, sqrt(xtol) if level else xtol
        )

    cdef void restart(self) noexcept nogil:
        self.size = 0

    cdef Py_ssize_t batch_size(self) noexcept nogil:
        return self.size or self.first_size()

    cdef int persist(self, State state) except -1:
        return 0

    cdef int persist_population(self, State state) except -1:
        state.count("size", &self.size, 0, self.capacity)
        if self.concurrent:
            state.count("arrived", &self.arrived, 0, self.capacity)
            state.flag("filling", &self.filling)
            self.filling &= self.size < self.capacity
        state.members("members", self.space, self.members, self.size)
        state.scores("scores", self.scores, self.size, False)
        return 0

    cdef void adopt(self, const double* trials, const Score* scores, Py_ssize_t n) noexcept nogil:
        memcpy(self.members, trials, n * self.space.stride * sizeof(double))
        memcpy(self.scores, scores, n * sizeof(Score))
        self.size = n
