"""An episode of one batch, drawn uniformly in the initial range."""

from pyde.engine.auto._episode cimport Episode


cdef class Sampling(Episode):
    cdef Py_ssize_t propose(self, double* trials) except -1 nogil:
        self.run.space.draw(self.run.random, trials, self.capacity)
        return self.capacity
