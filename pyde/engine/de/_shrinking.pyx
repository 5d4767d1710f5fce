"""What the adaptive DE methods share."""

from libc.string cimport memcpy

from pyde.engine._cpu cimport kernels
from pyde.engine._kernels cimport MIDPOINT
from pyde.engine._space cimport Space
from pyde.engine._state cimport MOST, State


cdef class Shrinking(Method):
    def __init__(self, Space space, Py_ssize_t size, Py_ssize_t budget, Py_ssize_t extra_rows):
        if size < SMALLEST:
            raise ValueError(f"the population needs {SMALLEST} members, not {size}")
        super().__init__(space, size, size + extra_rows)
        self.target = <uint32_t*>self.arena.take(size, sizeof(uint32_t))
        self.pbest = <uint32_t*>self.arena.take(size, sizeof(uint32_t))
        self.r1 = <uint32_t*>self.arena.take(size, sizeof(uint32_t))
        self.r2 = <uint32_t*>self.arena.take(size, sizeof(uint32_t))
        self.order = <uint32_t*>self.arena.take(4 * size, sizeof(uint32_t))
        self.F = self.arena.reals(size)
        self.Fw = self.arena.reals(size)
        self.Cr = self.arena.reals(size)
        self.masks = <int16_t*>self.arena.take(size * space.stride, sizeof(int16_t))

        self.variation.members = self.members
        self.variation.masks = self.masks
        self.variation.low = space.low
        self.variation.high = space.high
        self.variation.repair = MIDPOINT
        self.begin(size, 0, budget)

    cdef void begin(self, Py_ssize_t size, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
        self.initial = size
        self.start = start
        self.end = end
        self.restart()

    cdef Py_ssize_t first_size(self) noexcept nogil:
        return self.initial

    cdef Py_ssize_t planned_size(self, Py_ssize_t spent) noexcept nogil:
        cdef double share = <double>(spent - self.start) / max(self.end - self.start, 1)
        self.progress = min(max(share, 0.0), 1.0)
        cdef double size = self.initial + (SMALLEST - self.initial) * self.progress
        return min(<Py_ssize_t>(size + 0.5), self.size)

    cdef void build(self, double* trials, Py_ssize_t first, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t stride = self.space.stride, i
        cdef int16_t* masks = self.masks
        cdef uint32_t* forced = self.order  # which has served its turn
        cdef Variation* how = &self.variation
        how.target = how.base = how.minus = self.target + first
        how.plus, how.F = self.pbest + first, self.Fw + first
        how.plus2, how.minus2, how.F2 = self.r1 + first, self.r2 + first, self.F + first
        kernels.row_masks(self.random, masks, self.Cr + first, n, self.space.dim)
        kernels.below(self.random, forced, n, <uint32_t>self.space.dim)
        for i in range(n):
            masks[i * stride + forced[i]] = -1
        how.wide = self.compiled
        kernels.trials(trials, how, n, self.space.dim)

    cdef void copy_row(self, Py_ssize_t row, const double* member) noexcept nogil:
        memcpy(self.members + row * self.space.stride, member, self.space.stride * sizeof(double))

    cdef int persist(self, State state) except -1:
        if 0 < self.size < SMALLEST and not self.filling:
            raise ValueError(f"the population has only {self.size} members")
        state.count("first_size", &self.initial, SMALLEST, self.capacity)
        state.count("start", &self.start, 0, MOST)
        state.count("end", &self.end, 0, MOST)
        state.shares("progress", &self.progress, 1)
        state.shares("F", self.F, self.size)
        state.shares("Cr", self.Cr, self.size)
        return 0
