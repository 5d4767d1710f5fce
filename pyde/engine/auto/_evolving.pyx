"""An episode of jSO, over a set span of the budget."""

from pyde.engine._scores cimport Score, improvement
from pyde.engine._state cimport State
from pyde.engine.auto._episode cimport Episode, Standing
from pyde.engine.de._shrinking cimport Shrinking

from pyde.engine.de._shade import RankedJso

# Members this close, in initial ranges, have nothing left to find that a polish would not.
cdef double COLLAPSED = 1e-12
# It is abandoned once it trails the run's best by this many times the spread of its members.
cdef double HOPELESS = 3


cdef class Evolving(Episode):
    cdef Shrinking de

    def __init__(self, Standing run, Py_ssize_t capacity, Py_ssize_t chart=0):
        super().__init__(run, capacity, chart)
        self.de = RankedJso(self.space, capacity, run.budget)
        self.de.attach(run.random)

    def begin(self, Py_ssize_t span):
        self.de.begin(self.capacity, self.run.spent, self.run.spent + span)
        return self

    cdef Py_ssize_t batch_size(self) noexcept nogil:
        return self.de.batch_size()

    cdef Py_ssize_t propose(self, double* trials) except -1 nogil:
        return self.de.propose(trials)

    cdef void learn(self, const double* trials, const Score* scores, Py_ssize_t n) noexcept nogil:
        self.de.learn(trials, scores, n, self.run.spent)
        self.over = self.run.spent >= self.de.end or self.de.collapsed(COLLAPSED)
        cdef double behind = improvement(self.found.score, self.run.best.score), spread = 0.0
        cdef Py_ssize_t i
        for i in range(self.de.size if behind > 0.0 else 0):
            spread = max(spread, improvement(self.de.scores[i], self.found.score))
        self.over |= behind > HOPELESS * spread

    cdef int persist(self, State state) except -1:
        self.de.persist_population(state)
        return self.de.persist(state)
