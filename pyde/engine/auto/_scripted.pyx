"""An episode whose steps are written with NumPy, since they are matrix algebra."""

import copy

import numpy as np

cimport numpy as cnp
from libc.string cimport memcpy

from pyde.engine._memory cimport to_array
from pyde.engine._scores cimport Score, improvement
from pyde.engine._state cimport MOST, State
from pyde.engine.auto._episode cimport Episode, Point, Standing

from pyde.engine.local._script import Answer

cnp.import_array()


cdef class Scripted(Episode):
    """A subclass sets `script`, a local._script.Script."""

    cdef public object script
    cdef Py_ssize_t count, end
    cdef double* trials
    cdef Score* scores

    def __init__(self, Standing run, Py_ssize_t capacity, Py_ssize_t chart=0):
        super().__init__(run, capacity, chart)
        self.trials = self.found.reals(capacity * self.space.stride)
        self.scores = <Score*>self.found.take(capacity, sizeof(Score))
        self.wants_outputs = run.outputs is not None

    def begin(self, Point start not None, Py_ssize_t span):
        memcpy(self.trials, self.enter(start), self.space.stride * sizeof(double))
        self.scores[0] = start.score
        self.count = 1
        self.end = self.run.spent + span
        # A start that has been evaluated is the first answer. Any other is the first batch.
        self.thinking = start.known and (start.outputs is not None or self.run.outputs is None)
        return self

    def think(self):
        values = np.array([self.scores[i].value for i in range(self.count)])
        outputs = None
        if self.run.outputs is not None:
            outputs = self.run.outputs.table
            if self.script.batches == 0 and self.found.outputs is not None:
                outputs = np.atleast_2d(self.found.outputs)
        answer = Answer(to_array(self.trials, self.count, self.space.dim), values, outputs,
                        improvement(self.found.score, self.run.best.score))
        # On a copy, since a user's constraint may raise.
        script = copy.copy(self.script)
        with np.errstate(all="ignore"):
            trials = script.take(answer)
        self.script = script
        self.thinking = False
        self.over = trials is None or not np.isfinite(trials).all() or self.run.spent >= self.end
        if not self.over:
            self.hold(trials[:self.capacity])

    cdef int hold(self, const double[:, :] trials) except -1:
        cdef Py_ssize_t i, j
        self.count = len(trials)
        for i in range(self.count):
            for j in range(self.space.dim):
                self.trials[i * self.space.stride + j] = min(max(trials[i, j], self.space.low[j]),
                                                             self.space.high[j])
        return 0

    cdef Py_ssize_t batch_size(self) noexcept nogil:
        return self.count

    cdef Py_ssize_t propose(self, double* trials) except -1 nogil:
        memcpy(trials, self.trials, self.count * self.space.stride * sizeof(double))
        return self.count

    cdef void learn(self, const double* trials, const Score* scores, Py_ssize_t n) noexcept nogil:
        memcpy(self.trials, trials, n * self.space.stride * sizeof(double))
        memcpy(self.scores, scores, n * sizeof(Score))
        self.thinking = True

    cdef int persist(self, State state) except -1:
        state.count("count", &self.count, 1, self.capacity)
        state.count("end", &self.end, 0, MOST)
        state.flag("thinking", &self.thinking)
        state.members("trials", self.space, self.trials, self.count)
        state.scores("scores", self.scores, self.count if self.thinking else 0, False)
        self.script.persist(state.section("script"))
        return 0
