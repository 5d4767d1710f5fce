"""An episode of CMA-ES that has no generations, and so never waits.

It samples whenever it is asked, and learns from a window over the latest results, whichever
distribution they came from. A concurrent run has many evaluations but few rounds of them. So while
a quadratic model ranks new results well, the search also runs ahead on the model, and tries steps
of several lengths toward the model's minimum.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.string cimport memcpy

from pyde.engine._kernels cimport uniform
from pyde.engine._memory cimport to_array
from pyde.engine._state cimport MOST, State
from pyde.engine.auto._episode cimport Point, Standing

from pyde.engine.local._surrogate import Surrogate

# The windows that a result is part of. With one, the search would lag far behind its results.
cdef Py_ssize_t OVERLAP = 4
cdef Py_ssize_t SHORTEST = 8  # results between updates; with fewer it does worse
KEPT = 3.0  # points for each coefficient of the model; with fewer it misleads when run ahead on
cdef double DOUBTED = 0.4  # Kendall's tau on unseen results, below which the model is not followed
# A perfect model gets a generation for each so many results, up to AHEAD in one update. With more,
# the search outruns its data.
cdef double EARNED = 10.0, AHEAD = 3.0
cdef Py_ssize_t CHECKED = 64, IMAGINED = 64  # results for that tau, and trials in such a generation
REACHES = (0.4, 3.0, 1.0)  # of the steps, in lengths of a likely sample


cdef class Streaming(Descent):
    def __init__(self, Standing run, Py_ssize_t capacity, Py_ssize_t chart, bint guided):
        """`capacity` is the size of the window."""
        super().__init__(run, max(capacity, IMAGINED), chart)
        cdef Py_ssize_t stride = self.space.stride
        self.window = self.cma.arena.reals(self.capacity * stride)
        self.samples = self.cma.arena.reals(self.capacity * stride)
        self.scores = <Score*>self.cma.arena.take(self.capacity, sizeof(Score))
        self.guesses = <Score*>self.cma.arena.take(IMAGINED, sizeof(Score))
        self.capacity = max(capacity, self.smallest)
        self.period = max(self.capacity // OVERLAP, SHORTEST)
        self.aims = []
        if guided and self.cma.full:
            self.surrogate = Surrogate(self.space.dim, self.capacity, KEPT)

    def start(self, Point start not None, double sigma):
        return self.begin(start, sigma, self.run.budget, True)

    cdef Score rival(self) noexcept nogil:
        """A local search beside it is soon far ahead, and may yet be overtaken."""
        return self.run.before

    cdef int draw(self, double* point, double* trial) except -1:
        cdef Py_ssize_t j
        cdef const double* y
        cdef const double[::1] aim
        if self.aims:
            aim = self.aims.pop()
            memcpy(point, &aim[0], self.space.dim * sizeof(double))
        else:
            if self.unused == 0:
                self.cma.resize(self.period)
                self.unused = self.cma.propose(self.samples)
            self.unused -= 1
            y = self.cma.y + self.unused * self.space.stride
            for j in range(self.space.dim):
                point[j] = self.cma.mean[j] + self.cma.unit(j) * y[j]
        for j in range(self.space.dim):
            trial[j] = min(point[j], self.space.high[j]) if point[j] > self.space.low[j] else (
                self.space.low[j]  # NaN too
            )
        self.chart.to_members(trial, trial, 1)
        return 0

    cdef int receive(self, const double* point, Score score) except -1:
        cdef Py_ssize_t row = self.arrived % self.capacity
        memcpy(self.window + row * self.space.stride, point, self.space.dim * sizeof(double))
        self.scores[row] = score
        self.arrived += 1
        self.fresh += 1
        if self.fresh >= self.period:
            with np.errstate(all="ignore"):
                self.update()
        return 0

    cdef int update(self) except -1:
        cdef double trust = self.consult() if self.surrogate is not None else 0.0
        cdef Py_ssize_t n = min(self.arrived, self.capacity)
        self.cma.pace = <double>self.fresh / n
        self.fresh = self.unused = 0
        self.aims = []
        self.cma.resize(n)
        self.cma.recall(self.window)
        self.cma.learn(self.window, self.scores, n, self.run.spent)
        self.note_progress(self.cma.reach())
        self.over = self.should_end(self.cma.reach())
        if self.model is not None and not self.over:
            self.run_ahead(trust)
        return 0

    cdef object as_evaluated(self, const double* points, Py_ssize_t n):
        cdef Py_ssize_t i
        cdef double[:, ::1] rows = np.clip(to_array(points, n, self.space.dim),
                                           *self.space.ranges()[:2])
        for i in range(n):
            self.space.settle(&rows[i, 0])
        return rows.base

    cdef double consult(self) except? -2:
        """Fits the model to the new results, and returns how far they bear out the last one."""
        rows = np.arange(self.arrived - self.fresh, self.arrived) % self.capacity
        points = self.as_evaluated(self.window, min(self.arrived, self.capacity))[rows]
        values = np.array([self.scores[i].value for i in rows])
        values[~np.isfinite(points).all(axis=1)] = INFINITY
        model = self.fit() if self.model is None else self.model  # which a checkpoint leaves out
        known = np.flatnonzero(np.isfinite(values))[:CHECKED]
        tau = 0.0 if model is None else model.agreement(points[known], values[known])
        self.surrogate.add(points, values)
        self.model = self.fit()
        # It knows nothing of where calls fail, and might lead there.
        share = np.isfinite(values).mean()
        return (tau * share - DOUBTED) / (1 - DOUBTED) if tau * share > DOUBTED else 0.0

    cdef object fit(self):
        return self.surrogate.fit(*self.cma.frame())

    cdef int run_ahead(self, double trust) except -1:
        cdef Py_ssize_t generation = self.cma.generation, i, _
        cdef const double[::1] values
        self.cma.pace = 1.0
        self.cma.resize(IMAGINED)
        cdef double earned = min(AHEAD, self.period / EARNED) * trust
        for _ in range(<Py_ssize_t>(earned + uniform(self.run.random))):
            self.cma.propose(self.samples)
            values = np.nan_to_num(self.model(self.as_evaluated(self.samples, IMAGINED)))
            for i in range(IMAGINED):
                self.guesses[i] = Score(0.0, values[i])
            self.cma.learn(self.samples, self.guesses, IMAGINED, self.run.spent)
            self.cma.factorize()
            # Progress is measured over real generations.
            self.cma.generation = self.cma.factored = generation
            if self.cma.singular:
                self.over = True
                return 0
        self.aims = self.model.steps_down(REACHES, *self.space.ranges()[:2])
        return 0

    cdef int persist(self, State state) except -1:
        Descent.persist(self, state)
        state.count("arrived", &self.arrived, 0, MOST)
        state.count("fresh", &self.fresh, 0, min(self.period - 1, self.arrived))
        cdef Py_ssize_t n = min(self.arrived, self.capacity)
        state.reals("window", self.window, n * self.space.stride)
        state.scores("scores", self.scores, n, False)
        count = state.integer("aims.count", len(self.aims), 0, len(REACHES))
        aims = np.zeros((count, self.space.dim)) if state.loading else np.array(self.aims)
        self.aims = list(state.array("aims", aims))
        if self.surrogate is not None:
            self.surrogate.persist(state.section("surrogate"))
        return 0
