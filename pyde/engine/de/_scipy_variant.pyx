"""Classic DE as SciPy documents it.

The best member is row 0, infeasible points meet by Lampinen's rule, coordinates have a
resolution set by their range, and convergence is judged by the spread of the values.
"""

import numpy as np

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, NAN, copysign, fabs, frexp, isfinite, ldexp, sqrt
from libc.string cimport memcpy

from pyde.engine.de._classic cimport Classic
from pyde.engine._method cimport Population
from pyde.engine._scores cimport Score, better
from pyde.engine._space cimport Space


@cython.final
cdef class SciPyVariant(Classic):
    """`strategy` is a name, or a function (first target, count, population) -> trial points."""

    cdef object custom
    cdef bint has_custom
    cdef double* coarse  # for each variable, the power of 2 whose last bit is its resolution
    cdef Score* entered  # a batch's scores, with the trials that Lampinen's rule bars put last
    # How far each trial and each member is outside each constraint.
    cdef Py_ssize_t width
    cdef double* trial_excess
    cdef double* member_excess

    def __init__(self, Space space, Py_ssize_t size, strategy, F, double Cr, *, bint immediate):
        self.has_custom = callable(strategy)
        self.custom = strategy
        super().__init__(space, size, "best1bin" if self.has_custom else strategy, F, Cr,
                         immediate=immediate, redraw=True)
        self.entered = <Score*>self.arena.take(size, sizeof(Score))
        self.coarse = self.arena.reals(space.stride)
        cdef Py_ssize_t j
        cdef int exponent
        for j in range(space.dim):
            # The power of 2 nearest to a quarter of the range.
            frexp(sqrt(2.0) * (space.high[j] - space.low[j]), &exponent)
            self.coarse[j] = ldexp(1.0, exponent - 3)

    cdef Py_ssize_t propose(self, double* trials) except -1 nogil:
        if self.size == 0:
            return Population.propose(self, trials)
        cdef Py_ssize_t n = self.batch_size(), i
        if self.has_custom:
            with gil:
                self.ask_custom(trials, n)
            self.redraw_outside(trials, n)
        else:
            Classic.propose(self, trials)
        for i in range(n):
            snap(trials + i * self.space.stride, self.coarse, self.space.low, self.space.high,
                 self.space.dim)
        return n

    cdef int ask_custom(self, double* trials, Py_ssize_t n) except -1:
        cdef Space space = self.space
        returned = self.custom(self.cursor, n, space.points(self.members, self.size))
        cdef const double[:, :] points = returned.reshape(n, space.point_dim)
        cdef Py_ssize_t i, j
        for i in range(n):
            for j in range(space.dim):
                trials[i * space.stride + j] = points[i, space.place[j]]
        return 0

    def screen(self, list excesses not None):
        """Takes the batch's excesses, an array for each constraint, and returns their sums."""
        cdef const double[:, :] parts = np.concatenate(excesses, axis=1)
        cdef Py_ssize_t n = self.batch_size(), i, k
        if self.trial_excess == NULL:
            # A constraint function shows how many values it has only when it is first called.
            self.width = parts.shape[1]
            self.member_excess = self.arena.reals(self.capacity * self.width)
            self.trial_excess = self.arena.reals(self.capacity * self.width)
        if parts.shape[0] != n or parts.shape[1] != self.width:
            raise ValueError(f"expected {self.width} excesses for each of {n} trials")
        sums = np.zeros(n)
        cdef double[::1] total = sums
        cdef double excess
        for i in range(n):
            for k in range(self.width):
                excess = parts[i, k] if parts[i, k] < INFINITY else INFINITY  # NaN too
                self.trial_excess[i * self.width + k] = excess
                total[i] += excess
        return sums

    cdef bint learn(self, const double* trials, const Score* scores, Py_ssize_t n,
                    Py_ssize_t spent) noexcept nogil:
        cdef Py_ssize_t first = self.cursor, best = 0, i
        if self.width > 0 and self.size == 0:
            memcpy(self.member_excess, self.trial_excess, n * self.width * sizeof(double))
        elif self.width > 0:
            for i in range(n):
                self.entered[i] = self.enter(scores[i], i, first + i)
            scores = self.entered
        cdef bint ended = Classic.learn(self, trials, scores, n, spent)
        for i in range(first, first + n):
            if better(self.scores[i], self.scores[best]):
                best = i
        if best != 0:
            swap(self.members, best, self.space.stride)
            swap(<double*>self.scores, best, sizeof(Score) // sizeof(double))
            if self.width > 0:
                swap(self.member_excess, best, self.width)
        self.best = 0
        return ended

    cdef Score enter(self, Score score, Py_ssize_t trial, Py_ssize_t target) noexcept nogil:
        """Lampinen (2002): of two infeasible points, the trial must be no worse in any excess."""
        cdef const double* new = self.trial_excess + trial * self.width
        cdef double* old = self.member_excess + target * self.width
        cdef Py_ssize_t k
        if 0.0 < self.scores[target].violation <= DBL_MAX:
            for k in range(self.width):
                if new[k] > old[k]:
                    score.violation, score.value = INFINITY, NAN
        if not better(self.scores[target], score):
            memcpy(old, new, self.width * sizeof(double))
        return score

    def spread(self):
        """The mean and standard deviation of the members' values; NaN unless all are finite."""
        cdef Py_ssize_t n = self.size, i
        # Measured from the first value, so that equal values have a deviation of exactly 0.
        cdef double origin = self.scores[0].value, mean = 0.0, squares = 0.0, gap
        for i in range(n):
            mean += self.scores[i].value - origin
        mean /= n
        if not isfinite(mean):
            return NAN, NAN
        for i in range(n):
            gap = self.scores[i].value - origin - mean
            squares += gap * gap
        return origin + mean, sqrt(squares / n)


cdef inline void snap(double* x, const double* coarse, const double* low, const double* high,
                      Py_ssize_t dim) noexcept nogil:
    # Rounds to about 2^-54 of the range in its lower half and 2^-53 in the upper, like a double in
    # [0, 1], which is as finely as SciPy places a point. Its relative test of convergence depends
    # on that: near a minimum of 0 at 0, the values would otherwise shrink together for hundreds
    # of decades and never agree.
    cdef Py_ssize_t j
    cdef double size, shift, u
    for j in range(dim):
        size = fabs(x[j])
        shift = coarse[j] + (coarse[j] if x[j] - low[j] >= high[j] - x[j] else 0.0)
        shift = shift if size < shift else 0.0
        u = copysign((size + shift) - shift, x[j]) + 0.0  # no -0.0
        u = low[j] if u < low[j] else u
        x[j] = high[j] if u > high[j] else u


cdef inline void swap(double* rows, Py_ssize_t row, Py_ssize_t width) noexcept nogil:
    """Exchanges a row with row 0."""
    cdef Py_ssize_t j
    for j in range(width):
        rows[j], rows[row * width + j] = rows[row * width + j], rows[j]
