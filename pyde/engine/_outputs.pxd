from pyde.engine._memory cimport Arena
from pyde.engine._scores cimport Score
from pyde.engine._state cimport State


cdef class Outputs(Arena):
    # What an objective gives beside its value: a row of outputs with limits, then residuals.
    cdef readonly Py_ssize_t bounded  # how many outputs have limits
    cdef readonly Py_ssize_t width    # of a row; 0 until the number of residuals is known
    cdef readonly bint residuals
    cdef readonly object low, high    # arrays, with an equality's tolerance included
    cdef double* limits

    # The rows of the batch in progress, if its method wants them all; else None.
    cdef object table
    cdef Py_ssize_t wanted
    # The row of that batch's best trial, and of the run's best before it; None if unknown.
    cdef object top, best
    cdef Py_ssize_t top_trial
    cdef Score top_score

    cdef int open_batch(self, Py_ssize_t wanted) except -1
    cdef int assess(self, double value, const double* row, Py_ssize_t width, Score* score) except -1
    # Scores a trial, and keeps its row as far as it is needed.
    cdef int judge(self, Py_ssize_t trial, double value, const double* row, Py_ssize_t width,
                   Score* score) except -1
    cdef object row_of(self, Py_ssize_t trial)
    cdef int persist_record(self, State state) except -1
    cdef int persist_batch(self, State state, Py_ssize_t count) except -1
