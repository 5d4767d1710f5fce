from pyde.engine._memory cimport Arena
from pyde.engine._scores cimport Score
from pyde.engine._space cimport Space
from pyde.engine._state cimport State


cdef class Known(Arena):
    # The scored points of a saved run: its population, its open batch and its best.
    cdef Py_ssize_t stride, count
    cdef Py_ssize_t paid  # the trials that the run has scored in all
    cdef double* members
    cdef Score* scores

    cdef int read(self, Space space, State state, const double* best_member, Score best,
                  Py_ssize_t spent) except -1
    # Puts the best of them at the head of a batch of n trials, and returns how many.
    cdef Py_ssize_t place(self, double* trials, Score* scores, Py_ssize_t n) except -1
