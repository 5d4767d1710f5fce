"""An episode of sweeps: passes over all variables, with a global search along each."""

from pyde.engine._scores cimport Score
from pyde.engine._state cimport State
from pyde.engine.auto._episode cimport Episode, Point, Standing
from pyde.engine.local._sweep cimport GRID, LINE_COST, Sweep

cdef enum:
    # A separable problem needs one pass, and a nearly separable one gains little after three.
    PASSES = 3

BATCH, COST = GRID, LINE_COST


cdef class Sweeping(Episode):
    cdef Sweep sweep
    cdef Py_ssize_t passes

    def __init__(self, Standing run, Py_ssize_t capacity=GRID, Py_ssize_t chart=0):
        super().__init__(run, GRID, chart)
        self.sweep = Sweep(self.space)
        self.sweep.attach(run.random)

    def begin(self, Point start not None, Py_ssize_t passes):
        """It takes further passes, up to PASSES, while it leads and the budget is ample."""
        self.passes = passes
        self.sweep.begin(self.enter(start), start.score)
        return self

    cdef Py_ssize_t batch_size(self) noexcept nogil:
        return self.sweep.batch_size()

    cdef Py_ssize_t propose(self, double* trials) except -1 nogil:
        return self.sweep.propose(trials)

    cdef void learn(self, const double* trials, const Score* scores, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t dim = self.run.space.dim, left = self.run.budget - self.run.spent
        self.sweep.learn(trials, scores, n, self.run.spent)
        if self.sweep.lines < self.passes * dim:
            return
        if self.passes < PASSES and self.run.leading() and left > PASSES * LINE_COST * dim:
            self.passes += 1
        else:
            self.over = True

    cdef int persist(self, State state) except -1:
        state.count("passes", &self.passes, 0, PASSES)
        return self.sweep.persist(state)
