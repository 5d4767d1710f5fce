from pyde.engine._scores cimport Score
from pyde.engine.auto._episode cimport Episode
from pyde.engine.local._cma cimport Cma


cdef class Descent(Episode):
    cdef Cma cma
    cdef Py_ssize_t smallest
    cdef Py_ssize_t end     # the count of points spent at which it has to stop
    cdef Py_ssize_t review  # the count at which its reach is next noted
    cdef double noted_reach

    cdef Score low   # its best median
    cdef Score mark  # `low`, a few generations ago
    cdef double recent       # how far `low` fell in the few generations before that
    cdef Py_ssize_t stalled  # generations since `low` fell

    cdef void note_progress(self, double reach) noexcept nogil
    cdef bint should_end(self, double reach) noexcept nogil
    cdef Score rival(self) noexcept nogil  # what it has to beat
    cdef void narrow(self, double reach) noexcept nogil
