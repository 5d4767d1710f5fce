"""An episode of CMA-ES that evaluates only as much of each generation as a surrogate needs."""

import numpy as np

from libc.math cimport INFINITY
from libc.string cimport memcpy

from pyde.engine._memory cimport to_array
from pyde.engine._scores cimport Score
from pyde.engine._state cimport State
from pyde.engine.auto._descent cimport Descent
from pyde.engine.auto._episode cimport Standing

from pyde.engine.local._surrogate import Surrogate

cdef enum:
    UNTRIED, ASKED, TRIED
    # One more trial is evaluated for each so many of the model's terms, to spread a fit's cost.
    SPARING = 80

# The model's minimum is sought this many times further out than a trial may then go toward it.
cdef double FORESIGHT = 3.0


cdef class Guided(Descent):
    cdef object surrogate
    # The generation in progress, if `open`.
    cdef bint open
    cdef double* trials
    cdef Score* scores
    cdef double* stages
    cdef Py_ssize_t asked

    def __init__(self, Standing run, Py_ssize_t capacity, Py_ssize_t chart=0):
        super().__init__(run, capacity, chart)
        if not self.cma.full:
            raise ValueError("there are too many variables for a surrogate")
        self.surrogate = Surrogate(self.space.dim, capacity)
        self.trials = self.cma.arena.reals(capacity * self.space.stride)
        self.scores = <Score*>self.cma.arena.take(capacity, sizeof(Score))
        self.stages = self.cma.arena.reals(capacity)
        self.thinking = True

    def think(self):
        with np.errstate(all="ignore"):
            model = self.consult() if self.open else self.fit()
            if not (self.open or self.over):
                self.open_generation(model)
                self.ask(model)
        self.thinking = False

    cdef object fit(self):
        return self.surrogate.fit(*self.cma.frame())

    cdef object rows(self):
        """The trials as the objective sees them."""
        cdef double[:, ::1] rows = to_array(self.trials, self.cma.offspring, self.space.dim)
        cdef Py_ssize_t i
        for i in range(self.cma.offspring):
            self.space.settle(&rows[i, 0])
        return rows.base

    cdef object at(self, double stage):
        return [i for i in range(self.cma.offspring) if self.stages[i] == stage]

    cdef object consult(self):
        """Takes in the values, and then asks for more or ends the generation."""
        cdef Py_ssize_t n = self.cma.offspring, i
        rows, asked = self.rows(), self.at(ASKED)
        values = np.array([
            self.scores[i].value if self.scores[i].violation == 0.0 else INFINITY for i in asked
        ])
        self.surrogate.add(rows[asked], values)
        for i in asked:
            self.stages[i] = TRIED
        model, tried = self.fit(), self.at(TRIED)
        if len(tried) < n:
            failed = any([not self.scores[i].value < INFINITY for i in tried])
            if model is None or failed or not self.surrogate.trusts(model):
                self.ask(model)
                return model
            guesses = model(rows)
            guesses += min([self.scores[i].value for i in tried]) - guesses[tried].min()
            for i in range(n):
                self.scores[i] = Score(0.0, guesses[i])
        Descent.learn(self, self.trials, self.scores, n)
        self.open = False
        return model

    cdef int open_generation(self, model) except -1:
        cdef Py_ssize_t i
        self.cma.propose(self.trials)
        self.open = True
        for i in range(self.capacity):
            self.stages[i] = UNTRIED
        if model is None:
            return 0
        # One trial heads for the model's minimum, by no longer a step than a likely sample.
        for aim in model.steps_down([FORESIGHT], *self.space.ranges()[:2]):
            if (z := model.step_toward(aim)) is not None:
                self.cma.inject(self.trials, z)
        return 0

    cdef int ask(self, model) except -1:
        """For the most promising trials, half as many again as have been tried."""
        cdef Py_ssize_t i
        untried = np.array(self.at(UNTRIED))
        if model is not None:
            least = 1 + len(model.coefficients) // SPARING + self.cma.offspring // 20
            count = max(least, (self.cma.offspring - len(untried) + 1) // 2)
            untried = untried[np.argsort(model(self.rows()[untried]), kind="stable")[:count]]
        for i in untried:
            self.stages[i] = ASKED
        self.asked = len(untried)
        return 0

    cdef Py_ssize_t batch_size(self) noexcept nogil:
        return self.asked

    cdef Py_ssize_t propose(self, double* trials) except -1 nogil:
        cdef Py_ssize_t stride = self.space.stride, n = 0, i
        for i in range(self.cma.offspring):
            if self.stages[i] == ASKED:
                memcpy(trials + n * stride, self.trials + i * stride, stride * sizeof(double))
                n += 1
        return n

    cdef void learn(self, const double* trials, const Score* scores, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t k = 0, i
        for i in range(self.cma.offspring):
            if self.stages[i] == ASKED:
                self.scores[i] = scores[k]
                k += 1
        self.thinking = True

    cdef int persist(self, State state) except -1:
        Descent.persist(self, state)
        cdef Py_ssize_t n = self.cma.offspring
        state.flag("open", &self.open)
        state.flag("thinking", &self.thinking)
        state.members("trials", self.space, self.trials, n if self.open else 0)
        state.reals("scores", <double*>self.scores, 2 * n)
        state.reals("stages", self.stages, n)
        self.asked = len(self.at(ASKED))
        known = len(self.at(UNTRIED)) + self.asked + len(self.at(TRIED))
        if known < n or not (self.asked > 0 if self.open else self.thinking):
            raise ValueError("the generation's trials are in no known stage")
        self.surrogate.persist(state.section("surrogate"))
        return 0
