"""Scores the points of an objective that gives outputs or residuals, and keeps those."""

import numpy as np

cimport cython
cimport numpy as cnp
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, NAN, isnan
from libc.string cimport memcpy

from pyde.engine._scores cimport better
from pyde.engine._state cimport MOST

from pyde._base.values import WrongShapeError

cnp.import_array()


@cython.final
cdef class Outputs(Arena):
    def __init__(self, low, high, bint residuals):
        self.low, self.high = low, high
        self.bounded = len(low)
        self.residuals = residuals
        self.width = 0 if residuals else self.bounded
        self.limits = self.batch(np.column_stack([low, high]).ravel())
        self.top_trial = -1

    cdef int open_batch(self, Py_ssize_t wanted) except -1:
        self.table = self.top = None
        self.wanted, self.top_trial = wanted, -1
        return 0

    cdef int assess(self, double value, const double* row, Py_ssize_t width,
                    Score* score) except -1:
        cdef double violation = 0.0
        cdef Py_ssize_t k
        if isnan(value):
            score[0] = Score(INFINITY, NAN)
            return 0
        if width != self.width:
            if self.width > 0 or width <= self.bounded:
                raise WrongShapeError(
                    f"the objective gave {width - self.bounded} residuals, but before it gave "
                    f"{self.width - self.bounded}"
                )
            self.width = width
        for k in range(self.bounded):
            if row[k] < self.limits[2 * k]:
                violation += self.limits[2 * k] - row[k]
            elif not row[k] <= self.limits[2 * k + 1]:
                violation += row[k] - self.limits[2 * k + 1]
        score[0] = Score(violation if violation < DBL_MAX else DBL_MAX, value)
        return 0

    cdef int judge(self, Py_ssize_t trial, double value, const double* row, Py_ssize_t width,
                   Score* score) except -1:
        self.assess(value, row, width, score)
        if isnan(value):
            return 0
        cdef cnp.npy_intp size = width
        if trial < self.wanted:
            if self.table is None:
                self.table = np.full((self.wanted, width), NAN)
            memcpy(<double*>cnp.PyArray_DATA(self.table) + trial * width, row, width * 8)
        # Of equals the first counts, in whatever order they arrive.
        if self.top_trial < 0 or better(score[0], self.top_score) or (
            trial < self.top_trial and not better(self.top_score, score[0])
        ):
            self.top = cnp.PyArray_EMPTY(1, &size, cnp.NPY_DOUBLE, 0)
            memcpy(cnp.PyArray_DATA(self.top), row, width * 8)
            self.top_trial, self.top_score = trial, score[0]
        return 0

    cdef object row_of(self, Py_ssize_t trial):
        return self.top if trial == self.top_trial else None

    cdef int persist_record(self, State state) except -1:
        state.count("width", &self.width, 0 if self.residuals else self.bounded,
                    MOST if self.residuals else self.bounded)
        if 0 < self.width <= self.bounded and self.residuals:
            raise ValueError("there are no residuals")
        self.best = state.optional("best", self.best, (self.width,))
        state.count("top_trial", &self.top_trial, -1, MOST)
        state.reals("top_score", <double*>&self.top_score, 2)
        self.top = state.optional("top", self.top, (self.width,))
        return 0

    cdef int persist_batch(self, State state, Py_ssize_t count) except -1:
        state.count("wanted", &self.wanted, 0, count)
        self.table = state.optional("table", self.table, (self.wanted, self.width))
        return 0
