"""What an episode is, and what it may know of the run."""

cimport cython
from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport uint32_t
from libc.string cimport memcpy

from pyde.engine._kernels cimport below, uniform
from pyde.engine._scores cimport better, improvement
from pyde.engine._state cimport MOST

# A gain below this share of the value is rounding. Any less, and noise in the last digits of a
# minimum that is found again would pass for a lead.
cdef double ROUNDING = 1e-11
# The decades that the two logarithmic charts cover: a loose bound, and one that says nothing.
cdef double SHALLOW = 3, DEEP = 12
# A variable of one sign that is this share of its range from 0 is on another scale than its bounds.
cdef double TINY = 0.003


@cython.final
cdef class Point(Arena):
    def __init__(self, Space space not None):
        self.space = space
        self.member = self.reals(space.stride)
        self.score = Score(INFINITY, NAN)

    cdef bint offer(self, const double* member, Score score) noexcept nogil:
        if self.known and not better(score, self.score):
            return False
        memcpy(self.member, member, self.space.stride * sizeof(double))
        self.score, self.known = score, True
        return True

    def beats(self, Point other not None):
        return better(self.score, other.score)

    def margin_over(self, Point other not None):
        """By how much it is better; 0 if it is not, or only by rounding."""
        return margin(other.score, self.score)

    def distance(self, Point other not None):
        return self.space.distance(self.member, other.member)

    cdef bint has_tiny(self) noexcept nogil:
        cdef Py_ssize_t j
        cdef double x, low
        for j in range(self.space.dim):
            x, low = self.member[j], self.space.init_low[j]
            if (fabs(x) < TINY * self.space.init_width[j] and not self.space.integer[j]
                    and self.space.low[j] < x < self.space.high[j]
                    and not low < 0.0 < low + self.space.init_width[j]):
                return True
        return False

    @property
    def tiny(self):
        return self.has_tiny()

    def saved(self, State state not None, Outputs outputs):
        """For Python: saves it, or gives the one that was saved."""
        cdef Point point = Point(self.space) if state.loading else self
        point.persist(state, 0 if outputs is None else outputs.width)
        return point

    cdef int persist(self, State state, Py_ssize_t width) except -1:
        state.flag("known", &self.known)
        state.members("member", self.space, self.member, self.known)
        if width > 0:
            self.outputs = state.optional("outputs", self.outputs, (width,))
        return state.scores("score", &self.score, 1, False)


cdef inline double margin(Score old, Score new) noexcept nogil:
    cdef double gain = improvement(old, new)
    if new.violation == 0.0 and old.violation > 0.0:
        return gain
    return gain if gain > ROUNDING * fabs(new.violation or new.value) else 0.0


@cython.final
cdef class Standing:
    def __init__(self, Space space not None, Py_ssize_t budget, constraints):
        self.space = space
        self.constraints = constraints
        self.charts = Chart(space, 0), Chart(space, SHALLOW), Chart(space, DEEP, True)
        self.budget = budget
        self.best = Point(space)
        self.before = self.best.score

    cdef void meet(self, const double* member, Score score) noexcept nogil:
        if self.best.offer(member, score):
            self.before = score
            with gil:
                self.best.outputs = None

    cdef bint leading(self) noexcept nogil:
        return margin(self.before, self.best.score) > 0.0

    @property
    def has_gained(self):
        return self.leading()

    def mark(self):
        """A new tactic begins."""
        self.before = self.best.score

    def anywhere(self, Py_ssize_t chart=0):
        """A point drawn in the initial range, and not evaluated."""
        cdef Point point = Point(self.space)
        cdef Chart seen = self.charts[chart]
        seen.space.draw(self.random, point.member, 1)
        seen.to_members(point.member, point.member, 1)
        return point

    def near(self, Point centre not None, double size, double share, Py_ssize_t chart=0):
        """A point that is not evaluated, with at least one variable moved, and each with a chance
        of `share`. A move is up to `size` initial ranges, and an integer's at least 1."""
        cdef Point point = Point(self.space)
        cdef Chart seen = self.charts[chart]
        cdef Space space = seen.space
        cdef Py_ssize_t j, forced = below(self.random, <uint32_t>space.dim)
        cdef double move
        cdef double* x = point.member
        seen.to_chart(x, centre.member, 1)
        for j in range(space.dim):
            if space.options[j] > 0:
                if j == forced or uniform(self.random) * space.options[j] < share:
                    space.choose(x, j)
            elif j == forced or uniform(self.random) < share:
                move = (2 * uniform(self.random) - 1) * size * space.init_width[j]
                if space.integer[j] and fabs(move) < 1:
                    move = 1 if move > 0 else -1
                x[j] += move if space.low[j] <= x[j] + move <= space.high[j] else -move
                x[j] = min(max(x[j], space.low[j]), space.high[j])
        seen.to_members(x, x, 1)
        return point

    def uniform(self):
        return uniform(self.random)

    cdef int persist(self, State state) except -1:
        state.count("spent", &self.spent, 0, MOST)
        state.scores("before", &self.before, 1, False)
        return self.best.persist(state.section("best"), self.outputs.width if self.outputs else 0)


cdef class Episode:
    def __init__(self, Standing run not None, Py_ssize_t capacity, Py_ssize_t chart=0):
        self.run = run
        self.chart_number = chart
        self.chart = run.charts[chart]
        self.space = self.chart.space
        self.capacity = capacity
        self.found = Point(run.space)

    cdef double* enter(self, Point start) except NULL:
        cdef double* x = self.found.reals(self.space.stride)
        cdef Py_ssize_t j
        self.chart.to_chart(x, start.member, 1)
        for j in range(self.space.dim):
            x[j] = min(max(x[j], self.space.low[j]), self.space.high[j])
        self.space.settle(x)
        if start.known:
            self.found.offer(start.member, start.score)
            self.found.outputs = start.outputs
        return x

    def think(self):
        """Work that needs Python. If it raises, it must leave the episode as it was."""

    cdef Py_ssize_t batch_size(self) noexcept nogil:
        return self.capacity

    cdef Py_ssize_t propose(self, double* trials) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef void learn(self, const double* trials, const Score* scores, Py_ssize_t n) noexcept nogil:
        self.over = True

    cdef int persist(self, State state) except -1:
        return 0
