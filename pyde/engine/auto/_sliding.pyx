"""An episode of quasi-Newton steps, down to the bottom of one smooth basin."""

from libc.math cimport INFINITY
from libc.string cimport memcpy

from pyde.engine._scores cimport Score, improvement
from pyde.engine._state cimport MOST, State
from pyde.engine.auto._episode cimport Episode, Point, Standing
from pyde.engine.local._quasi_newton cimport QuasiNewton

from pyde.engine.local import _script

cdef double HOPELESS = _script.HOPELESS, FADING = _script.FADING
cdef Py_ssize_t TRIAL = 4  # iterations, after which a slide on trial must have travelled


cdef class Sliding(Episode):
    cdef QuasiNewton newton
    cdef double* values
    cdef bint begun      # its start has a value
    cdef Py_ssize_t end  # the count of points spent at which it has to stop
    cdef double pace     # its recent gains, the older ones fading
    cdef double* origin
    cdef double least_travel  # from there, in initial ranges

    def __init__(self, Standing run, Py_ssize_t capacity, Py_ssize_t chart=0):
        super().__init__(run, capacity, chart)
        self.newton = QuasiNewton(self.space, capacity)
        self.values = self.newton.reals(capacity)
        self.origin = self.newton.reals(self.space.stride)

    def begin(self, Point start not None, Py_ssize_t span, double least_travel=0.0):
        self.origin, self.least_travel = self.enter(start), least_travel
        self.begun = start.known
        self.newton.begin(self.origin, value_of(start.score))
        self.over = self.begun and self.newton.finished
        self.end = self.run.spent + span
        return self

    cdef Py_ssize_t batch_size(self) noexcept nogil:
        return self.newton.batch_size() if self.begun else 1

    cdef Py_ssize_t propose(self, double* trials) except -1 nogil:
        if self.begun:
            return self.newton.propose(trials)
        memcpy(trials, self.newton.x, self.space.stride * sizeof(double))
        return 1

    cdef void learn(self, const double* trials, const Score* scores, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i
        cdef double before = self.newton.f
        for i in range(n):
            self.values[i] = value_of(scores[i])
        if not self.begun:
            self.begun = True
            self.newton.begin(trials, self.values[0])
        elif self.newton.learn(self.values):
            self.pace = FADING * self.pace + (before - self.newton.f)
            self.over = self.run.spent >= self.end or (
                improvement(self.found.score, self.run.best.score) > HOPELESS * self.pace
            )
            if self.newton.iterations == TRIAL:
                self.over |= self.space.distance(self.origin, self.newton.x) < self.least_travel
            if self.least_travel > 0.0 and self.newton.iterations >= TRIAL:
                self.over |= self.found.has_tiny()  # another chart will do better
        self.over |= self.newton.finished
        self.converged = (self.newton.finished and self.newton.setbacks < 2
                          and self.newton.iterations > 1)

    cdef int persist(self, State state) except -1:
        state.flag("begun", &self.begun)
        state.count("end", &self.end, 0, MOST)
        state.reals("origin", self.origin, self.space.dim)
        state.reals("least_travel", &self.least_travel, 1)
        state.reals("pace", &self.pace, 1)
        return self.newton.persist(state)


cdef inline double value_of(Score score) noexcept nogil:
    return score.value if score.violation == 0.0 else INFINITY
