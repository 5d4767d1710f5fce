"""An episode of CMA-ES: when it narrows its batch, and when it ends.

Every test compares scores, or differences between them, so none depends on the objective's
offset or scale.
"""

from libc.math cimport INFINITY, NAN, log

from pyde.engine._scores cimport Score, better, improvement
from pyde.engine._state cimport MOST, State
from pyde.engine.auto._episode cimport Point, Standing

# A large batch is for choosing a basin. Below this reach that is done, and the batch narrows.
cdef double CHOSEN = 0.01
cdef double NARROWEST = 0.15  # of the first batch
# A descent is abandoned if it trails the best by this many times its spread and recent progress.
# Above a reach of UNDECIDED it may be crossing the flat top of a funnel, and gets more leeway.
cdef double HOPELESS = 5, HOPELESS_EARLY = 100, UNDECIDED = 0.05
cdef double LAST_GENERATIONS = 30  # the batch narrows to leave at least this many
# The reach at which it has converged: the leader uses every digit, and the others need only
# enough to show that they do not lead.
cdef double EXACT = 1e-15, ROUGH = 1e-7
cdef double CLOSING = 0.25  # the leader gets more time while its reach shrinks by this
cdef double DIVERGED = 1e100
cdef Py_ssize_t EXTENSION = 1000  # evaluations for each variable, for a leader out of time


def smallest_batch(Py_ssize_t dim):
    """Hansen's default."""
    return max(6, 4 + int(3 * log(dim)))


cdef class Descent(Episode):
    def __init__(self, Standing run, Py_ssize_t capacity, Py_ssize_t chart=0):
        super().__init__(run, capacity, chart)
        self.smallest = smallest_batch(run.space.dim)
        if capacity < self.smallest:
            raise ValueError(f"a batch of {capacity} is too small for CMA-ES")
        self.cma = Cma(self.space, capacity)
        self.cma.attach(run.random)

    def begin(self, Point start not None, double sigma, Py_ssize_t span, bint hasty):
        self.cma.begin(self.enter(start), sigma, hasty)
        self.found = Point(self.run.space)  # it is judged by what it finds itself
        self.end = self.run.spent + span
        self.review = self.run.spent + span // 2
        self.noted_reach = sigma
        self.low = self.mark = Score(INFINITY, NAN)
        self.recent = INFINITY
        return self

    cdef Py_ssize_t batch_size(self) noexcept nogil:
        return self.cma.offspring

    cdef Py_ssize_t propose(self, double* trials) except -1 nogil:
        return self.cma.propose(trials)

    cdef void learn(self, const double* trials, const Score* scores, Py_ssize_t n) noexcept nogil:
        self.cma.learn(trials, scores, n, self.run.spent)
        cdef double reach = self.cma.reach()
        self.note_progress(reach)
        self.over = self.should_end(reach)
        if not self.over:
            self.narrow(reach)

    cdef void note_progress(self, double reach) noexcept nogil:
        cdef Py_ssize_t dim = self.run.space.dim, spent = self.run.spent
        self.stalled += 1
        if better(self.cma.median, self.low):
            self.low, self.stalled = self.cma.median, 0
        if self.cma.generation % (10 + 10 * dim // self.cma.offspring) == 0:
            self.recent = improvement(self.mark, self.low)
            self.mark = self.low
        if spent >= self.review:
            if spent >= self.end and self.run.leading() and reach < CLOSING * self.noted_reach:
                self.end = min(self.run.budget, spent + EXTENSION * dim)
            self.noted_reach, self.review = reach, self.end

    cdef bint should_end(self, double reach) noexcept nogil:
        cdef double spread = improvement(self.cma.median, self.cma.top)
        # A flat batch is a plateau, and waiting on one gains nothing.
        cdef Py_ssize_t patience = (
            3 if spread == 0.0 else 100 + 30 * self.run.space.dim // self.cma.offspring
        )
        return (
            self.cma.singular
            or self.run.spent >= self.end
            or not (EXACT if self.run.leading() else ROUGH) < reach < DIVERGED
            or self.stalled > patience
            or improvement(self.found.score, self.rival())
            > (HOPELESS if reach < UNDECIDED else HOPELESS_EARLY) * (spread + self.recent)
        )

    cdef Score rival(self) noexcept nogil:
        return self.run.best.score

    cdef void narrow(self, double reach) noexcept nogil:
        cdef double size = self.capacity * max(NARROWEST, reach / CHOSEN)
        size = max(min(size, (self.end - self.run.spent) / LAST_GENERATIONS), <double>self.smallest)
        if size < 0.8 * self.cma.offspring:
            self.cma.resize(<Py_ssize_t>size)

    cdef int persist(self, State state) except -1:
        self.cma.persist(state)
        state.count("end", &self.end, 0, MOST)
        state.count("review", &self.review, 0, MOST)
        state.count("stalled", &self.stalled, 0, MOST)
        state.reals("noted_reach", &self.noted_reach, 1)
        state.reals("recent", &self.recent, 1)
        state.scores("low", &self.low, 1, False)
        return state.scores("mark", &self.mark, 1, False)
