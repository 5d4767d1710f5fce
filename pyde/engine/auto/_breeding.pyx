"""An episode of classic DE with a small population, which settles on a basin quickly.

It suits rugged problems with no overall funnel, where many short tries beat one long one. A
coordinate that leaves its bounds is drawn anew, which keeps up some variety.
"""

from pyde.engine._scores cimport Score
from pyde.engine._state cimport MOST, State
from pyde.engine.auto._episode cimport Episode, Standing
from pyde.engine.de._classic cimport Classic

MEMBERS = 30
# The strategy, the range of F, and Cr: a cautious kind, and a greedy one (SciPy's default).
KINDS = [("rand1bin", (0.3, 0.9), 0.9), ("best1bin", (0.5, 1.0), 0.7)]
# Members this close, in initial ranges, have chosen their basin.
cdef double SETTLED = 0.01


cdef class Breeding(Episode):
    cdef Classic de
    cdef Py_ssize_t kind, end

    def __init__(self, Standing run, Py_ssize_t capacity=MEMBERS, Py_ssize_t chart=0):
        super().__init__(run, capacity, chart)

    def begin(self, Py_ssize_t kind, Py_ssize_t span):
        self.kind, self.end = kind, self.run.spent + span
        self.build()
        return self

    cdef int build(self) except -1:
        # Bounds beyond the initial range may be vast, and then it is reflected.
        low, high, width, _ = self.space.ranges()
        redraw = (high - low < 2 * width).all()
        self.de = Classic(self.space, self.capacity, *KINDS[self.kind], redraw=redraw)
        self.de.attach(self.run.random)
        return 0

    cdef Py_ssize_t propose(self, double* trials) except -1 nogil:
        return self.de.propose(trials)

    cdef void learn(self, const double* trials, const Score* scores, Py_ssize_t n) noexcept nogil:
        self.de.learn(trials, scores, n, self.run.spent)
        self.over = self.run.spent >= self.end or self.space.collapsed(self.de.members, n, SETTLED)

    cdef int persist(self, State state) except -1:
        state.count("kind", &self.kind, 0, len(KINDS) - 1)
        state.count("end", &self.end, 0, MOST)
        if state.loading:
            self.build()
        self.de.persist_population(state)
        return self.de.persist(state)
