"""Remembers the points of a problem with integers, where searches come back to the same ones."""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

from pyde.engine._kernels cimport hash_of
from pyde.engine._scores cimport better

cdef enum:
    MOST_POINTS = 1 << 20  # 24 MB in a checkpoint. Later points are not remembered.
    CHECKS = 3


@cython.final
cdef class Visited(Arena):
    def __init__(self, Space space not None, Py_ssize_t budget):
        cdef Py_ssize_t j
        self.space = space
        self.checks = CHECKS
        self.total = 1.0
        for j in range(space.dim):
            if space.options[j] == 0:
                self.total *= space.high[j] - space.low[j] if space.integer[j] else INFINITY
            elif space.head[j] == j:
                self.total *= space.options[j]
        self.capacity = <Py_ssize_t>min(<double>min(budget, MOST_POINTS), self.total)
        self.mask = (2 << int(self.capacity).bit_length()) - 1
        self.keys = <uint64_t*>self.take(self.capacity, sizeof(uint64_t))
        self.scores = <Score*>self.take(self.capacity, sizeof(Score))
        self.slots = <uint32_t*>self.take(self.mask + 1, sizeof(uint32_t))

    cdef uint64_t key(self, const double* member) noexcept nogil:
        """Two of a million points share one with a chance of 3 in 100 million."""
        cdef uint64_t key = 0, bits = 0
        cdef double x
        cdef Py_ssize_t j = 0
        while j < self.space.dim:
            x = self.space.coordinate(member, j) + 0.0
            memcpy(&bits, &x, 8)
            key = hash_of(key ^ bits, j)
            j += self.space.options[j] or 1
        return key

    cdef uint32_t* slot(self, uint64_t key) noexcept nogil:
        cdef uint64_t place = key & self.mask
        while self.slots[place] != 0 and self.keys[self.slots[place] - 1] != key:
            place = (place + 1) & self.mask
        return self.slots + place

    cdef const Score* recall(self, uint64_t key) noexcept nogil:
        cdef uint32_t entry = self.slot(key)[0]
        if entry == 0 or self.noisy:
            return NULL
        if self.checks > 0 and self.scores[entry - 1].value < INFINITY:
            self.checks -= 1
            return NULL
        return self.scores + entry - 1

    cdef void note(self, const double* member, Score score) noexcept nogil:
        cdef uint64_t key = self.key(member)
        cdef uint32_t* slot = self.slot(key)
        cdef Score old
        if slot[0] != 0:
            old = self.scores[slot[0] - 1]
            self.noisy |= better(old, score) or better(score, old)
        elif self.count < self.capacity:
            self.keys[self.count], self.scores[self.count] = key, score
            self.count += 1
            slot[0] = <uint32_t>self.count

    cdef bint complete(self) noexcept nogil:
        return self.count == self.total and self.checks == 0 and not self.noisy

    cdef void find_new(self, double* member) noexcept nogil:
        if self.noisy or self.total > MOST_POINTS or self.count == self.total:
            return
        while self.slot(self.key(member))[0] != 0:
            self.count_on(member)

    cdef void count_on(self, double* member) noexcept nogil:
        """Like an odometer."""
        cdef Py_ssize_t j = 0, option
        self.space.settle(member)
        while j < self.space.dim:
            if self.space.options[j] > 0:
                option = (self.space.chosen(member, j) - j + 1) % self.space.options[j]
                self.space.choose(member, j + option)
                if option > 0:
                    return
            elif self.space.integer[j]:
                member[j] += 1.0
                if member[j] < self.space.high[j]:
                    return
                member[j] = self.space.low[j] + 0.5
            j += self.space.options[j] or 1

    cdef int persist(self, State state) except -1:
        cdef Py_ssize_t k
        state.count("count", &self.count, 0, self.capacity)
        state.count("checks", &self.checks, 0, CHECKS)
        state.flag("noisy", &self.noisy)
        state.words("keys", self.keys, self.count)
        state.scores("scores", self.scores, self.count, False)
        if state.loading:
            memset(self.slots, 0, (self.mask + 1) * sizeof(uint32_t))
            for k in range(self.count):
                self.slot(self.keys[k])[0] = <uint32_t>(k + 1)
        return 0
