from pyde.engine._memory cimport Arena
from pyde.engine._method cimport Method
from pyde.engine._scores cimport Score
from pyde.engine._state cimport State


cdef class Lane(Arena):
    # A method that works in batches, within a concurrent run. It waits for its own trials only.
    cdef Method method
    cdef Py_ssize_t budget, spent
    cdef Py_ssize_t serial  # of its batch; no other batch of the run has had it
    # The batch: its size, the rows handed out, and those that lack a score.
    cdef Py_ssize_t count, handed, missing
    cdef Py_ssize_t since   # the run's count of results when the last was handed out
    cdef double* trials
    cdef Score* scores

    cdef int open_batch(self, Py_ssize_t serial, Py_ssize_t width) except -1
    cdef bint waits_for(self, double serial, double row) noexcept
    # `trial` is NULL if it has not moved. `outputs` is an array, or None.
    cdef int receive(self, Py_ssize_t row, const double* trial, Score score, outputs) except -1
    # Goes on as if the trials that are still out had failed.
    cdef int give_up(self) except -1
    cdef int persist(self, State state) except -1
