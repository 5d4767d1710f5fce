"""What an episode is, and what it may know of the run."""

cimport cython
from libc.math cimport INFINITY, NAN, fabs
from libc.string cimport memcpy

from pyde.engine._scores cimport better, improvement
from pyde.engine._state cimport MOST

# A gain below this share of the value is rounding. Any less, and noise in the last digits of a
# minimum that is found again would pass for a lead.
cdef double ROUNDING = 1e-11


@cython.final
cdef class Point(Arena):
    def __init__(self, Space space not None):
        self.space = space
        self.member = self.reals(space.stride)
        self.score = Score(INFINITY, NAN)

    cdef void offer(self, const double* member, Score score) noexcept nogil:
        if not self.known or better(score, self.score):
            memcpy(self.member, member, self.space.stride * sizeof(double))
            self.score, self.known = score, True

    def beats(self, Point other not None):
        return better(self.score, other.score)

    cdef int persist(self, State state) except -1:
        state.flag("known", &self.known)
        state.members("member", self.space, self.member, self.known)
        return state.scores("score", &self.score, 1, False)


@cython.final
cdef class Standing:
    def __init__(self, Space space not None, Py_ssize_t budget):
        self.space = space
        self.budget = budget
        self.best = Point(space)
        self.before = self.best.score

    cdef bint leading(self) noexcept nogil:
        cdef Score best = self.best.score
        if best.violation == 0.0 and self.before.violation > 0.0:
            return True
        cdef double size = best.value if best.violation == 0.0 else best.violation
        return improvement(self.before, best) > ROUNDING * fabs(size)

    @property
    def has_gained(self):
        return self.leading()

    def mark(self):
        """A new tactic begins."""
        self.before = self.best.score

    def anywhere(self):
        """A point drawn in the initial range, and not evaluated."""
        cdef Point point = Point(self.space)
        self.space.draw(self.random, point.member, 1)
        return point

    cdef int persist(self, State state) except -1:
        state.count("spent", &self.spent, 0, MOST)
        state.scores("before", &self.before, 1, False)
        return self.best.persist(state.section("best"))


cdef class Episode:
    def __init__(self, Standing run not None, Py_ssize_t capacity):
        self.run = run
        self.capacity = capacity
        self.found = Point(run.space)

    cdef Py_ssize_t batch_size(self) noexcept nogil:
        return self.capacity

    cdef Py_ssize_t propose(self, double* trials) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef void learn(self, const double* trials, const Score* scores, Py_ssize_t n) noexcept nogil:
        self.over = True

    cdef int persist(self, State state) except -1:
        return 0
