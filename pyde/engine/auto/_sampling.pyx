"""An episode of one batch, drawn uniformly in the initial range."""

from libc.string cimport memcpy

from pyde.engine._state cimport State
from pyde.engine.auto._episode cimport Episode, Point


cdef class Sampling(Episode):
    cdef double* given

    def at(self, Point point not None):
        """The batch starts with this point."""
        self.given = self.enter(point)
        return self

    cdef Py_ssize_t propose(self, double* trials) except -1 nogil:
        self.space.draw(self.run.random, trials, self.capacity)
        if self.given != NULL:
            memcpy(trials, self.given, self.space.stride * sizeof(double))
        return self.capacity

    cdef int persist(self, State state) except -1:
        cdef bint given = self.given != NULL
        state.flag("given", &given)
        if given and state.loading:
            self.given = self.found.reals(self.space.stride)
        return state.members("point", self.space, self.given, 1) if given else 0
