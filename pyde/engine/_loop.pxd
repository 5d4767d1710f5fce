cimport numpy as cnp
from libc.math cimport INFINITY, isnan
from libc.stdint cimport uint32_t, uint64_t

from pyde.engine._kernels cimport Random
from pyde.engine._known cimport Known
from pyde.engine._memory cimport Arena
from pyde.engine._method cimport Method
from pyde.engine._objective cimport Batch, Objective
from pyde.engine._outputs cimport Outputs
from pyde.engine._record cimport Record
from pyde.engine._scores cimport Score
from pyde.engine._space cimport Space
from pyde.engine._state cimport State
from pyde.engine.screen._screen cimport Screen


cdef enum:
    RUNNING, TARGET, ALL_NAN, CONVERGED, MAX_EVALS

cdef enum:
    OPEN = -1  # in place of a violation: the trial is feasible and waits for its value
    FIRST = 3  # of the run's first evaluations are kept, to try again on resuming


cdef class Engine:
    cdef Arena arena
    cdef Method method
    cdef Space space
    cdef Screen screen  # or None
    cdef Outputs outputs
    cdef Record log  # or None
    cdef Py_ssize_t budget, nan_limit, start_count
    cdef double target, xtol
    cdef double* start
    cdef readonly uint64_t noise_key
    cdef Random random

    cdef readonly Py_ssize_t nfev, nit
    cdef readonly Py_ssize_t failures  # evaluations that gave NaN
    cdef readonly Py_ssize_t spent     # trials in the batches before this one
    cdef readonly Py_ssize_t met       # points from outside the run, which cost it nothing
    cdef list guests                   # those that the method has yet to meet: member, then score
    cdef Py_ssize_t guest_count
    cdef int state
    cdef bint plateau  # the best score has also been seen far from the best point
    cdef double* best_member
    cdef Score best
    cdef double* history  # pairs of nfev and value
    cdef Py_ssize_t history_count, history_room
    cdef double* first_members
    cdef Score first_scores[FIRST]
    cdef Py_ssize_t first_count

    # The batch in progress, if `count` is not 0.
    cdef Py_ssize_t count
    cdef bint screened
    cdef double* trials
    cdef Score* scores
    cdef Py_ssize_t handed  # the rows before this one have been asked for
    # Its open trials within the budget: their rows, their points, and the next to evaluate.
    cdef uint32_t* queue
    cdef Py_ssize_t queued, cursor
    cdef Py_ssize_t in_order  # so many at its head are 0, 1, 2, ...
    cdef const double* points
    cdef double* decoded
    cdef double* values

    cdef Objective objective  # the one that `scratch` was sized for
    cdef double* scratch
    cdef object reason        # that the watch gave for stopping
    cdef Py_ssize_t calling   # how many points it has been given, and not answered

    cdef int advance(self, Objective objective, double seconds, watch) except -1 nogil
    cdef int open_batch(self) except -1 nogil
    cdef int apply_screen(self) except -1 nogil
    cdef inline Py_ssize_t affordable(self) noexcept nogil:
        return min(self.count, self.budget - self.spent)
    cdef void enqueue(self, bint fresh=*) noexcept nogil
    cpdef object is_running(self)
    cdef tuple listed(self, Py_ssize_t first, Py_ssize_t last)
    cdef int evaluate(self, Objective objective, Py_ssize_t n) except -1 nogil
    cdef int evaluate_with_outputs(self, Objective objective, Batch* batch) except -1
    cdef int record(self, Py_ssize_t n, double began) except -1 nogil
    # Scores a row of the batch by its value, and the `width` outputs that follow that.
    cdef int score_row(self, Py_ssize_t row, const double* value, Py_ssize_t width, double start,
                       double seconds) except -1
    cdef int log_row(self, const double* point, double value, const double* outputs,
                     double start, double seconds) except -1
    cdef int admit(self, const double* member, Score score) except -1
    cdef int introduce_guests(self) except -1
    cdef Py_ssize_t find_best(self) noexcept nogil
    cdef int close_batch(self) except -1 nogil
    # Counts the batch, and notes its best, before the method learns from it.
    cdef int account(self) except -1 nogil
    cdef void after_learning(self) noexcept nogil
    cdef bint ties_far_away(self) noexcept nogil
    cdef void note_first(self) noexcept nogil
    cdef void note_history(self) noexcept nogil
    cdef int judge(self) noexcept nogil

    cdef Score leader(self, const double** member) noexcept
    cpdef tuple best_point(self)
    cpdef tuple population(self, bint with_best=*)

    cdef int restart_from(self, Known known) except -1
    cdef int check_record(self, dict arrays, Py_ssize_t tried) except -1
    cdef void carry_on(self) noexcept
    cdef int persist_record(self, State state) except -1
    cdef int persist(self, State state) except -1


cdef inline Score score_of(double value) noexcept nogil:
    cdef Score score
    score.violation = INFINITY if isnan(value) else 0.0
    score.value = value
    return score


# Checked values, or rows that start with them, as a contiguous array.
cdef cnp.ndarray as_table(values, Py_ssize_t count)
